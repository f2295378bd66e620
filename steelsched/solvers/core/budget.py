"""How much a solve, or one part of it, may still spend."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from steelsched.jit import clock

POLL_SECONDS = 0.02
LEAST_TIMED_WORK = 0.005
"""Less work than this says nothing of the machine's speed."""
FASTEST_PACE = 0.5
"""Never expect a unit of work to take fewer seconds."""


@dataclass
class Budget:
    """Work is counted, and the clock only cuts it short: see `SolveOptions`."""

    ends_at: float = math.inf
    work: float = math.inf
    stops: tuple[threading.Event, ...] = ()
    parent: Budget | None = None
    timed_out: threading.Event = field(default_factory=threading.Event)
    spent: float = 0

    @property
    def seconds(self) -> float:
        return max(0, self.ends_at - clock())

    @property
    def expected_work(self) -> float:
        """The work that is left or, with no limit on work, about as much as the time allows."""
        return self.work if self.limits_work else min(self.work, self.seconds)

    @property
    def limits_work(self) -> bool:
        """Whether the whole solve has a limit on work."""
        return self.parent.limits_work if self.parent else self.work < math.inf

    @property
    def stopped(self) -> bool:
        return any(stop.is_set() for stop in self.stops)

    @property
    def over(self) -> bool:
        if self.work <= 0 or self.stopped:
            return True
        if self.seconds == 0:
            self.timed_out.set()
            return True
        return False

    def spend(self, work: float) -> None:
        self.work -= work
        self.spent += work
        if self.parent:
            self.parent.spend(work)

    def part(self, share: float = 1, work: float = math.inf) -> Budget:
        """A share of what is left, and `work` at most. What it spends is spent here too."""
        ends_at = clock() + share * self.seconds
        return Budget(ends_at, min(work, share * self.work), self.stops, self, self.timed_out)

    def for_other_worker(self) -> Budget:
        """The same limits for another core, whose work is not counted here."""
        whole = Budget(work=self.work if self.limits_work else math.inf)
        return Budget(self.ends_at, self.work, self.stops, whole, self.timed_out)

    @contextmanager
    def watching(self, halt: Callable[[], object], grace: float = 0) -> Iterator[None]:
        """Keep calling `halt` once the solve is stopped or `grace` seconds past its time."""
        done = threading.Event()

        def watch() -> None:
            while not done.wait(POLL_SECONDS):
                if self.stopped or clock() > self.ends_at + grace:
                    halt()

        watcher = threading.Thread(target=watch, daemon=True)
        watcher.start()
        try:
            yield
        finally:
            done.set()
            watcher.join()


class Pace:
    """The seconds that a unit of one method's work takes, by which it sizes itself to a time limit.

    Under a limit on work it stays at 1, so that the result does not depend on the machine.
    """

    def __init__(self) -> None:
        self._seconds = 1.0

    def work_in(self, budget: Budget) -> float:
        """The work that the method can expect to do within the budget."""
        return budget.expected_work / self._seconds

    @contextmanager
    def measured(self, budget: Budget) -> Iterator[None]:
        """Take the pace from the work that is spent from the budget meanwhile."""
        started, spent = clock(), budget.spent
        yield
        work = budget.spent - spent
        if work >= LEAST_TIMED_WORK and not budget.limits_work:
            self._seconds = max(FASTEST_PACE, (clock() - started) / work)
