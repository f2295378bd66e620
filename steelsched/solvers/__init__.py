"""Instance in, checked schedule out. Engines load on first use, so this import stays light."""

from __future__ import annotations

from importlib import metadata
from typing import TYPE_CHECKING

from steelsched.solvers.core.options import SolveOptions, Solver

if TYPE_CHECKING:
    from steelsched.model import Instance, Objective, Solution

__all__ = ["SolveOptions", "Solver", "solve", "solver_versions"]


def solve(
    instance: Instance, objective: Objective | str, options: SolveOptions | None = None
) -> Solution:
    """The best schedule found within the options' limits.

    Ctrl-C returns the best so far, with `stopped_by` set to "interrupt".
    """
    from steelsched.solvers import driver

    return driver.solve(instance, objective, options or SolveOptions())


def solver_versions() -> dict[str, str]:
    """The installed packages that decide what a solve returns."""
    versions = {}
    for package in ("numba", "numpy", "ortools", "docplex", "cplex"):
        try:
            versions[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            versions[package] = "not installed"
    return versions
