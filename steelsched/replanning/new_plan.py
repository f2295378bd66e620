"""A new plan for the rest of the week. The past stands, and as few jobs as possible move."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from steelsched.errors import InputError
from steelsched.limits import MAX_MINUTES
from steelsched.model import Instance, Objective, Schedule, ScheduleKind, Solution
from steelsched.model.checker import begun_jobs, past_breaches, require_valid
from steelsched.model.values import described, whole_argument
from steelsched.model.well_formed import well_formed, well_formed_schedule
from steelsched.phrases import counted, listed
from steelsched.replanning.actuals import Actuals, require_sound
from steelsched.replanning.changes import Change, changes_between, missed_orders, moved_between
from steelsched.replanning.old_plan import require_replannable
from steelsched.replanning.past import past_of
from steelsched.replanning.remainder import Remainder
from steelsched.replanning.solving import best_of_rest
from steelsched.solvers import SolveOptions

SHOWN_BREACHES = 5


@dataclass(frozen=True)
class Replan:
    """The new plan, the `previous` one, and what the news does to that if its sequence is `kept`.

    `newly_late` are late or unfilled now, and were not in the previous plan. `saved` are on time
    now, and are not if the sequence is kept. `kept` may pass the horizon.
    """

    solution: Solution
    previous: Schedule
    kept: Schedule
    moved: tuple[str, ...]
    changes: tuple[Change, ...]
    newly_late: tuple[str, ...]
    saved: tuple[str, ...]

    @property
    def schedule(self) -> Schedule:
        return self.solution.schedule

    @property
    def notes(self) -> tuple[str, ...]:
        return self.solution.notes

    def __repr__(self) -> str:
        moved, late = counted(len(self.moved), "job"), counted(len(self.newly_late), "order")
        return f"<Replan at {self.schedule.now}: {moved} moved, {late} newly late>"


def replan(
    instance: Instance,
    plan: Schedule,
    now: int,
    objective: Objective | str,
    options: SolveOptions | None = None,
    actuals: Actuals | None = None,
    previous_dues: Mapping[str, int] | None = None,
) -> Replan:
    """The best plan for `instance`, the week as it is known at minute `now`.

    `plan` may have been made for an earlier version of it. Where the `actuals` are silent, the
    plan has run with no further delay. `previous_dues` are the due times that it was made for,
    where they have changed since: they decide which orders were late already.
    """
    instance, plan = well_formed(instance), well_formed_schedule(plan)
    now = whole_argument("now", now, -MAX_MINUTES, MAX_MINUTES)
    options, actuals = options or SolveOptions(), Actuals() if actuals is None else actuals
    if not isinstance(actuals, Actuals):
        raise InputError(
            f"The actuals must be Actuals, not {described(actuals)}. "
            "Actuals.until(schedule, now) takes them from a schedule."
        )
    require_replannable(instance, plan, now)
    require_sound(actuals, instance, now)
    past, notes = past_of(instance, plan, now, actuals)
    remainder = Remainder(instance, past)
    solution, kept = best_of_rest(remainder, plan, objective, options)
    schedule = solution.schedule
    if plan.kind is ScheduleKind.BUFFERED and schedule is not kept:
        notes.append("the buffers were sized for the old plan; buffer the new one again")
    require_valid(instance, schedule)
    notes += _breach_notes(instance, plan, schedule)
    solution = replace(solution, notes=(*notes, *solution.notes))
    return _compared(instance, solution, plan, kept, previous_dues or {})


def _breach_notes(instance: Instance, plan: Schedule, schedule: Schedule) -> Iterator[str]:
    """What the past breaks. What an earlier replan held as a fact is only counted."""
    facts = begun_jobs(plan)
    held = {key: times for key, times in plan.operations.items() if key[0] in facts}
    earlier = replace(schedule, operations={**schedule.operations, **held}, now=plan.now)
    breaches, known = past_breaches(instance, schedule), set(past_breaches(instance, earlier))
    if new := [breach for breach in breaches if breach not in known]:
        heading = "work begun before now breaks the plant's rules, and is kept as a fact:"
        yield listed(heading, new, SHOWN_BREACHES)
    if old := len(breaches) - len(new):
        yield f"work begun before the last replan has {counted(old, 'broken rule')}; see `check`"


def _compared(
    instance: Instance, solution: Solution, plan: Schedule, kept: Schedule, dues: Mapping[str, int]
) -> Replan:
    schedule = solution.schedule
    missed = dict.fromkeys(missed_orders(instance, schedule))
    missed_before = {
        order.name
        for order in instance.orders
        if (order.name in plan.order_starts or order.name in dues)
        and plan.order_starts.get(order.name, math.inf) > dues.get(order.name, order.due)
    }
    return Replan(
        solution,
        plan,
        kept,
        moved_between(plan, schedule, instance),
        changes_between(plan, schedule, instance),
        tuple(order for order in missed if order not in missed_before),
        tuple(order for order in missed_orders(instance, kept) if order not in missed),
    )
