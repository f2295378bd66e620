"""`--set` and `--sweep`: changing one setting, named by its dotted key."""

from copy import deepcopy
from functools import cache
from typing import Any

from steelsched.errors import InputError
from steelsched.experiment.config.recorded import recorded
from steelsched.experiment.config.settings import Config
from steelsched.files import parse_yaml
from steelsched.model import Objective


def parse_override(override: str) -> tuple[str, Any]:
    """The key and the value of KEY=VALUE. The values of `sweep.KEY` need no brackets."""
    key, equals, text = (part.strip() for part in override.partition("="))
    if not equals or not all(key.split(".")):
        if key.startswith("sweep."):
            raise InputError("--sweep: write KEY=VALUE,VALUE, such as generator.window=720,1440")
        raise InputError(f"--set {override}: write KEY=VALUE, such as instances.count=10")
    if not key.startswith("sweep."):
        return key, parse_yaml(text, f"--set {key}")
    values = parse_yaml(f"[{text}]", f"--sweep {key.removeprefix('sweep.')}")
    in_brackets = len(values) == 1 and isinstance(values[0], list)
    return key, values[0] if in_brackets else values or None


def set_value(data: dict[str, Any], key: str, value: Any, origin: str) -> None:
    """Put the value at the key. `origin` begins a message."""
    *sections, last = key.split(".")
    node: Any = data
    default: Any = _defaults()
    for depth, part in enumerate(sections):
        place = _place(node, part, f"{origin}: {'.'.join(sections[:depth])}")
        default = default.get(part) if isinstance(default, dict) else None
        child = node.get(place) if isinstance(node, dict) else node[place]
        if depth == 1 and part in ("work", "time_limit") and not isinstance(child, dict):
            child = dict.fromkeys(map(str, Objective), child)
        elif depth == 1 and default is None and isinstance(child, str):  # NAME: FILE.py:FUNCTION
            child = {"call": child}
        elif child is None:  # a change to one stage or delay model keeps the default ones
            child = default if depth and default is not None else {}
        node[place] = node = deepcopy(child)  # YAML aliases share their values
    node[_place(node, last, f"{origin}: {'.'.join(sections)}")] = deepcopy(value)


@cache
def _defaults() -> Any:
    return recorded(Config.model_validate({}))


def _place(node: Any, part: str, what: str) -> str | int:
    if isinstance(node, dict):
        return part
    if not isinstance(node, list):
        raise InputError(f"{what} is one value, with no settings inside it")
    if not (part.isdecimal() and int(part) < len(node)):
        raise InputError(f"{what} is a list of {len(node)}, whose entries are numbered from 0")
    return int(part)
