"""A user's function, as it is sent to a worker and called there."""

import importlib
import random
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from steelsched.errors import SteelschedError
from steelsched.experiment.executors.deadline import time_limit
from steelsched.phrases import did_you_mean


class UserCodeError(SteelschedError):
    """A user's function failed, or returned something that cannot be used."""


@dataclass(frozen=True)
class UserModule:
    """A module's file, with the folder that its imports count from.

    `source` travels with it, so a worker needs no shared disk. An installed module has none.
    `helpers` are the modules from that folder that it imports.
    """

    name: str
    file: Path
    root: Path
    source: bytes | None
    helpers: tuple[str, ...]


@dataclass(frozen=True)
class UserFunction:
    """`call` is as in the config. `module` is None where its file is not on this machine."""

    call: str
    args: Mapping[str, Any]
    seconds: float
    digest: str
    module: UserModule | None

    def __str__(self) -> str:
        return Path(self.call).name

    @property
    def settings(self) -> dict[str, Any]:
        """All that its results depend on. Moving the file changes none of it."""
        return {"function": self.call.rpartition(":")[2], "code": self.digest, "args": self.args}

    @contextmanager
    def loaded(self, seed: int) -> Iterator[Callable[..., Any]]:
        """The function from a fresh copy of its module, within its time limit.

        The global random generators are seeded. Whatever it raises becomes a UserCodeError.
        """
        if (module := self.module) is None:
            raise UserCodeError(f"{self.call.rpartition(':')[0]} is not there any more")
        late = f"{self} was stopped at its limit of {self.seconds:g} s; time_limit sets another"
        random.seed(seed)
        np.random.seed(seed)
        with time_limit(self.seconds, late), _importable(module):
            try:
                yield partial(self._function(_load(module)), **deepcopy(self.args))
            except UserCodeError:
                raise
            except BaseException as error:  # sys.exit() too
                raise UserCodeError(f"{self} raised {_described(error, module)}") from error

    def _function(self, module: ModuleType) -> Callable[..., Any]:
        where, _, name = str(self).rpartition(":")
        if not callable(function := getattr(module, name, None)):
            known = [key for key, value in vars(module).items() if callable(value)]
            raise UserCodeError(f"{where} has no function {name}{did_you_mean(name, known)}")
        return function  # type: ignore[no-any-return]


@contextmanager
def _importable(module: UserModule) -> Iterator[None]:
    """Two users' files may each have a helper of the same name, so none stays imported."""
    path, before = list(sys.path), set(sys.modules)
    no_bytecode, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    if module.source is not None:
        sys.path.insert(0, str(module.root))
    try:
        yield
    finally:
        sys.path[:], sys.dont_write_bytecode = path, no_bytecode
        for name in {module.name, *module.helpers} - before:
            sys.modules.pop(name, None)


def _load(module: UserModule) -> ModuleType:
    if module.source is None:
        return importlib.import_module(module.name)
    package = module.name.rpartition(".")[0]
    if package:
        importlib.import_module(package)
    loaded = sys.modules[module.name] = ModuleType(module.name)
    loaded.__file__, loaded.__package__ = str(module.file), package
    exec(compile(module.source, module.file, "exec", dont_inherit=True), vars(loaded))
    return loaded


def _described(error: BaseException, module: UserModule) -> str:
    """The error, and the last line of the user's own files that it passed."""
    frames = traceback.extract_tb(error.__traceback__)
    names = {module.file.name, *(f"{name.rpartition('.')[2]}.py" for name in module.helpers)}
    own = [
        f" (line {frame.lineno} of {file.name})"
        for frame in frames
        if (file := Path(frame.filename)).name in names and file.is_relative_to(module.root)
    ]
    said = traceback.format_exception_only(error)[-1].strip()
    if isinstance(error, SyntaxError):
        said = f"SyntaxError: {error}"
    return said[:500] + "".join(own[-1:])
