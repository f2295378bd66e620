"""What both annealers share: random numbers, penalties, and the one move on a job sequence."""

import math

import numpy as np

from steelsched.jit import inner
from steelsched.model.arrays import Ints, ints
from steelsched.solvers.core.problem import Problem, per_problem

OVERRUN_WEIGHT = 8  # a minute past the horizon, in minutes past a deadline
BREACH = 10  # minutes added to every missed deadline, so that a near miss still counts
NEAR, FAR = 8, 48  # most moves span a few jobs, and some about a week of them
SUCCESSORS = 10
SHORT_BLOCKS = ints([0, 0, 1, 1, 1, 1, 2, 3])
LONG_BLOCKS = ints([0] * 12 + [1] * 6 + [2, 2, 2, 3, 3, 4, 4, 5, 6, 7, 8, 10, 13, 18])

Move = tuple[int, int, int, int]
"""Between a first place and one past the last, the `head` jobs and the `tail` jobs swap."""


@inner
def random_below(seed: Ints, limit: int) -> int:
    """A whole number from 0 up to `limit`, by a 64-bit linear congruential step."""
    seed[0] = seed[0] * 6364136223846793005 + 1442695040888963407
    return int((seed[0] >> 33 & (1 << 31) - 1) * limit >> 31)


@inner
def acceptance_threshold(seed: Ints, temperature: float) -> float:
    """How much worse a move may be and still be taken."""
    return -temperature * math.log((random_below(seed, 1 << 24) + 1) / (1 << 24))


@inner
def draw_move(seed: Ints, blocks: Ints, opens: int, closes: int) -> Move:
    """A swap of two blocks between two places. Their lengths, one of which may be 0, are drawn."""
    jobs = closes - opens
    reach = NEAR if random_below(seed, 2) else jobs if random_below(seed, 32) == 0 else FAR
    span = 2 + random_below(seed, min(reach, jobs) - 1)
    first = opens + random_below(seed, jobs - span + 1)
    head = min(blocks[random_below(seed, len(blocks))], span - 1)
    tail = min(blocks[random_below(seed, len(blocks))], span - max(head, 1))
    if head + tail == 0:
        head = tail = 1
    return first, first + span, head, tail


@inner
def draw_cheap_move(
    seed: Ints, successors: Ints, sequence: Ints, place: Ints, window: Ints
) -> Move:
    """A swap of two adjacent blocks, in which two of the three new changeovers are short.

    Its span is empty if the jobs drawn give no such swap.
    """
    cut = window[0] + 1 + random_below(seed, window[1] - window[0])
    second = place[successors[sequence[cut - 1], random_below(seed, successors.shape[1])]]
    third = window[1]
    if second and random_below(seed, 16):
        third = place[successors[sequence[second - 1], random_below(seed, successors.shape[1])]]
    if third < cut < second:
        cut, second, third = third, cut, second
    elif second < third < cut:
        cut, second, third = second, third, cut
    if not window[0] <= cut < second < third <= window[1]:
        return 0, 0, 0, 0
    if second - cut < third - second:
        return cut, third, second - cut, 0
    return cut, third, 0, third - second


@per_problem
def cheap_successors(problem: Problem) -> Ints:
    """For each job, some of those with the shortest changeovers after it. None if all are alike."""
    route, count = problem.plant.route, min(SUCCESSORS, problem.jobs - 1)
    if len(route.changeover) == 1:
        return np.zeros((problem.jobs, 0), np.int64)
    minutes = route.changeover.sum(axis=2)[np.ix_(route.grade, route.grade)].astype(float)
    minutes += np.random.default_rng(0).random(minutes.shape)
    np.fill_diagonal(minutes, np.inf)
    return np.ascontiguousarray(np.argsort(minutes, axis=1)[:, :count])


@inner
def apply_move(sequence: Ints, trial: Ints, move: Move) -> None:
    """Fill `trial` over the move's span."""
    first, last, head, tail = move
    for step in range(tail):
        trial[first + step] = sequence[last - tail + step]
    for step in range(last - first - head - tail):
        trial[first + tail + step] = sequence[first + head + step]
    for step in range(head):
        trial[last - head + step] = sequence[first + step]


@inner
def copy(source: Ints, target: Ints, first: int, last: int) -> None:
    for place in range(first, last):
        target[place] = source[place]
