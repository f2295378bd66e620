"""How much of its limit an expansion has used."""

import math
import time


class Meter:
    """Counts seconds or, if there is a limit on `work`, units of work of about a second each.

    Work is the same on every run. A time limit then only cuts the search short.
    """

    def __init__(self, time_limit: float | None, work: float | None) -> None:
        self.counts_work = work is not None
        self.limit = work or time_limit or math.inf
        self._began, self._spent = time.monotonic(), 0.0
        self._ends_at = self._began + (time_limit or math.inf)

    def now(self) -> float:
        """The seconds or the work used so far."""
        clock = time.monotonic()
        if not self.counts_work:
            return clock - self._began
        return self._spent if clock < self._ends_at else self.limit + clock - self._ends_at

    def left(self, until: float) -> float:
        """What remains before `now()` reaches this reading."""
        return max(0, until - self.now())

    def seconds_left(self) -> float:
        """What remains of the time limit."""
        return max(0, self._ends_at - time.monotonic())

    def spend(self, work: float) -> None:
        self._spent += work
