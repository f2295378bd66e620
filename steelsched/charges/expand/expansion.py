"""From a weekly schedule to a timetable for each charge on each machine."""

import math
import time
from operator import itemgetter

from steelsched.charges.aggregate.grouping import casts_by_job
from steelsched.charges.expand.capacity import (
    Lateness,
    job_drifts,
    lateness,
    lateness_with_unlimited_machines,
    stage_loads,
)
from steelsched.charges.expand.cpsat import WindowSolver
from steelsched.charges.expand.drift import Expansion
from steelsched.charges.expand.greedy import place_jobs
from steelsched.charges.expand.late_orders import late_orders
from steelsched.charges.expand.problem import ExpansionProblem, Placements, build_problem
from steelsched.charges.expand.search import WindowSearch
from steelsched.charges.expand.single_casts import place_in_empty_plant
from steelsched.charges.expand.splitting import add_extra
from steelsched.charges.model.checker import require_valid_timetable
from steelsched.charges.model.plant import ChargeOperation, DetailedPlant
from steelsched.charges.model.validation import validate_plant
from steelsched.errors import InputError
from steelsched.model import Instance, Schedule, require_valid
from steelsched.phrases import listed

CAPACITY_SHARE = 0.2  # of the time limit, kept for naming the stage that lacks capacity
LEAST_SECONDS_A_CAST = 10.0  # to find any timetable at all, however short the limit


def expand(
    plant: DetailedPlant,
    instance: Instance,
    schedule: Schedule,
    time_limit: float = 50,
    workers: int = 1,
    seed: int = 0,
) -> Expansion:
    """A checked timetable in which the jobs end as near their plan as the search can bring them.

    Once there is a timetable, KeyboardInterrupt ends the search and the best one is returned.
    """
    began = time.monotonic()
    if not 0 < time_limit < math.inf:
        raise InputError(f"The time limit must be a number above 0, not {time_limit}.")
    require_valid(instance, schedule)
    _require_same_jobs(plant, instance)
    plant = add_extra(plant, schedule.extra)
    validate_plant(plant)
    last = instance.stages[-1].name
    planned = {job.name: schedule.operations[job.name, last].end for job in instance.jobs}
    problem, solver = build_problem(plant, planned), WindowSolver(workers, seed)
    isolated = place_in_empty_plant(problem, solver, max(time_limit, LEAST_SECONDS_A_CAST))
    search = WindowSearch(
        problem, isolated, solver, place_jobs(problem, problem.jobs, {}, isolated) or {}
    )
    left: dict[str, Lateness] = {}
    interrupted = False
    try:
        search.run(began + (1 - CAPACITY_SHARE) * time_limit)
        if any(lateness(problem, search.best).values()):
            deadline = min(began + time_limit, time.monotonic() + CAPACITY_SHARE * time_limit)
            left = lateness_with_unlimited_machines(
                problem, isolated, search.best, solver, deadline
            )
    except KeyboardInterrupt:
        interrupted = True
    timetable = _timetable(problem, search.best)
    require_valid_timetable(plant, timetable)
    jobs = job_drifts(problem, search.best, left)
    return Expansion(
        timetable,
        tuple(jobs),
        tuple(late_orders(instance, schedule, {job.job: job.end for job in jobs})),
        tuple(stage_loads(problem, search.best, left)),
        "optimal" if search.proven else "feasible",
        interrupted,
    )


def _require_same_jobs(plant: DetailedPlant, instance: Instance) -> None:
    cast, planned = casts_by_job(plant).keys(), {job.name for job in instance.jobs}
    if faults := [
        *(f"job {job} has no casts" for job in sorted(planned - cast)),
        *(
            f"there are casts for job {job}, which the instance lacks"
            for job in sorted(cast - planned)
        ),
    ]:
        heading = "The instance's jobs are not those of its charges; run `integrate` again:"
        raise InputError(listed(heading, faults))


def _timetable(problem: ExpansionProblem, placed: Placements) -> tuple[ChargeOperation, ...]:
    """The timetable. In order of start, each slot takes the first free machine of its pool."""
    free_at = [dict.fromkeys(pool.machines, 0) for pool in problem.pools]
    rows: list[ChargeOperation] = []
    slots: list[tuple[int, int, int, list[int]]] = []  # start, end, pool, the rows that it covers
    for job in problem.jobs:
        for cast in job.casts:
            casting = []
            for charge, route in zip(cast.source.charges, placed[cast], strict=True):
                for pool, start, end in route:
                    slots.append((start, end, pool, [len(rows)]))
                    names = charge.name, cast.source.name, job.name, problem.pools[pool].stage
                    rows.append(ChargeOperation(*names, "", start, end))
                casting += slots.pop()[-1]
            first, last = placed[cast][0][-1], placed[cast][-1][-1]
            slots.append((first.start, last.end + problem.setup, first.pool, casting))
    for start, end, pool, covered in sorted(slots, key=itemgetter(0)):
        free = free_at[pool]
        machine = min(free, key=lambda name: free[name] > start)
        free[machine] = end
        for row in covered:
            rows[row] = rows[row]._replace(machine=machine)
    return tuple(rows)
