"""Places casts behind all others, in time linear in their charges. It is for when time is up."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from operator import attrgetter

from steelsched.charges.expand.problem import (
    ExpansionProblem,
    Placements,
    PlannedJob,
    Slot,
    shifted,
)


def append_jobs(
    problem: ExpansionProblem, jobs: Sequence[PlannedJob], placed: Placements, isolated: Placements
) -> Placements:
    """`placed`, with each missing cast as in `isolated`, moved to when its machines are free."""
    placed = dict(placed)
    free_at = [[0] * len(pool.machines) for pool in problem.pools]
    for pool, slots in _by_pool(problem, problem.occupied(placed.values())).items():
        free_at[pool] = sorted([*free_at[pool], *(slot.end for slot in slots)])[
            -len(free_at[pool]) :
        ]
    for job in jobs:
        for cast in (cast for cast in job.casts if cast not in placed):
            slots_by_pool = _by_pool(problem, problem.occupied([isolated[cast]]))
            spans = {pool: _machine_spans(slots) for pool, slots in slots_by_pool.items()}
            shift = max(
                job.end - isolated[cast][-1][-1].end, -min(r[0].start for r in isolated[cast])
            )
            for pool, used in spans.items():
                shift = max(
                    shift,
                    *(free - span[0] for free, span in zip(free_at[pool], used, strict=False)),
                )
            for pool, used in spans.items():
                free_at[pool] = sorted(
                    [*free_at[pool][len(used) :], *(end + shift for _, end in used)]
                )
            placed[cast] = shifted(isolated[cast], shift)
    return placed


def _by_pool(problem: ExpansionProblem, slots: Iterable[Slot]) -> dict[int, list[Slot]]:
    by_pool = defaultdict(list)
    for slot in slots:
        if problem.pools[slot.pool].stage != problem.unlimited:
            by_pool[slot.pool].append(slot)
    return by_pool


def _machine_spans(slots: Iterable[Slot]) -> list[list[int]]:
    """The first start and last end on each of the fewest machines that take the slots, by start."""
    spans: list[list[int]] = []
    for slot in sorted(slots, key=attrgetter("start")):
        if span := next((span for span in spans if span[1] <= slot.start), None):
            span[1] = slot.end
        else:
            spans.append([slot.start, slot.end])
    return spans
