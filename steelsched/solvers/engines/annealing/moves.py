"""What both annealers share: random numbers, penalties, and the one move on a job sequence."""

import math

from steelsched.jit import inner
from steelsched.model.arrays import Ints

OVERRUN_WEIGHT = 8  # a minute past the horizon, in minutes past a deadline
BREACH = 10  # minutes added to every missed deadline, so that a near miss still counts
NEAR, FAR = 8, 48  # most moves span a few jobs, and some about a week of them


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
def exchange(sequence: Ints, trial: Ints, seed: Ints, opens: int, closes: int) -> tuple[int, int]:
    """Swap two runs of up to three jobs, one of which may be empty, between two places.

    Fills `trial` over the span that it returns.
    """
    jobs = closes - opens
    reach = NEAR if random_below(seed, 2) else jobs if random_below(seed, 32) == 0 else FAR
    span = 2 + random_below(seed, min(reach, jobs) - 1)
    first = opens + random_below(seed, jobs - span + 1)
    head = min((0, 0, 1, 1, 1, 1, 2, 3)[random_below(seed, 8)], span - 1)
    tail = min((0, 0, 1, 1, 1, 1, 2, 3)[random_below(seed, 8)], span - head)
    if head + tail == 0:
        head = tail = 1
    for step in range(tail):
        trial[first + step] = sequence[first + span - tail + step]
    for step in range(span - head - tail):
        trial[first + tail + step] = sequence[first + head + step]
    for step in range(head):
        trial[first + span - head + step] = sequence[first + step]
    return first, first + span


@inner
def copy(source: Ints, target: Ints, first: int, last: int) -> None:
    for place in range(first, last):
        target[place] = source[place]
