"""Compiles the hot loops with Numba, and keeps the machine code wherever it can be written.

Kernels allocate nothing: callers pass in every array. That lets Numba drop reference counting,
which otherwise costs more than the work in a small function.
"""

import contextlib
import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_digests: dict[str, str] = {}


def inner(function: Function) -> Function:
    """A function that only kernels call. It is compiled into them."""
    _digest(function)
    compiled = numba.njit(**_OPTIONS, no_cpython_wrapper=True, forceinline=True)(function)
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """A function that Python calls. It releases the GIL, and is compiled once per release."""
    compiled = numba.njit(**_OPTIONS)(function)
    digest, root = _digest(function), cache_root()
    if root is not None and not numba.config.DISABLE_JIT:
        # Numba notices edits to a kernel's own file only, so the folder's name covers the rest.
        usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(root / digest)
        with contextlib.suppress(OSError, RuntimeError):
            compiled._cache = _OptionalCache(function)
        numba.config.CACHE_DIR = usual
    return cast(Function, compiled)


class _OptionalCache(FunctionCache):  # type: ignore[misc]
    """A full disk or a damaged cache costs a compilation, not the run."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with contextlib.suppress(Exception):
            return super().load_overload(sig, target_context)

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(sig, data)


def _digest(function: Callable[..., Any]) -> str:
    """Identifies the function's module together with the compiled code that it imports."""
    module = function.__module__
    if module not in _digests:
        imported = {getattr(value, "__module__", "") for value in function.__globals__.values()}
        digest = hashlib.sha256(Path(function.__code__.co_filename).read_bytes())
        for name in sorted(imported & _digests.keys()):
            digest.update(_digests[name].encode())
        _digests[module] = digest.hexdigest()[:16]
    return _digests[module]


@cache
def cache_root() -> Path | None:
    for folder, shared in _cache_candidates():
        with contextlib.suppress(OSError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            # The cache holds code, so never trust a folder that another user made.
            if shared and hasattr(os, "getuid") and folder.lstat().st_uid != os.getuid():
                continue
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


def _cache_candidates() -> Iterator[tuple[Path, bool]]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen) / "steelsched", False
    with contextlib.suppress(RuntimeError):
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "steelsched", False
    with contextlib.suppress(OSError):
        user = os.getuid() if hasattr(os, "getuid") else "cache"
        yield Path(tempfile.gettempdir()) / f"steelsched-{user}", True
