"""Resource buffers: a job's shorter cast gets one more charge, which takes no more time.

Extra output stays in stock until it is taken, so a product is best served by the first jobs that
may add it. A buffer is therefore a count of jobs for each product.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache
from itertools import permutations

from steelsched.buffers.common import as_buffered, require_plan, sizing_scenarios
from steelsched.errors import InputError
from steelsched.model import Instance, Schedule
from steelsched.simulation.delays import Delays
from steelsched.simulation.runner import Runner

Counts = tuple[int, ...]
LATE_WEIGHT = 2**64  # Deviation only breaks ties between equal numbers of late orders


def resource_buffer(instance: Instance, schedule: Schedule, size: int, unit: int = 200) -> Schedule:
    """Eq. (15): for each product, the first `size` jobs that may do so make `unit` more."""
    require_plan(instance, schedule, size)
    candidates = _candidates(instance, schedule, unit)
    had = [product for extra in schedule.extra.values() for product in extra]
    counts = tuple(max(0, size - had.count(product)) for product in candidates)
    return as_buffered(instance, _with_extra(schedule, candidates, counts, unit))


def sized_resource_buffer(
    instance: Instance,
    schedule: Schedule,
    budget: int,
    delays: Delays,
    seed: int = 0,
    literal: bool = False,
    unit: int = 200,
) -> Schedule:
    """Add at most `budget` of output where simulation says that it saves most late orders."""
    require_plan(instance, schedule, budget)
    candidates = _candidates(instance, schedule, unit)
    arrivals = Runner.of(instance, schedule).arrivals(sizing_scenarios(instance, delays, seed))

    @cache
    def loss(counts: Counts) -> int:
        trial = _with_extra(schedule, candidates, counts, unit)
        tardy, moved = Runner.of(instance, trial, literal).measure(arrivals)
        return int(tardy.sum()) * LATE_WEIGHT + int(moved.sum())

    most = tuple(len(jobs) for jobs in candidates.values())
    units = min(int(budget // unit), sum(most))
    counts = _knapsack(loss, most, units)
    if any(len(order.needs) > 1 for order in instance.orders):
        counts = _local_search(loss, most, units, counts)
    return as_buffered(instance, _with_extra(schedule, candidates, counts, unit))


def extra_quantity(schedule: Schedule) -> int:
    return sum(sum(extra.values()) for extra in schedule.extra.values())


def _candidates(instance: Instance, schedule: Schedule, unit: int) -> dict[str, list[str]]:
    """For each product, the jobs that may add it, in start order. A job adds only once."""
    if unit < 1:
        raise InputError(f"The unit of a resource buffer must be 1 or more, not {unit}.")
    candidates: dict[str, list[str]] = {}
    for index in schedule.sequence(instance):
        job = instance.jobs[index]
        if len(set(job.output.values())) > 1 and not schedule.extra.get(job.name):
            smallest = min(job.output.items(), key=lambda made: made[1])[0]
            candidates.setdefault(smallest, []).append(job.name)
    return candidates


def _with_extra(
    schedule: Schedule, candidates: Mapping[str, list[str]], counts: Counts, unit: int
) -> Schedule:
    extra = dict(schedule.extra)
    for (product, jobs), count in zip(candidates.items(), counts, strict=True):
        extra |= {job: {product: unit} for job in jobs[:count]}
    return replace(schedule, extra=extra)


def _knapsack(loss: Callable[[Counts], int], most: Counts, units: int) -> Counts:
    """The counts with the most gain, product by product. Exact if no order links two products."""
    none = (0,) * len(most)
    best: dict[int, tuple[int, Counts]] = {0: (0, ())}  # by units spent
    for product, limit in enumerate(most):
        grown: dict[int, tuple[int, Counts]] = {}
        for count in range(min(limit, units) + 1):
            change = loss(_with_change(none, product, count)) - loss(none)
            for spent, (total, counts) in best.items():
                if spent + count <= units:
                    option = total + change, (*counts, count)
                    grown[spent + count] = min(grown.get(spent + count, option), option)
        best = grown
    return best[min(best, key=lambda spent: (best[spent][0], spent))][1]


def _local_search(
    loss: Callable[[Counts], int], most: Counts, units: int, counts: Counts
) -> Counts:
    """Counts that no added or moved unit improves, for orders that link products."""
    products = range(len(most))
    evenly = [tuple(min(size, limit) for limit in most) for size in range(1, units + 1)]
    while True:
        added = [_with_change(counts, product, 1) for product in products]
        pairs = [
            _with_change(added[one], other, change)
            for one, other in permutations(products, 2)
            for change in (-1, 1)
        ]
        options = [
            option
            for option in (counts, *added, *pairs, *evenly)
            if sum(option) <= units and all(0 <= option[p] <= most[p] for p in products)
        ]
        if (best := min(options, key=loss)) == counts:
            return counts
        counts = best


def _with_change(counts: Counts, product: int, change: int) -> Counts:
    return (*counts[:product], counts[product] + change, *counts[product + 1 :])
