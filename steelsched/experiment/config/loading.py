"""Finds a config, applies --set to it, and validates the result."""

import glob
import os
import re
from collections.abc import Sequence
from copy import deepcopy
from pathlib import Path
from typing import Any

import yaml
from pydantic import ValidationError

from steelsched.errors import InputError
from steelsched.experiment.config.messages import boolean_errors, error_messages
from steelsched.experiment.config.recorded import recorded
from steelsched.experiment.config.settings import FORMAT_1_OBJECTIVES, Config
from steelsched.files import parse_yaml, read_yaml
from steelsched.phrases import did_you_mean, listed

_LOG_FILE = re.compile(r"((?:^|=)\s*log\s*:\s*file\s*=)\s*(.+)")


def shipped_configs() -> dict[str, Path]:
    """The shipped configs by name. A wheel has them in the package, a checkout beside it."""
    package = Path(__file__).parents[2]
    folder = package / "configs" if (package / "configs").is_dir() else package.parent / "configs"
    return {file.stem: file for file in sorted(folder.glob("*.yaml"))}


def find_config(name: str) -> Path:
    path, shipped = Path(name).expanduser(), shipped_configs()
    if path.exists() and not path.is_dir():
        return path
    if name in shipped:
        return shipped[name]
    raise InputError(
        f"{name} is neither a file nor a shipped config ({', '.join(shipped)})"
        f"{did_you_mean(path.stem, shipped)}"
    )


def load_config(file: Path, overrides: Sequence[str] = ()) -> Config:
    """The validated config. Paths count from its file, or in --set from the working folder."""
    data = read_yaml(file)
    if not isinstance(data, dict):
        raise InputError(f"{file} holds no settings: a config is lines of `key: value`")
    data = {k: v for k, v in data.items() if v is not None or k not in Config.model_fields}
    data = _with_absolute_paths(data, file.absolute().parent)
    for override in overrides:
        _apply(data, override)
    data = _with_absolute_paths(data, Path.cwd())
    wrong = list(boolean_errors(data))
    try:
        config = Config.model_validate(data)
    except ValidationError as error:
        wrong += error_messages(error)
    if wrong:
        raise InputError(listed(f"{file}{', with --set,' * bool(overrides)} is not valid:", wrong))
    if config.solve.cpo_executable is None:
        config.solve.cpo_executable = os.environ.get("STEELSCHED_CPO_EXECUTABLE") or None
    return config


def dump_config(config: Config) -> str:
    """YAML that loads as the same config, with format 1's defaults written out."""
    return yaml.safe_dump(
        recorded(config), sort_keys=False, default_flow_style=None, allow_unicode=True
    )


def _apply(data: dict[str, Any], override: str) -> None:
    key, equals, text = override.partition("=")
    parts = key.strip().split(".")
    if not equals or not all(parts):
        raise InputError(f"--set {override}: write KEY=VALUE, such as instances.count=10")
    node: Any = data
    default: Any = Config.model_validate({}).model_dump(mode="json")
    for depth, part in enumerate(parts):
        place = _place(node, part, f"--set {override}: {'.'.join(parts[:depth])}")
        if depth == len(parts) - 1:
            node[place] = parse_yaml(text, f"--set {key}")
            return
        default = default.get(part) if isinstance(default, dict) else None
        child = node.get(place) if isinstance(node, dict) else node[place]
        if part in ("work", "time_limit") and not isinstance(child, dict):
            child = dict.fromkeys(FORMAT_1_OBJECTIVES, child)
        elif child is None:  # a change to one stage or delay model keeps the default ones
            child = default if depth and default is not None else {}
        node[place] = node = deepcopy(child)  # YAML aliases share their values


def _place(node: Any, part: str, what: str) -> str | int:
    if isinstance(node, dict):
        return part
    if not isinstance(node, list):
        raise InputError(f"{what} is one value, with no settings inside it")
    if not (part.isdecimal() and int(part) < len(node)):
        raise InputError(f"{what} is a list of {len(node)}, whose entries are numbered from 0")
    return int(part)


def _with_absolute_paths(value: Any, base: Path, key: tuple[str, ...] = ()) -> Any:
    """A copy in which each setting that names a file names it absolutely."""
    if isinstance(value, dict):
        return {k: _with_absolute_paths(v, base, (*key, k)) for k, v in value.items()}
    if isinstance(value, list):
        return [_with_absolute_paths(entry, base, key) for entry in value]
    if not isinstance(value, str) or not value:
        return value
    if key == ("instances", "paths"):
        is_pattern = not Path(_absolute(value, base)).exists()
        return _absolute(value, Path(glob.escape(str(base))) if is_pattern else base)
    if key == ("solve", "cpo_executable") and Path(value).name != value:
        return _absolute(value, base)
    if key[1:2] == ("delays",):
        return _LOG_FILE.sub(lambda found: found[1] + _absolute(found[2], base), value)
    return value


def _absolute(path: str, base: Path) -> str:
    return str(base / os.path.expanduser(path))  # noqa: PTH111 (Path's raises without a home)
