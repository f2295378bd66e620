"""Each cast in an empty plant. A timetable exists if and only if every cast can run so."""

from dataclasses import replace

from steelsched.charges.expand.calendar import Calendar
from steelsched.charges.expand.cpsat import Engine
from steelsched.charges.expand.greedy import fit_cast
from steelsched.charges.expand.problem import Placement, Placements, Problem, Task
from steelsched.charges.expand.window import WindowModel
from steelsched.errors import InfeasibleError, NoScheduleFoundError

SECONDS_TO_NAME_A_STAGE = 1.0


def place_alone(problem: Problem, engine: Engine, seconds: float) -> Placements:
    """A placement of each cast on its own. `seconds` limits the search for any one of them."""
    placed = {}
    for task in (task for job in problem.jobs for task in job.tasks):
        placement, proven = _fit(problem, task, engine, seconds)
        if placement is None and proven:
            raise InfeasibleError(_why_not(problem, task, engine))
        if placement is None:
            raise NoScheduleFoundError(
                f"Found no way to feed cast {task.cast.name} without a break in {seconds:g} s. "
                "There may be one: allow more time."
            )
        placed[task] = placement
    return placed


def _fit(
    problem: Problem, task: Task, engine: Engine, seconds: float
) -> tuple[Placement | None, bool]:
    end = task.longest_lead + max(task.lengths.values())
    if placed := fit_cast(task, end, Calendar(problem, 0), {}):
        return placed[task], True
    window = WindowModel(problem, 0, end)
    window.add_cast(task)
    found, proven = engine.solve(window, seconds)
    return found[task] if found else None, proven


def _why_not(problem: Problem, task: Task, engine: Engine) -> str:
    *feeding, _ = dict.fromkeys(pool.stage for pool in problem.pools)
    lacking = [
        stage
        for stage in feeding
        if _fit(replace(problem, unlimited=stage), task, engine, SECONDS_TO_NAME_A_STAGE)[0]
    ]
    cause = (
        f"{' or '.join(lacking)} lacks capacity"
        if lacking
        else f"more than one of {', '.join(feeding)} lacks capacity"
    )
    return (
        f"No timetable can exist: even in an empty plant, the {len(task.routes)} charges of cast "
        f"{task.cast.name} cannot reach the caster without a break, as {cause}. Add a machine "
        "there, allow longer transport, or split the cast."
    )
