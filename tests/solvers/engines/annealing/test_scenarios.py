import numpy as np
import pytest

from steelsched.simulation.runner import Runner
from steelsched.solvers.core.plan import Plan
from steelsched.solvers.core.problem import Problem
from steelsched.solvers.engines.annealing.scenarios import Scenarios, execute_jobs
from tests.support import random_plant


@pytest.mark.parametrize("seed", range(40))
def test_scenarios_run_as_in_the_simulator(seed):
    problem, rng = Problem(random_plant(seed, jobs=6, rules=True)), np.random.default_rng(seed)
    plan, route = Plan.of(problem, rng.permutation(problem.jobs)), problem.plant.route
    delays, jobs = rng.integers(30, size=(6, *route.minutes.shape)), plan.sequence[: plan.kept]
    runs = Scenarios.of(route, delays)
    execute_jobs(route, jobs, problem.ends(jobs), runs)
    simulated = Runner(problem.plant, plan.operation_starts, plan.order_starts).arrivals(delays)
    assert (simulated[:, jobs] == runs.arrivals[1 : plan.kept + 1].T).all()
