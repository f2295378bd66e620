"""Names the stage that lacks capacity, by searching again with no limit on its machines."""

import time
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

from steelsched.charges.drift import JobDrift, StageLoad
from steelsched.charges.engine import Engine
from steelsched.charges.problem import Placements, Problem, job_end
from steelsched.charges.search import Search

Lateness = Mapping[str, int]
"""Minutes by job, beyond those that no number of machines would remove."""


def lateness(problem: Problem, placed: Placements) -> Lateness:
    return {j.name: max(0, job_end(j, placed) - j.end - j.least_drift) for j in problem.jobs}


def relax_stages(
    problem: Problem,
    alone: Placements,
    placed: Placements,
    engine: Engine,
    deadline: float,
) -> dict[str, Lateness]:
    """For each stage, the lateness that is left when it has as many machines as it needs."""
    stages = [load.stage for load in stage_loads(problem, placed, {}) if load.busy]
    left = {}
    for done, stage in enumerate(stages):
        search = Search(replace(problem, unlimited=stage), alone, engine, placed)
        now = time.monotonic()
        search.run(now + (deadline - now) / (len(stages) - done))
        left[stage] = lateness(problem, search.best)
    return left


def stage_loads(
    problem: Problem, placed: Placements, left: Mapping[str, Lateness]
) -> list[StageLoad]:
    machines, busy = Counter[str](), Counter[str]()
    for pool in problem.pools:
        machines[pool.stage] += len(pool.machines)
    for slot in problem.holds(placed.values()):
        busy[problem.pools[slot.pool].stage] += slot.end - slot.start
    late = sum(lateness(problem, placed).values())
    saves = {stage: max(0, late - sum(by_job.values())) for stage, by_job in left.items()}
    return [StageLoad(stage, machines[stage], busy[stage], saves.get(stage)) for stage in machines]


def job_drifts(
    problem: Problem, placed: Placements, left: Mapping[str, Lateness]
) -> list[JobDrift]:
    """Blame for a late job goes to the stage that saves most of it, and in a tie the busiest."""
    late = lateness(problem, placed)
    loads = sorted(stage_loads(problem, placed, left), key=lambda s: -s.busy / s.machines)
    tried = [load.stage for load in loads if load.stage in left]

    def lacking(job: str) -> str | None:
        return min(tried, key=lambda s: min(left[s][job], late[job]), default=None)

    return [
        JobDrift(j.name, j.end, job_end(j, placed), lacking(j.name) if late[j.name] else None)
        for j in problem.jobs
    ]
