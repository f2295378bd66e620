"""Whether a solver's summary still describes a schedule."""

from steelsched.errors import InputError
from steelsched.model.instance import Instance
from steelsched.model.objectives import Objective, score
from steelsched.model.schedule import Schedule, ScheduleKind, Summary
from steelsched.model.values import described


def require_fitting_summary(instance: Instance, schedule: Schedule, summary: object) -> None:
    """Raise InputError unless the summary is None, or gives the scores of this valid schedule.

    A buffered schedule keeps the summary of the plan that it came from, so its scores may differ.
    """
    if summary is None:
        return
    if not isinstance(summary, Summary):
        raise InputError(
            f"A Summary is needed, such as solve(...).summary, not {described(summary)}."
        )
    plan = schedule.plan or schedule
    if plan.kind is not ScheduleKind.PLANNED:
        return
    scored = [o for o in Objective if o.criterion.cost and o == summary.objective.split(">")[0]]
    tardiness, value = score(instance, plan, scored[0] if scored else Objective.MAKESPAN)
    figures = [("max_tardiness", summary.max_tardiness, tardiness)]
    figures += [(str(objective), summary.value, value) for objective in scored]  # type: ignore[misc]
    for label, claimed, actual in figures:
        if claimed != actual:
            raise InputError(
                f"The summary does not fit the schedule: it gives {label} as {claimed:,}, but the "
                f"schedule has {actual:,}. Leave the summary out for a schedule that was changed."
            )
