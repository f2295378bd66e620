"""Finds the `cpoptimizer` program."""

import os
import shutil
from contextlib import suppress
from importlib import metadata
from pathlib import Path

from steelsched.errors import SolverUnavailableError

VARIABLE = "STEELSCHED_CPO_EXECUTABLE"


def find_executable(chosen: str | None = None) -> str:
    """The one that the user chose, else the `cplex` package's, else one on the PATH."""
    if chosen := chosen or os.environ.get(VARIABLE):
        if found := shutil.which(Path(chosen).expanduser()):
            return str(Path(found).absolute())
        raise SolverUnavailableError(
            f"The chosen CP Optimizer, {chosen}, is not a program that can be run. Give the path "
            "of `cpoptimizer` itself, or use solver auto, search or cpsat."
        )
    with suppress(metadata.PackageNotFoundError):
        for file in metadata.files("cplex") or ():
            if file.stem == "cpoptimizer" and (found := shutil.which(str(file.locate()))):
                return str(Path(found).resolve())
    if found := shutil.which("cpoptimizer"):
        return found
    raise SolverUnavailableError(
        "CP Optimizer's program, cpoptimizer, was not found. Install it with `pip install cplex`, "
        f"or set {VARIABLE} to a licensed one. Solvers auto, search and cpsat work without it."
    )
