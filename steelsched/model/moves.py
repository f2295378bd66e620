"""How far one job sequence is from another."""

from bisect import bisect
from collections.abc import Hashable, Sequence
from typing import TypeVar

Name = TypeVar("Name", bound=Hashable)


def moved_jobs(old: Sequence[Name], new: Sequence[Name]) -> list[Name]:
    """The fewest jobs to take out of `old` for it to agree with `new`, in their old order.

    A job that `new` lacks is one of them, so leave cancelled jobs out of `old`.
    """
    place = {job: number for number, job in enumerate(old)}
    tails: list[int] = []
    before: dict[int, int] = {}
    for number in (place[job] for job in new if job in place):
        at = bisect(tails, number)
        before[number] = tails[at - 1] if at else -1
        tails[at : at + 1] = [number]
    kept, number = set(), tails[-1] if tails else -1
    while number >= 0:
        kept.add(number)
        number = before[number]
    return [job for number, job in enumerate(old) if number not in kept]
