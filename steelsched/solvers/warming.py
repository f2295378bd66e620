"""Compiles the loops before the clock starts, so that a first solve is as good as any other."""

from functools import cache

import numpy as np

from steelsched.model import Instance, Job, Objective, Order, Stage
from steelsched.model.objectives import (
    TOTAL_LATENESS,
)
from steelsched.simulation.runner import Runner
from steelsched.solvers.core.budget import Budget
from steelsched.solvers.core.incumbent import Incumbent
from steelsched.solvers.core.options import SolveOptions
from steelsched.solvers.core.plan import greedy_plan
from steelsched.solvers.core.problem import Problem
from steelsched.solvers.engines.annealing.cooling import Annealer
from steelsched.solvers.engines.annealing.plan_annealer import PlanAnnealer
from steelsched.solvers.engines.annealing.sequence_annealer import SequenceAnnealer
from steelsched.solvers.engines.nested import subsets
from steelsched.solvers.engines.nested.sets import NestedSets

_SAMPLE = Instance(
    100,
    (Stage("furnace"), Stage("caster", 1, 1, 9)),
    (Job("first", (5, 4), {"slab": 2}), Job("second", (3, 4), {"slab": 1})),
    (Order("coil", {"slab": 3}, 0, 100),),
)


@cache
def warm_up(objective: str) -> None:
    problem = Problem(_SAMPLE)
    plan, deadlines = greedy_plan(problem), problem.plant.due
    NestedSets.of(problem).decide(deadlines, Budget())
    annealers: list[Annealer] = [SequenceAnnealer(problem, problem.by_due, 0)]
    if objective in (Objective.TOTAL_EARLINESS, Objective.EXPECTED_TARDY):
        annealers.append(PlanAnnealer(problem, 0))
    for annealer in annealers:
        annealer.begin(plan, deadlines)
        annealer.run(1e-6, 1, 1)
    if objective == Objective.TOTAL_EARLINESS:
        incumbent = Incumbent(problem, [TOTAL_LATENESS], SolveOptions())
        subsets.solve(incumbent, Budget())
    if objective == Objective.EXPECTED_TARDY:
        runner = Runner(problem.plant, plan.operation_starts, plan.starts)
        runner.measure(runner.arrivals(np.zeros((1, *plan.ends.shape), np.int64)))
