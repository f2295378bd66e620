"""Makes the paths in a config absolute, so that it means the same from any folder."""

import glob
import os
import re
from pathlib import Path
from typing import Any

from steelsched.experiment.config.functions import SECTIONS

_LOG_FILE = re.compile(r"((?:^|=)\s*log\s*:\s*file\s*=)\s*(.+)")


def with_absolute_paths(value: Any, base: Path, key: tuple[str, ...] = ()) -> Any:
    """A copy of the value at `key`, in which each path counts from `base`."""
    if isinstance(value, dict):
        return {
            name: with_absolute_paths(entry, base, _inside(key, str(name)))
            for name, entry in value.items()
        }
    if isinstance(value, list):
        return [with_absolute_paths(entry, base, key) for entry in value]
    if not isinstance(value, str) or not value or not key:
        return value
    if key[:2] == ("instances", "paths"):
        is_pattern = not Path(_absolute(value, base)).exists()
        return _absolute(value, Path(glob.escape(str(base))) if is_pattern else base)
    if key == ("solve", "cpo_executable") and Path(value).name != value:
        return _absolute(value, base)
    if key[0] in SECTIONS:
        if key[2:] == ("folder",):
            return _absolute(value, base)
        return _absolute_call(value, base) if key[2:] in ((), ("call",)) else value
    if key[1:2] == ("delays",):
        return _LOG_FILE.sub(lambda found: found[1] + _absolute(found[2], base), value)
    return value


def _inside(key: tuple[str, ...], name: str) -> tuple[str, ...]:
    """A swept value is read as a value of the key that it is swept for."""
    return tuple(name.split(".")) if key == ("sweep",) else (*key, name)


def _absolute_call(call: str, base: Path) -> str:
    """A module that lies under `base` is named by its file. An installed one keeps its name."""
    where, _, function = call.strip().rpartition(":")
    if where.endswith(".py"):
        return f"{_absolute(where, base)}:{function}"
    module = where.replace(".", "/")
    for file in (f"{module}/__init__.py", f"{module}.py"):
        if where and not where.startswith("steelsched.") and os.path.isfile(base / file):  # noqa: PTH113 (Path's raises on a long name)
            return f"{base / file}:{function}"
    return call


def _absolute(path: str, base: Path) -> str:
    return str(base / os.path.expanduser(path))  # noqa: PTH111 (Path's raises without a home)
