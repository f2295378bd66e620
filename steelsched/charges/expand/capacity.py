"""Names the stage that lacks capacity, by searching again with no limit on its machines."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

from steelsched.charges.expand.cpsat import WindowSolver
from steelsched.charges.expand.drift import JobDrift, StageLoad
from steelsched.charges.expand.greedy import place_jobs
from steelsched.charges.expand.problem import ExpansionProblem, Placements, job_end
from steelsched.charges.expand.search import LEAST_SECONDS, WindowSearch

GRACE_SECONDS = 0.5

Lateness = Mapping[str, int]
"""Minutes by job, beyond those that no number of machines would remove."""


def lateness(problem: ExpansionProblem, placed: Placements) -> Lateness:
    return {j.name: max(0, job_end(j, placed) - j.end - j.least_drift) for j in problem.jobs}


def lateness_with_unlimited_machines(
    problem: ExpansionProblem,
    isolated: Placements,
    placed: Placements,
    solver: WindowSolver,
    deadline: float,
) -> dict[str, Lateness]:
    """For each stage, the lateness that is left when it has as many machines as it needs.

    The busiest stages come first, and those for which no time remains are left out.
    """
    loads = [load for load in stage_loads(problem, placed, {}) if load.busy]
    loads.sort(key=lambda load: -load.busy / load.machines)
    meter, left = solver.meter, dict[str, Lateness]()
    for load in loads:
        if left and not meter.left(deadline + GRACE_SECONDS):
            break
        relaxed = replace(problem, unlimited=load.stage)
        until = meter.now() + max(meter.left(deadline) / (len(loads) - len(left)), LEAST_SECONDS)
        search = WindowSearch(relaxed, isolated, solver, placed)
        search.offer(place_jobs(relaxed, relaxed.jobs, {}, isolated, meter, until))
        search.run(until)
        left[load.stage] = lateness(problem, search.best)
    return left


def stage_loads(
    problem: ExpansionProblem, placed: Placements, left: Mapping[str, Lateness]
) -> list[StageLoad]:
    machines, busy = Counter[str](), Counter[str]()
    for pool in problem.pools:
        machines[pool.stage] += len(pool.machines)
    for slot in problem.occupied(placed.values()):
        busy[problem.pools[slot.pool].stage] += slot.end - slot.start
    late = sum(lateness(problem, placed).values())
    saves = {stage: max(0, late - sum(by_job.values())) for stage, by_job in left.items()}
    return [StageLoad(stage, machines[stage], busy[stage], saves.get(stage)) for stage in machines]


def job_drifts(
    problem: ExpansionProblem, placed: Placements, left: Mapping[str, Lateness]
) -> list[JobDrift]:
    """Each job's drift, with the stage that lacks capacity for it.

    That is the stage whose added machines save the job most, then most in all, then the busiest.
    """
    late = lateness(problem, placed)
    loads = stage_loads(problem, placed, left)
    loads.sort(key=lambda load: (load.saves or 0, load.busy / load.machines), reverse=True)
    tried = [load.stage for load in loads if load.stage in left]

    def lacking(job: str) -> str | None:
        return min(tried, key=lambda s: min(left[s][job], late[job]), default=None)

    return [
        JobDrift(j.name, j.end, job_end(j, placed), lacking(j.name) if late[j.name] else None)
        for j in problem.jobs
    ]
