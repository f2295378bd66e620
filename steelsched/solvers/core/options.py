"""Which solver to use, and its limits. Light enough to import for `--help`."""

from __future__ import annotations

import math
import threading
from dataclasses import dataclass
from enum import StrEnum
from numbers import Real
from typing import TYPE_CHECKING

from steelsched.errors import InputError

if TYPE_CHECKING:
    from steelsched.model import Objective, Schedule
    from steelsched.simulation import Delays

MOST_WORKERS = 256


class Solver(StrEnum):
    """`cpo` is the paper's model on CP Optimizer. `auto` is the fastest, and needs no licence."""

    AUTO = "auto"
    SEARCH = "search"
    CPSAT = "cpsat"
    CPO = "cpo"
    CPO_COMPACT = "cpo-compact"


@dataclass(frozen=True)
class SolveOptions:
    """A solve ends at a proof, at `time_limit` seconds, at `work`, or when `stop` is set.

    `work` counts steps and not seconds, so it gives the same schedule on every run. One unit is
    about a second of one core. `delays` and `literal` matter to expected-tardy only.

    `then` is a second objective, which breaks the first one's ties. The solve starts from a
    `previous` schedule, and among equally good plans moves the fewest of its jobs.
    """

    solver: Solver = Solver.AUTO
    time_limit: float | None = 20
    work: float | None = None
    workers: int = 1
    seed: int = 0
    delays: Delays | None = None
    literal: bool = False
    cpo_executable: str | None = None
    stop: threading.Event | None = None
    then: Objective | str | None = None
    previous: Schedule | None = None

    def __post_init__(self) -> None:
        if self.solver not in list(Solver):
            raise InputError(f"The solvers are {', '.join(Solver)}, not {self.solver}.")
        if self.time_limit is None and self.work is None:
            raise InputError("A solve needs a time limit or a work budget.")
        for name, limit in (("time limit", self.time_limit), ("work budget", self.work)):
            if limit is not None and not (isinstance(limit, Real) and 0 < limit < math.inf):
                raise InputError(f"The {name} must be a number above 0, not {limit}.")
        for name in ("workers", "seed"):
            value = getattr(self, name)
            if isinstance(value, bool) or not isinstance(value, Real) or value % 1:
                raise InputError(f"`{name}` must be a whole number, not {value!r}.")
            object.__setattr__(self, name, math.floor(value))
        if not 1 <= self.workers <= MOST_WORKERS:
            raise InputError(f"Workers must be from 1 to {MOST_WORKERS}, not {self.workers}.")
        if self.seed < 0:
            raise InputError(f"The seed must be 0 or more, not {self.seed}.")
