"""What both annealers share: random numbers, penalties, and the one move on a job sequence."""

import math

from steelsched.jit import inner
from steelsched.model.arrays import Ints, ints

OVERRUN_WEIGHT = 8  # a minute past the horizon, in minutes past a deadline
BREACH = 10  # minutes added to every missed deadline, so that a near miss still counts
NEAR, FAR = 8, 48  # most moves span a few jobs, and some about a week of them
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
