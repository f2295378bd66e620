"""What a plant reports of the week so far."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, fields, replace

from steelsched.errors import InputError
from steelsched.limits import MAX_MINUTES
from steelsched.model import Instance, Schedule
from steelsched.model.checker import begun_jobs
from steelsched.model.values import described, whole_argument
from steelsched.phrases import did_you_mean, listed, moment

Times = Mapping[tuple[str, str], int]


@dataclass(frozen=True)
class Actuals:
    """Real minutes by (job, stage) and by order. Any of them may be missing.

    `expected_ends` are for operations that have not ended, and may lie in the future.
    """

    starts: Times = field(default_factory=dict)
    ends: Times = field(default_factory=dict)
    order_starts: Mapping[str, int] = field(default_factory=dict)
    expected_ends: Times = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name in (each.name for each in fields(self)):
            if not isinstance(times := getattr(self, name), Mapping):
                raise InputError(f"The actual {name} must be a mapping, not {described(times)}.")
            minutes = {
                key: whole_argument(f"The actual {name}[{key!r}]", minute, 0, MAX_MINUTES)
                for key, minute in times.items()
            }
            object.__setattr__(self, name, minutes)

    @classmethod
    def until(cls, schedule: Schedule, now: int) -> "Actuals":
        """What a schedule has begun before `now`. An end after it is an expected one."""
        begun = begun_jobs(replace(schedule, now=now))
        operations = [(key, times) for key, times in schedule.operations.items() if key[0] in begun]
        return cls(
            {key: start for key, (start, _) in operations if start < now},
            {key: end for key, (_, end) in operations if end <= now},
            {order: start for order, start in schedule.order_starts.items() if start < now},
            {key: end for key, (_, end) in operations if end > now},
        )

    @property
    def jobs(self) -> set[str]:
        """The jobs of which anything is reported."""
        return {job for job, _ in (*self.starts, *self.ends, *self.expected_ends)}


def require_sound(actuals: Actuals, instance: Instance, now: int) -> None:
    """Raise InputError if the actuals name what the instance lacks, or cannot be true at `now`."""
    if faults := list(_faults(actuals, instance, now)):
        raise InputError(listed("The actuals cannot be used:", faults))


def _faults(actuals: Actuals, instance: Instance, now: int) -> Iterator[str]:
    jobs, stages = {job.name for job in instance.jobs}, {stage.name for stage in instance.stages}
    ends, after_now = {**actuals.expected_ends, **actuals.ends}, moment(instance.start, now)
    for key in {**actuals.starts, **ends}:
        if not (isinstance(key, tuple) and len(key) == 2):
            yield f"an operation is a pair (job, stage), not {described(key)}"
            continue
        yield from _unknown("job", key[0], jobs)
        yield from _unknown("stage", key[1], stages)
        what, start = f"job {key[0]} at {key[1]}", actuals.starts.get(key, -1)
        if (last := max(start, actuals.ends.get(key, 0))) > now:
            yield f"{what} has the time {last:,}, which is after now, {after_now}"
        elif key in ends and ends[key] <= max(start, 0):
            yield f"{what} ends at {ends[key]:,}, which is not after its start"
    orders = {order.name for order in instance.orders}
    for order, start in actuals.order_starts.items():
        yield from _unknown("order", order, orders)
        if start > now:
            yield f"order {order} starts at {start:,}, which is after now, {after_now}"


def _unknown(kind: str, name: str, known: Collection[str]) -> Iterator[str]:
    if name not in known:
        yield f"the instance has no {kind} {name!r}{did_you_mean(str(name), known)}"
