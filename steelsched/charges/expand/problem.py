"""The expansion as the search sees it.

Machines of a stage on which every charge takes the same time form a pool. The search only keeps
a pool's load within its size, which spares it the symmetry; machines are named at the end.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from steelsched.charges.aggregate.grouping import casts_by_job
from steelsched.charges.model.plant import Cast, Charge, DetailedPlant, Shop


class Pool(NamedTuple):
    stage: str
    machines: tuple[str, ...]


class Visit(NamedTuple):
    """A charge at a stage: its minutes by pool, and the limits on the transport that brings it."""

    minutes: Mapping[int, int]
    transport_min: int
    transport_max: int


class Slot(NamedTuple):
    pool: int
    start: int
    end: int


Placement = tuple[tuple[Slot, ...], ...]
"""Where and when a cast runs: for each charge, a slot for each visit, the caster last."""


@dataclass(frozen=True, eq=False)
class Task:
    """A cast to place: the visits of each charge, and the cast's length by pool of casters."""

    cast: Cast
    routes: tuple[tuple[Visit, ...], ...]
    lengths: Mapping[int, int]

    @cached_property
    def longest_lead(self) -> int:
        """The most minutes by which any operation can come before the cast's start."""
        return max(
            sum(max(v.minutes.values()) for v in route[:-1])
            + sum(v.transport_max for v in route[1:])
            for route in self.routes
        )

    @cached_property
    def earliest_end(self) -> int:
        """When it can end at the soonest, with every machine free from minute 0."""
        leads = [
            sum(min(v.minutes.values()) for v in route[:-1])
            + sum(v.transport_min for v in route[1:])
            for route in self.routes
        ]
        ends = []
        for pool in self.lengths:
            end = 0
            for lead, route in zip(leads, self.routes, strict=True):
                end = max(end, lead) + route[-1].minutes[pool]
            ends.append(end)
        return min(ends)


class PlannedJob(NamedTuple):
    """A job's casts, longest first, and the minute at which the last should end."""

    name: str
    tasks: tuple[Task, ...]
    end: int

    @property
    def least_drift(self) -> int:
        """The drift that no number of machines would remove."""
        return max(0, *(task.earliest_end - self.end for task in self.tasks))


Placements = dict[Task, Placement]


@dataclass(frozen=True)
class Problem:
    """Pools, the setup between casts, and the jobs in planned order.

    An `unlimited` stage has as many machines as it needs: that shows what its capacity costs.
    """

    pools: tuple[Pool, ...]
    setup: int
    jobs: tuple[PlannedJob, ...]
    unlimited: str | None = None

    @cached_property
    def reach(self) -> int:
        """No operation of a cast starts more than this before the cast ends."""
        tasks = (task for job in self.jobs for task in job.tasks)
        return max(task.longest_lead + max(task.lengths.values()) for task in tasks)

    def holds(self, placements: Iterable[Placement]) -> Iterator[Slot]:
        """What the casts keep from others: each visit, and the caster until it is set up again."""
        for placement in placements:
            yield from (slot for route in placement for slot in route[:-1])
            first, last = placement[0][-1], placement[-1][-1]
            yield Slot(first.pool, first.start, last.end + self.setup)


def build_problem(plant: DetailedPlant, planned_ends: Mapping[str, int]) -> Problem:
    """The problem of ending each job of a grouped plant at its planned minute."""
    pools = tuple(pool for shop in plant.shops for pool in _pools(shop, plant.charges))
    jobs = []
    for name, casts in casts_by_job(plant).items():
        tasks = [_task(cast, plant, pools) for cast in casts]
        tasks.sort(key=lambda task: -min(task.lengths.values()))
        jobs.append(PlannedJob(name, tuple(tasks), planned_ends[name]))
    return Problem(pools, plant.setup, tuple(sorted(jobs, key=lambda job: job.end)))


def job_end(job: PlannedJob, placed: Placements) -> int:
    return max(placed[task][-1][-1].end for task in job.tasks)


def drift_cost(jobs: Sequence[PlannedJob], placed: Placements) -> tuple[int, int]:
    """What the search minimises: the sum of the jobs' drifts either way, then of the late ones."""
    drifts = [job_end(job, placed) - job.end for job in jobs]
    return sum(map(abs, drifts)), sum(drift for drift in drifts if drift > 0)


def _pools(shop: Shop, charges: Sequence[Charge]) -> list[Pool]:
    alike: dict[tuple[int | None, ...], list[str]] = {}
    for machine in shop.machines:
        alike.setdefault(tuple(c.minutes.get(machine) for c in charges), []).append(machine)
    return [Pool(shop.name, tuple(machines)) for machines in alike.values()]


def _task(cast: Cast, plant: DetailedPlant, pools: Sequence[Pool]) -> Task:
    def by_pool(minutes: Mapping[str, int]) -> dict[int, int]:
        return {p: minutes[m[0]] for p, (_, m) in enumerate(pools) if m[0] in minutes}

    routes = tuple(
        tuple(
            Visit(by_pool(minutes), shop.transport_min, shop.transport_max)
            for shop in plant.shops
            if (minutes := charge.minutes_at(shop))
        )
        for charge in cast.charges
    )
    return Task(cast, routes, by_pool(cast.lengths(plant.casters)))
