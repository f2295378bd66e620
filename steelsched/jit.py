"""Compiles the hot loops with Numba, and keeps the machine code wherever it can be written.

Kernels allocate nothing: callers pass in every array. That lets Numba drop reference counting,
which otherwise costs more than the work in a small function. Numba loads with the first kernel.
"""

import contextlib
import gc
import hashlib
import logging
import os
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

from platformdirs import user_cache_path

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_digests: dict[str, str] = {}
_unregistered: list[Callable[..., Any]] = []


class _Pauses:
    """The time spent compiling and importing, on any thread."""

    def __init__(self) -> None:
        self.lock, self.depth, self.since, self.seconds = threading.Lock(), 0, 0.0, 0.0

    def change(self, step: int) -> float:
        """The clock's reading, as one more pause starts or ends."""
        with self.lock:
            now = time.monotonic()
            self.seconds += (now - self.since) * bool(self.depth)
            self.depth, self.since = self.depth + step, now
            return now - self.seconds


_pauses = _Pauses()


def clock() -> float:
    """Seconds on a clock that stands still while code is compiled, or while it is `paused`."""
    return _pauses.change(0)


@contextlib.contextmanager
def paused() -> Iterator[None]:
    _pauses.change(1)
    try:
        yield
    finally:
        _pauses.change(-1)


def inner(function: Function) -> Function:
    """The function unchanged, for Python to call. Kernels that call it get a compiled copy."""
    _digest(function)
    _unregistered.append(function)
    if "numba" in sys.modules:
        _register()
    return function


def kernel(function: Function) -> Function:
    """The function compiled, for Python to call. It releases the GIL, and is cached on disk."""
    return _compiled(function, vectorise=True)


def scalar_kernel(function: Function) -> Function:
    """A kernel whose inner loops are a few steps long, so that vector code would only slow it."""
    return _compiled(function, vectorise=False)


def _compiled(function: Function, vectorise: bool) -> Function:
    import numba
    from numba.core.compiler_lock import global_compiler_lock

    def compile_off_the_clock(signature: Any) -> Any:
        with paused(), global_compiler_lock:
            usual, numba.config.LOOP_VECTORIZE = numba.config.LOOP_VECTORIZE, vectorise
            collecting = gc.isenabled()
            gc.disable()  # the compiler's many small objects would set off collections
            try:
                return compile_for(signature)
            finally:
                numba.config.LOOP_VECTORIZE = usual
                if collecting:
                    gc.enable()

    _register()
    compiled = numba.njit(**_OPTIONS)(function)
    compile_for, compiled.compile = compiled.compile, compile_off_the_clock
    digest, root = _digest(function), cache_root()
    if root is not None and not numba.config.DISABLE_JIT:
        # Numba notices edits to a kernel's own file only, so the folder's name covers the rest.
        usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(root / digest)
        with contextlib.suppress(OSError, RuntimeError):
            compiled._cache = _cache_class()(function)
        numba.config.CACHE_DIR = usual
    return cast(Function, compiled)


def _register() -> None:
    from numba.extending import register_jitable

    while _unregistered:
        register_jitable(**_OPTIONS, forceinline=True)(_unregistered.pop())


@cache
def _cache_class() -> Any:
    from numba.core.caching import FunctionCache

    class OptionalCache(FunctionCache):  # type: ignore[misc]
        """A full disk or a damaged cache costs a compilation, not the run."""

        def load_overload(self, sig: Any, target_context: Any) -> Any:
            try:
                loaded = super().load_overload(sig, target_context)
            except Exception:
                loaded = None
                with contextlib.suppress(Exception):
                    self.flush()  # so that what is compiled next replaces the damage
            if loaded is None:
                _say_compiling()
            return loaded

        def save_overload(self, sig: Any, data: Any) -> None:
            with contextlib.suppress(Exception):
                super().save_overload(sig, data)

    return OptionalCache


@cache
def _say_compiling() -> None:
    logging.getLogger("steelsched").info(
        "Compiling for this machine. That happens once, and does not count against the time limit."
    )


def _digest(function: Callable[..., Any]) -> str:
    """A digest of the function's module and of the compiled code that it imports."""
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
    """The first cache folder that can be written, if there is one."""
    for folder, shared in _cache_candidates():
        with contextlib.suppress(OSError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            # The cache holds code, so never trust a folder that another user made.
            if shared and hasattr(os, "getuid") and folder.lstat().st_uid != os.getuid():
                continue
            probe = folder / f"probe-{os.getpid()}"
            probe.touch()
            probe.unlink(missing_ok=True)
            return folder
    return None


def _cache_candidates() -> Iterator[tuple[Path, bool]]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen) / "steelsched", False
    with contextlib.suppress(RuntimeError, KeyError):
        if (folder := user_cache_path("steelsched", appauthor=False)).is_absolute():
            yield folder, False
    with contextlib.suppress(OSError):
        user = os.getuid() if hasattr(os, "getuid") else "cache"
        yield Path(tempfile.gettempdir()) / f"steelsched-{user}", True
