"""Compares whole schedules by what justifies a change of plan."""

from dataclasses import dataclass, field

from steelsched.model import Instance, Objective, Schedule, score
from steelsched.simulation import simulate
from steelsched.solvers import SolveOptions

JUDGED_STARTS = 600_000  # runs x orders, or fewer under one unit of work
TIE = 0.01  # expected late orders


@dataclass(frozen=True)
class Ranking:
    """The objective, then the user's second one, then total tardiness."""

    instance: Instance
    objective: Objective
    options: SolveOptions
    _simulated: list[tuple[Schedule, float]] = field(default_factory=list)

    def value(self, schedule: Schedule, objective: Objective | None = None) -> int | float:
        """The schedule's value under an objective, by default the first."""
        objective, instance, options = objective or self.objective, self.instance, self.options
        if not objective.needs_delays:
            return score(instance, schedule, objective).value
        for known, value in self._simulated:
            if known is schedule:
                return value
        assert options.delays is not None
        starts = JUDGED_STARTS * min(1, options.work or 1)
        runs = min(10_000, max(100, int(starts / len(instance.orders))))
        judged = simulate(instance, schedule, options.delays, runs, options.seed, options.literal)
        self._simulated.append((schedule, value := round(judged.weighted_tardy.mean, 4)))
        return value

    def max_tardiness(self, schedule: Schedule) -> int:
        return score(self.instance, schedule, Objective.MAKESPAN).max_tardiness

    def is_as_good(self, schedule: Schedule, other: Schedule) -> bool:
        """Whether `other` gains nothing over `schedule`."""
        if self.objective.first and (
            later := self.max_tardiness(schedule) - self.max_tardiness(other)
        ):
            return later < 0
        second = [Objective(self.options.then)] if self.options.then else []
        for objective in (self.objective, *second, Objective.TOTAL_TARDINESS):
            loss = objective.sign * (self.value(schedule, objective) - self.value(other, objective))
            if abs(loss) > TIE:
                return loss < 0
        return True
