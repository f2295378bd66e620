"""What may hold a job: its own constraints, and those of the unbroken run of jobs before it."""

from heapq import nlargest

from steelsched.explaining.results import Cause, CauseKind
from steelsched.explaining.timetable import Timetable

TRIED_UPSTREAM = 8
"""Of the causes that hold earlier jobs, this many are tried: those that hold their job longest."""


class JobCauses:
    """Candidates only: whether one holds an order too is for the caller to try."""

    def __init__(self, timetable: Timetable) -> None:
        self.timetable = timetable
        self.numbers = {job.name: j for j, job in enumerate(timetable.instance.jobs)}
        self._left_out: dict[int, tuple[int, list[Cause]]] = {}
        self._upstream: list[list[tuple[int, Cause]]] = [[]]

    def upstream(self, place: int) -> list[Cause]:
        """What holds the jobs that this one waits for, directly or through others."""
        table = self.timetable
        for later in range(len(self._upstream), place + 1):
            busy = [cause for cause in table.holds(later) if cause.kind is CauseKind.BUSY]
            found = []
            if busy and table.gain(later, *busy):
                own = (c for c in table.holds(later - 1) if c.kind is not CauseKind.BUSY)
                found = [(gain, cause) for cause in own if (gain := table.gain(later - 1, cause))]
                found += self._upstream[later - 1]
            self._upstream.append(nlargest(TRIED_UPSTREAM, found, key=lambda pair: pair[0]))
        return [cause for _, cause in self._upstream[place]]

    def after_last(self, job: int) -> tuple[int, list[Cause]]:
        """When a job that is left out would end after the last one, and what keeps it out.

        It would end within the horizon without any one of those causes, or else without all of
        them, which are then stages that are full.
        """
        if job not in self._left_out:
            self._left_out[job] = self._after_last(job)
        return self._left_out[job]

    def _after_last(self, job: int) -> tuple[int, list[Cause]]:
        table = self.timetable.followed_by(job)
        place, horizon = len(table.jobs) - 1, table.instance.horizon
        end = int(table.ends[place].max())

        def fits(*causes: Cause) -> bool:
            return bool(table.ends_without(frozenset(causes), place)[place].max() <= horizon < end)

        holds = list(table.holds(place))
        if single := [cause for cause in holds if fits(cause)]:
            return end, single
        full = [cause for cause in holds if cause.kind is CauseKind.BUSY]
        if not fits(*full):
            return end, []
        for cause in list(full):
            if fits(*(rest := [other for other in full if other != cause])):
                full = rest
        return end, full
