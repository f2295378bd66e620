"""The version of the code that is running."""

import hashlib
from functools import cache
from pathlib import Path

from steelsched import __version__


@cache
def code_version() -> str:
    """The release and a digest of the source, as in 0.2.0+1a2b3c4d: edits keep the release."""
    package, digest = Path(__file__).parents[2], hashlib.sha256()
    for file in sorted(package.rglob("*.py"), key=Path.as_posix):
        digest.update(file.read_bytes().replace(b"\r\n", b"\n"))
    return f"{__version__}+{digest.hexdigest()[:8]}"
