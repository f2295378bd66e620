"""Shares the units of a resource buffer among the products."""

from collections.abc import Iterator

from steelsched.buffers.resource_loss import Counts, ResourceLoss

LOCAL_SEARCH_WORK = 300_000_000  # not seconds, so that the result does not depend on speed
LOCAL_SEARCH_TRIALS = 5000


def best_counts(loss: ResourceLoss, units: int) -> Counts:
    """The counts of least loss that sum to `units` at most. Exact if no order links products."""
    counts = _knapsack(loss, units)
    return _local_search(loss, units, counts) if loss.linked else counts


def _knapsack(loss: ResourceLoss, units: int) -> Counts:
    """The counts with the most gain, taking each product's gain as it is on its own."""
    none = (0,) * len(loss.most)
    base = loss(none)
    best: dict[int, tuple[int, Counts]] = {0: (0, ())}  # by units spent
    for product, limit in enumerate(loss.most):
        grown: dict[int, tuple[int, Counts]] = {}
        for count in range(limit + 1):
            change = loss(_with_change(none, product, count)) - base
            for spent, (total, counts) in best.items():
                if spent + count <= units:
                    option = total + change, (*counts, count)
                    grown[spent + count] = min(grown.get(spent + count, option), option)
        best, lowest = {}, 1
        for spent in sorted(grown):  # more units are worth keeping only for less loss
            if grown[spent][0] < lowest:
                best[spent], lowest = grown[spent], grown[spent][0]
    return best[max(best)][1]


def _local_search(loss: ResourceLoss, units: int, counts: Counts) -> Counts:
    """Counts that no added or moved unit improves, or the best found within the work allowed."""
    limit, trials = loss.work + LOCAL_SEARCH_WORK, 0
    evenly = (tuple(min(size, most) for most in loss.most) for size in range(max(loss.most) + 1))
    counts = min([counts, *(option for option in evenly if sum(option) <= units)], key=loss)
    while True:
        current = loss(counts)
        for option in _neighbours(loss, units, counts):
            if loss.work > limit or (trials := trials + 1) > LOCAL_SEARCH_TRIALS:
                return counts
            if loss(option) < current:
                counts = option
                break
        else:
            return counts


def _neighbours(loss: ResourceLoss, units: int, counts: Counts) -> Iterator[Counts]:
    """The counts with a unit added, two added, or one moved. The most promising come first."""
    current = loss(counts)
    changes = {
        (product, step): loss(_with_change(counts, product, step)) - current
        for product, most in enumerate(loss.most)
        for step in (-1, 1)
        if 0 <= counts[product] + step <= most
    }
    added = [change for change in changes if change[1] == 1]
    moves: list[tuple[tuple[int, int], ...]] = [(change,) for change in added]
    moves += [(one, other) for one in added for other in changes if other[0] != one[0]]
    for move in sorted(moves, key=lambda move: sum(changes[change] for change in move)):
        if sum(counts) + sum(step for _, step in move) <= units:
            option = counts
            for product, step in move:
                option = _with_change(option, product, step)
            yield option


def _with_change(counts: Counts, product: int, change: int) -> Counts:
    return (*counts[:product], counts[product] + change, *counts[product + 1 :])
