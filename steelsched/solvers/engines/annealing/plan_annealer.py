"""An annealer of whole plans: the job sequence and the order in which orders claim stock."""

import numpy as np

from steelsched.model.arrays import Ints, ints
from steelsched.solvers.core.plan import Plan
from steelsched.solvers.core.problem import Problem
from steelsched.solvers.engines.annealing.plan_kernel import PlanState, Scenarios, anneal

STEPS_PER_WORK = 150e6
LAST_MINUTE = 2**29  # scenarios are held in 32 bits


class PlanAnnealer:
    """Minimises the orders' waiting or, given `delays` [run, job, stage], mean late orders."""

    def __init__(self, problem: Problem, seed: int, delays: Ints | None = None) -> None:
        route, jobs, orders = problem.plant.route, problem.jobs, problem.orders
        stages = len(route.setup)
        if delays is None:
            delays = np.zeros((0, jobs, stages), np.int64)
        minutes = route.minutes + np.minimum(delays, LAST_MINUTE // (jobs * stages))
        self.problem, self._arrivals = problem, problem.arrivals()
        self._runs = Scenarios(
            np.ascontiguousarray(minutes.transpose(1, 2, 0), np.int32),
            np.zeros((stages, len(delays)), np.int32),
            np.zeros((2, jobs + 1, len(delays)), np.int32),
            np.zeros((2, jobs + 1), np.int64),
        )
        self._state = PlanState(
            sequence=np.zeros(jobs, np.int64),
            trial=np.zeros(jobs, np.int64),
            claims=np.zeros(orders, np.int64),
            ends=np.zeros((2, jobs + 1, stages), np.int64),
            served_by=np.zeros(orders, np.int64),
            deadline=np.zeros(orders, np.int64),
            best_sequence=np.zeros(jobs, np.int64),
            best_claims=np.zeros(orders, np.int64),
            best_cost=np.full(1, np.inf),
            seed=ints([seed]),
        )
        steps = 10 + orders * (1 + len(delays) / 400) + jobs * stages * (0.5 + len(delays) / 40)
        self._move_work = steps / STEPS_PER_WORK

    def begin(self, plan: Plan, deadlines: Ints) -> None:
        self._state.sequence[:] = self._state.trial[:] = plan.sequence
        self._state.claims[:], self._state.deadline[:] = plan.claims, deadlines
        self._state.best_cost[0] = np.inf

    def run(self, work: float, temperature: float, penalty: float) -> float:
        """Returns the work done."""
        moves = max(4, round(work / self._move_work))
        arrays = self.problem.plant, self._state, self._arrivals, self._runs
        anneal(*arrays, moves, float(temperature), float(penalty))
        return moves * self._move_work

    @property
    def best(self) -> Plan | None:
        """The cheapest plan since `begin` that keeps every deadline."""
        if self._state.best_cost[0] == np.inf:
            return None
        return Plan.of(self.problem, self._state.best_sequence, self._state.best_claims)
