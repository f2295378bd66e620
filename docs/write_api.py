"""Writes api.md from the signatures and docstrings of the exported names."""

import ast
import inspect
import re
from collections.abc import Callable, Iterator
from pathlib import Path

import steelsched

PAGE = Path(__file__).with_name("api.md")
WIDTH = 100
INTRODUCTION = """\
# API reference

Every name that `steelsched` exports; [python.md](python.md) has examples. Times are whole minutes,
and a `Quantity` is an `int` or a `Decimal`. `python docs/write_api.py` writes this page from the
docstrings.
"""
SECTIONS = {
    "The model": ["model"],
    "Scores": ["scores"],
    "Instances and files": ["generator", "files"],
    "Solving": ["solvers"],
    "Buffers": ["buffers"],
    "Delays and simulation": ["simulation"],
    "Explaining, retiming and replanning": ["explaining", "retiming", "replanning"],
    "DataFrames and charts": ["frames", "report"],
    "Experiments": ["experiment"],
    "Errors": ["errors"],
}


def reference() -> str:
    """The page's Markdown."""
    section_of = {folder: title for title, folders in SECTIONS.items() for folder in folders}
    names: dict[str, list[str]] = {title: [] for title in SECTIONS}
    for name in sorted(steelsched.__all__):
        parts = inspect.unwrap(getattr(steelsched, name)).__module__.split(".")
        names[section_of[parts[2] if parts[1] == "api" else parts[1]]].append(name)
    index = ["| for | names |", "|---|---|"]
    entries = []
    for title, own in names.items():
        index.append(f"| {title} | {', '.join(f'[`{n}`](#{n.lower()})' for n in own)} |")
        entries += [f"## {title}\n", *map(_entry, own)]
    return "\n".join([INTRODUCTION, *index, "", *entries])


def _entry(name: str) -> str:
    value = getattr(steelsched, name)
    node = _definition(value)
    code = _signature(name, node) if isinstance(node, ast.FunctionDef) else _class(name, value)
    return f"### {name}\n\n```python\n{code}\n```\n\n{ast.get_docstring(node) or ''}\n"


def _definition(value: type | Callable[..., object]) -> ast.FunctionDef | ast.ClassDef:
    [node] = ast.parse(inspect.getsource(value)).body
    assert isinstance(node, ast.FunctionDef | ast.ClassDef)
    return node


def _signature(name: str, node: ast.FunctionDef) -> str:
    """The function's heading, with a line for each parameter if it is long."""
    parameters = re.sub(r"^(self|cls)(, |$)", "", ast.unparse(node.args)).replace("=", " = ")
    returns = f" -> {ast.unparse(node.returns)}" if node.returns else ""
    if len(line := f"def {name}({parameters}){returns}") <= WIDTH:
        return line
    return f"def {name}(\n    " + re.sub(r", (?=\w+: |\*)", ",\n    ", parameters) + f"\n){returns}"


def _class(name: str, cls: type) -> str:
    """The class's heading and members, with those of the bases that are not exported."""
    own = [base for base in reversed(cls.__mro__) if base.__module__.startswith("steelsched")]
    hidden = {base.__name__: base for base in own[:-1] if base.__name__ not in steelsched.__all__}
    bases = ", ".join(b for b in map(ast.unparse, _definition(cls).bases) if b not in hidden)
    members = "\n".join(m for c in (*hidden.values(), cls) for m in _members(_definition(c)))
    heading = f"class {name}({bases})" if bases else f"class {name}"
    return f"{heading}:\n{members}".replace("\n", "\n    ") if members else heading


def _members(node: ast.ClassDef) -> Iterator[str]:
    """The public fields, enumeration members, properties and methods of a class."""
    for member in node.body:
        match member:
            case ast.AnnAssign(target=ast.Name(name)) if name[0] != "_":
                line = ast.unparse(member).replace("field(default_factory=dict)", "{}")
                if not re.search("ClassVar|Criterion", line):
                    yield line
            case ast.Assign([ast.Name(name)], value) if name.isupper():
                first = value.elts[0] if isinstance(value, ast.Tuple) else value
                yield f"{name} = {ast.unparse(first)}"
            case ast.FunctionDef(name) if name[0] != "_" and (text := ast.get_docstring(member)):
                is_property = any("property" in ast.unparse(d) for d in member.decorator_list)
                assert member.returns
                shown = f"{name}: {ast.unparse(member.returns)}"
                yield f"# {text.splitlines()[0]}"
                yield shown if is_property else _signature(name, member)


if __name__ == "__main__":
    PAGE.write_text(reference(), "utf-8", newline="\n")
