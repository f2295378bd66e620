"""Each cast in an empty plant. A timetable exists if and only if every cast can run so."""

from dataclasses import replace

from steelsched.charges.expand.calendar import Calendar
from steelsched.charges.expand.cpsat import WindowSolver
from steelsched.charges.expand.greedy import fit_cast
from steelsched.charges.expand.problem import ExpansionProblem, Placement, Placements, RoutedCast
from steelsched.charges.expand.window import WindowModel
from steelsched.errors import InfeasibleError, NoScheduleFoundError

SECONDS_TO_NAME_A_STAGE = 1.0


def place_in_empty_plant(
    problem: ExpansionProblem, solver: WindowSolver, seconds: float
) -> Placements:
    """A placement of each cast on its own. `seconds` limits the search for each."""
    placed = {}
    for cast in (cast for job in problem.jobs for cast in job.casts):
        placement, proven = _fit(problem, cast, solver, seconds)
        if placement is None and proven:
            raise InfeasibleError(_infeasibility_message(problem, cast, solver))
        if placement is None:
            raise NoScheduleFoundError(
                f"Found no way to feed cast {cast.source.name} without a break within the limit. "
                "There may be one: allow more time or work."
            )
        placed[cast] = placement
    return placed


def _fit(
    problem: ExpansionProblem, cast: RoutedCast, solver: WindowSolver, seconds: float
) -> tuple[Placement | None, bool]:
    end = cast.longest_lead + max(cast.lengths.values())
    if placed := fit_cast(cast, end, Calendar(problem, 0), {}):
        return placed[cast], True
    window = WindowModel(problem, 0, end)
    window.add_cast(cast)
    found, proven = solver.solve(window, seconds)
    return found[cast] if found else None, proven


def _infeasibility_message(
    problem: ExpansionProblem, cast: RoutedCast, solver: WindowSolver
) -> str:
    *feeding, _ = dict.fromkeys(pool.stage for pool in problem.pools)
    lacking = [
        stage
        for stage in feeding
        if _fit(replace(problem, unlimited=stage), cast, solver, SECONDS_TO_NAME_A_STAGE)[0]
    ]
    cause = (
        f"{' or '.join(lacking)} lacks capacity"
        if lacking
        else f"more than one of {', '.join(feeding)} lacks capacity"
    )
    return (
        f"No timetable can exist: even in an empty plant, the {len(cast.routes)} charges of cast "
        f"{cast.source.name} cannot reach the caster without a break, as {cause}. Add a machine "
        "there, allow longer transport, or split the cast."
    )
