"""Finds a user's code and schedules, and takes their digests. It reads them and runs nothing."""

import ast
import hashlib
import os
import warnings
from collections.abc import Iterable, Iterator, Mapping
from importlib.machinery import PathFinder
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from steelsched.errors import InputError
from steelsched.experiment.user.function import UserFunction, UserModule

SCRIPT = "steelsched_user_file"  # a file's own name could hide a library's


class UserFiles:
    """The files that a config names, each read once.

    `saved` has the digests from the last run in this results folder. They stand in for files
    that are not on this machine, so that the folder can be reported on anywhere. Unless they
    are `required`, files that are yet to be written are only listed, in `awaited`.
    """

    def __init__(self, saved: Mapping[str, str], required: bool = True) -> None:
        self._saved, self._required = saved, required
        self._modules: dict[str, UserModule | None] = {}
        self.digests: dict[str, str] = {}
        self.absent: dict[str, None] = {}
        self.awaited: dict[str, None] = {}

    def function(self, call: str, args: Mapping[str, Any], seconds: float) -> UserFunction:
        """The function that `call` names. Raises InputError if its file is unknown."""
        where = call.rpartition(":")[0]
        if where not in self._modules:
            try:
                self._modules[where], self.digests[where] = _read_module(where)
            except OSError as error:
                self._modules[where] = None
                self._not_found(where, where, f"cannot read {where}: {error.strerror or error}")
        return UserFunction(call, args, seconds, self.digests.get(where, ""), self._modules[where])

    def schedule(self, folder: str, instance: str) -> tuple[Path, str]:
        """The path of the instance's schedule in this folder, and a digest of its files."""
        path, key = Path(folder, instance), os.path.join(folder, instance)  # noqa: PTH118
        if not path.is_dir():
            path = Path(folder, f"{instance}.xlsx")
        if key not in self.digests:
            if Path(folder).is_dir():
                files = sorted(path.iterdir()) if path.is_dir() else [path]
                self.digests[key] = _digest(f for f in files if f.is_file() and f.name[0] != ".")
            else:
                self._not_found(key, folder, f"there is no folder at {folder}")
        return path, self.digests.get(key, "")

    def _not_found(self, key: str, shown: str, refusal: str) -> None:
        if key in self._saved:
            self.digests[key], self.absent[shown] = self._saved[key], None
        elif self._required:
            raise InputError(refusal) from None
        else:
            self.awaited[shown] = None


def _read_module(where: str) -> tuple[UserModule, str]:
    """The module, and a digest of it and of the helpers that it imports."""
    if where.endswith(".py"):
        file = Path(where)
        source = file.read_bytes()
        root = next(folder for folder in file.parents if not (folder / "__init__.py").is_file())
        name = ".".join(file.relative_to(root).with_suffix("").parts)
        name = SCRIPT if root == file.parent else name
    else:
        file, source, name = _installed_file(where), None, where
        root = file.parents[where.count(".") + (file.stem == "__init__")]
    helpers: dict[str, Path] = {}
    waiting = [
        (name if source is not None or file.stem != "__init__" else f"{name}.__init__", file)
    ]
    while waiting:
        for module in _imports(*waiting.pop()):
            top = module.partition(".")[0]
            is_own = source is not None or top == name.partition(".")[0]
            base = root / module.replace(".", "/")
            for path in (base / "__init__.py", base.with_suffix(".py")):
                if is_own and top != "steelsched" and module not in helpers and path.is_file():
                    helpers[module] = path
                    waiting.append((module + ".__init__" * (path.stem == "__init__"), path))
    digest = _digest([file, *(helpers[module] for module in sorted(helpers))])
    return UserModule(name, file, root, source, tuple(helpers)), digest


def _installed_file(module: str) -> Path:
    """`find_spec` would import the packages above a module, so it gets the top one only."""
    top, *inner = module.split(".")
    try:
        spec = find_spec(top)
    except (ImportError, ValueError):
        spec = None
    for part in inner:
        places = list(spec.submodule_search_locations or ()) if spec else []
        spec = PathFinder.find_spec(part, places)
    if not (spec and spec.has_location and spec.origin):
        raise FileNotFoundError("no such module is installed, or beside the config")
    return Path(spec.origin)


def _imports(name: str, file: Path) -> Iterator[str]:
    """The modules that this one may import, with the packages above them."""
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(file.read_bytes())
    except (SyntaxError, ValueError, RecursionError):  # its tasks will say so
        return
    named = [name.removesuffix(".__init__").rpartition(".")[0]]
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            named += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            above = name.split(".")[: -node.level] if node.level else []
            base = [*above, *filter(None, [node.module])]
            named += [".".join([*base, alias.name]) for alias in node.names]
    for parts in (module.split(".") for module in named if module):
        yield from (".".join(parts[:end]) for end in range(1, len(parts) + 1))


def _digest(files: Iterable[Path]) -> str:
    """Line ends do not count: version control may change them."""
    sums = (hashlib.sha256(file.read_bytes().replace(b"\r\n", b"\n")).digest() for file in files)
    return hashlib.sha256(b"".join(sums)).hexdigest()[:24]
