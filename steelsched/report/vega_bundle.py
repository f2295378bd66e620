"""Vega, Vega-Lite and their embedder as one script, for pages whose charts zoom."""

import gzip
import re
import zlib
from contextlib import suppress
from functools import cache

import vl_convert

from steelsched.files import write_file
from steelsched.jit import cache_root
from steelsched.report.chart import VEGA_LITE


@cache
def vega_script() -> str:
    """The script. It is cached beside the compiled kernels, as bundling takes seconds."""
    folder = cache_root()
    if folder is None:
        return _bundle()
    kept = folder / f"vega-{vl_convert.__version__}-{VEGA_LITE}.js.gz"  # type: ignore[attr-defined]
    with suppress(OSError, EOFError, zlib.error):
        if script := gzip.decompress(kept.read_bytes()).decode():
            return script
    script = _bundle()
    with suppress(OSError):
        write_file(kept, gzip.compress(script.encode(), compresslevel=1))
    return script


def _bundle() -> str:
    script = vl_convert.javascript_bundle(None, VEGA_LITE)  # type: ignore[arg-type]
    return re.sub(r"<(?=/?script|!--)", r"\\x3C", script, flags=re.IGNORECASE)
