"""Runs a model in a `cpoptimizer` process, which never outlives the solve."""

import math
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

from docplex.cp.model import CpoModel
from docplex.cp.solver.solver import CpoSolver
from docplex.cp.utils import CpoException

from steelsched.errors import SolverUnavailableError
from steelsched.solvers.core.budget import Budget
from steelsched.solvers.core.incumbent import Incumbent
from steelsched.solvers.engines.cpo.executable import find_executable

BRANCHES_PER_WORK = 20_000
GRACE_SECONDS = 1.5  # past its own time limit, before the process is killed

# cpoptimizer does not notice that its parent has been killed. This does: its input then closes.
GUARD = """
import os, signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)
signal.signal(signal.SIGTERM, signal.SIG_IGN)
if not sys.stdin.read():
    os.kill(int(sys.argv[1]), getattr(signal, "SIGKILL", signal.SIGTERM))
"""


class TooLargeError(SolverUnavailableError):
    """The model is past the Community Edition's size limit."""


class Outcome(NamedTuple):
    """`complete` is a proof: the last solution is optimal, or there is none."""

    complete: bool = False
    bound: float | None = None


def run(
    model: CpoModel, incumbent: Incumbent, budget: Budget, found: Callable[[Any], object]
) -> Outcome:
    """Search until the budget ends, passing each solution to `found` as it comes."""
    executable = find_executable(incumbent.options.cpo_executable)
    parameters = {
        "Workers": incumbent.options.workers,
        "RandomSeed": incumbent.options.seed % 2**31,
        "LogVerbosity": "Quiet",
        "WarningLevel": 0,
        # The default of 1e-4 would call a worse schedule optimal under a large lambda.
        "RelativeOptimalityTolerance": 0,
        "OptimalityTolerance": 0,
    }
    if budget.work < math.inf:
        parameters["BranchLimit"] = min(max(0, int(budget.work * BRANCHES_PER_WORK)) + 1, 2**53 - 1)
    if budget.seconds < math.inf:
        parameters["TimeLimit"] = max(budget.seconds, 0.01)
    model.set_parameters(parameters)
    try:
        solver = CpoSolver(
            model, execfile=executable, agent="local", log_output=None, process_start_timeout=60
        )
        process = solver.agent.process
        with _guarded(solver), budget.watching(process.kill, GRACE_SECONDS):
            while (result := solver.search_next()).is_new_solution():
                found(result)
    except (CpoException, OSError, ValueError) as error:
        if "size limit" in str(error):
            raise TooLargeError(_too_large(incumbent)) from None
        # Ctrl-C at a terminal reaches cpoptimizer too, perhaps before it reaches the budget.
        if budget.stops[0].wait(0.3) or budget.over:
            return Outcome()
        raise SolverUnavailableError(f"CP Optimizer ({executable}) failed: {error}") from None
    budget.spend(result.get_solver_infos().get("NumberOfBranches", 0) / BRANCHES_PER_WORK)
    complete = result.get_solve_status() in ("Optimal", "Infeasible")
    if not complete and budget.work > 0 and not budget.stopped:
        budget.timed_out.set()
    return Outcome(complete, result.get_objective_bound())


@contextmanager
def _guarded(solver: CpoSolver) -> Iterator[None]:
    process = solver.agent.process
    command = [sys.executable, "-I", "-S", "-c", GUARD, str(process.pid)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL) as guard:
        try:
            yield
        finally:
            guard.kill()
            process.kill()
            process.wait()
            with suppress(Exception):
                solver.end()


def _too_large(incumbent: Incumbent) -> str:
    problem = incumbent.problem
    others = "auto, search or cpsat"
    if incumbent.options.solver == "cpo":
        others = "auto, search, cpsat or, for about a week, cpo-compact"
    return (
        f"The model of {problem.jobs:,} jobs and {problem.orders:,} orders is past the size limit "
        f"of CP Optimizer's free Community Edition. This says nothing about whether a schedule "
        f"exists. Use solver {others}, or point to a licensed cpoptimizer with --cpo-executable "
        "or its config setting."
    )
