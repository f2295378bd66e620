"""Runs CP-SAT so that Ctrl-C reaches it."""

from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass

from ortools.sat.python import cp_model

from steelsched.charges.expand.problem import Placements
from steelsched.charges.expand.window import WindowModel
from steelsched.errors import SteelschedError


@dataclass(frozen=True)
class Engine:
    workers: int = 1
    seed: int = 0

    def solve(self, window: WindowModel, seconds: float) -> tuple[Placements | None, bool]:
        """The best placements found, if any, and whether the answer is proven."""
        window.limit_pools()
        solver = cp_model.CpSolver()
        solver.parameters.max_time_in_seconds = max(seconds, 0.01)
        solver.parameters.num_workers = self.workers
        solver.parameters.random_seed = self.seed
        solver.parameters.catch_sigint_signal = False
        solver.parameters.linearization_level = 0
        # A window has a fraction of a second, which is better spent on search than on presolve.
        solver.parameters.cp_model_probing_level = 0
        solver.parameters.symmetry_level = 0
        solver.parameters.max_presolve_iterations = 1
        solver.parameters.search_branching = cp_model.PORTFOLIO_WITH_QUICK_RESTART_SEARCH
        # In OR-Tools 9.15 the local search workers can crash the process on cumulative constraints.
        solver.parameters.use_feasibility_jump = False
        solver.parameters.ignore_subsolvers.extend(["fj*", "ls*"])
        # Python handles signals in the main thread only, so that one must not be in native code.
        with ThreadPoolExecutor(1) as thread:
            running = thread.submit(solver.solve, window.model)
            try:
                while not wait([running], 0.1).done:
                    pass
            finally:
                while not running.done():  # a request made before the search starts is lost
                    solver.stop_search()
                    wait([running], 0.02)
        status = running.result()
        if status == cp_model.MODEL_INVALID:
            raise SteelschedError(f"CP-SAT refused the model: {window.model.validate()}")
        found = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
        proven = status in (cp_model.OPTIMAL, cp_model.INFEASIBLE)
        return window.read(solver) if found else None, proven
