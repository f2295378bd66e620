"""YAML as plain data: no Python objects, no repeated keys, no runaway aliases."""

import re
from pathlib import Path
from typing import Any

from steelsched.errors import InputError
from steelsched.files.tabular.text import read_text
from steelsched.limits import MAX_YAML_BYTES, MAX_YAML_DEPTH, MAX_YAML_VALUES

# Text pasted from a web page has these where YAML needs a space. Inside a name they stay.
_PASTED_SPACES = re.compile(
    r"(?:^|(?<=[-:,\[{]))[^\S\r\n]+|(?<!\s)[^\S\r\n]+(?=[\r\n#\]}:,]|\Z)", re.M
)


def read_yaml(path: str | Path) -> Any:
    return parse_yaml(read_text(Path(path), MAX_YAML_BYTES), str(path))


def parse_yaml(text: str, source: str) -> Any:
    """The document's data, or None if it is empty. Messages call it `source`."""
    import yaml

    text = _PASTED_SPACES.sub(lambda run: re.sub(r"[^\t]", " ", run[0]), text.replace("\u200b", ""))
    try:
        _require_small(text, source)
        _require_distinct_keys(yaml.compose(text, yaml.SafeLoader), source)
        return yaml.safe_load(text)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        place = f", line {mark.line + 1}, column {mark.column + 1}" if mark else ""
        raise InputError(f"{source}{place}: not valid YAML: {error.problem}") from None
    except (yaml.YAMLError, ValueError, LookupError, AttributeError) as error:
        # PyYAML lets the last three through from values such as 2027-13-45 and !!bool maybe.
        raise InputError(f"{source}: not valid YAML: {' '.join(str(error).split())}") from None


def _require_small(text: str, source: str) -> None:
    """Count values as if aliases were written out, from the parser's events, building nothing."""
    import yaml

    count = 0
    sizes: dict[str | None, int] = {}
    inside: list[tuple[str | None, int]] = []
    for event in yaml.parse(text, yaml.SafeLoader):
        if isinstance(event, yaml.AliasEvent):
            count += sizes.get(event.anchor, 1)
        elif isinstance(event, yaml.ScalarEvent):
            sizes[event.anchor] = 1 + len(event.value) // 100  # long text counts as many values
            count += sizes[event.anchor]
        elif isinstance(event, yaml.CollectionStartEvent):
            inside.append((event.anchor, count))
            sizes[event.anchor] = MAX_YAML_VALUES + 1  # an alias inside its own anchor never ends
            count += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = inside.pop()
            sizes[anchor] = count - before
        if count > MAX_YAML_VALUES:
            raise InputError(
                f"{source}: with its aliases written out, it has more values than the limit of "
                f"{MAX_YAML_VALUES:,}"
            )
        if len(inside) > MAX_YAML_DEPTH:
            raise InputError(f"{source}: it nests deeper than the limit of {MAX_YAML_DEPTH}")


def _require_distinct_keys(root: Any, source: str) -> None:
    waiting = [root] if root else []
    while waiting:
        node = waiting.pop()
        if node.id == "sequence":
            waiting += node.value
        elif node.id == "mapping":
            seen = set()
            for key, value in node.value:
                waiting.append(value)
                if key.id == "scalar" and key.value != "<<":
                    if key.value in seen:
                        line = key.start_mark.line + 1
                        raise InputError(f"{source}, line {line}: {key.value!r} is given twice")
                    seen.add(key.value)
