"""CP-SAT with the settings that suit a window's model."""

from dataclasses import dataclass

from ortools.sat.python import cp_model

from steelsched.charges.expand.problem import Placements
from steelsched.charges.expand.window import WindowModel
from steelsched.solvers.core.cpsat_runner import run_cpsat


@dataclass(frozen=True)
class WindowSolver:
    workers: int = 1
    seed: int = 0

    def solve(self, window: WindowModel, seconds: float) -> tuple[Placements | None, bool]:
        """The best placements found, if any, and whether the answer is proven."""
        window.limit_pools()
        solver = cp_model.CpSolver()
        solver.parameters.max_time_in_seconds = max(seconds, 0.01)
        solver.parameters.num_workers = self.workers
        solver.parameters.random_seed = self.seed
        solver.parameters.linearization_level = 0
        # A window has a fraction of a second, which is better spent on search than on presolve.
        solver.parameters.cp_model_probing_level = 0
        solver.parameters.symmetry_level = 0
        solver.parameters.max_presolve_iterations = 1
        solver.parameters.search_branching = cp_model.PORTFOLIO_WITH_QUICK_RESTART_SEARCH
        # In OR-Tools 9.15 the local search workers can crash the process on cumulative constraints.
        solver.parameters.use_feasibility_jump = False
        solver.parameters.ignore_subsolvers.extend(["fj*", "ls*"])
        status = run_cpsat(solver, window.model)
        found = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
        proven = status in (cp_model.OPTIMAL, cp_model.INFEASIBLE)
        return window.read(solver) if found else None, proven
