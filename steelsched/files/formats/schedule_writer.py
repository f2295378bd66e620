"""Writes a schedule, with clock times beside the minutes if the instance has a start."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from steelsched.files.storage.folders import FORMAT
from steelsched.files.storage.output import write_tables
from steelsched.files.tabular.cells import Value
from steelsched.model import (
    Instance,
    Objective,
    Schedule,
    ScheduleKind,
    Summary,
    require_valid,
    score,
)
from steelsched.model.fingerprint import fingerprint
from steelsched.model.objectives import PAPER_OBJECTIVES
from steelsched.phrases import clock

SCHEDULE_TABLES = ("operations", "order_starts", "extra_production", "summary")
SUMMARY_COLUMNS = ("objective", "value", "max_tardiness", "bound", "status", "solver", "seconds")


def write_schedule(
    path: str | Path,
    instance: Instance,
    schedule: Schedule,
    summary: Summary | None = None,
    force: bool = False,
) -> None:
    """Check the schedule and write it.

    For a buffered or executed schedule, pass its plan's summary: the value is worked out anew,
    and the plan's bound and proof are not carried over.
    """
    require_valid(instance, schedule)
    tables = {
        "operations": _operations(instance, schedule),
        "order_starts": _order_starts(instance, schedule),
        "summary": _summary(instance, schedule, summary),
    }
    extra: list[list[Value]] = [
        [job, product, quantity]
        for job, output in schedule.extra.items()
        for product, quantity in output.items()
    ]
    if extra:
        tables["extra_production"] = [["job", "product", "quantity"], *extra]
    kind = "simulation" if schedule.kind is ScheduleKind.EXECUTED else "schedule"
    write_tables(path, tables, kind, SCHEDULE_TABLES, force)


def with_clock(
    instance: Instance, header: Sequence[str], body: Iterable[Sequence[Value]], times: Sequence[str]
) -> list[list[Value]]:
    """The table, and if the instance has a start, NAME_clock for each column of minutes."""
    times = times if instance.start else ()
    positions = [header.index(name) for name in times]
    table: list[list[Value]] = [[*header, *(f"{name}_clock" for name in times)]]
    for row in body:
        minutes = (row[position] for position in positions)
        table.append([*row, *(clock(instance.start, round(float(str(m)))) for m in minutes)])
    return table


def _operations(instance: Instance, schedule: Schedule) -> list[list[Value]]:
    plan = schedule.plan
    times = ["start", "end", *(["planned_start", "planned_end"] if plan else [])]
    jobs = [instance.jobs[position].name for position in schedule.sequence(instance)]
    keys = [(job, stage.name) for job in jobs for stage in instance.stages]
    body: list[list[Value]] = [
        [*key, *schedule.operations[key], *(plan.operations[key] if plan else ())] for key in keys
    ]
    return with_clock(instance, ["job", "stage", *times], body, times)


def _order_starts(instance: Instance, schedule: Schedule) -> list[list[Value]]:
    plans = [schedule, schedule.plan] if schedule.plan else [schedule]
    times = ["start", "planned_start"][: len(plans)]
    body: list[list[Value]] = [
        [order.name, *(plan.order_starts[order.name] for plan in plans)]
        for order in instance.orders
    ]
    return with_clock(instance, ["order", *times], body, times)


def _summary(instance: Instance, schedule: Schedule, said: Summary | None) -> list[list[Value]]:
    row: dict[str, Value] = dict.fromkeys(SUMMARY_COLUMNS)
    row["max_tardiness"] = score(instance, schedule, Objective.MAKESPAN).max_tardiness
    row["status"] = "feasible"
    if said:
        row |= {"objective": said.objective, "solver": said.solver}
        row["seconds"] = round(said.seconds, 3)
        if schedule.kind is ScheduleKind.PLANNED:
            row |= {"value": said.value, "bound": said.bound, "status": said.status}
        elif said.objective in PAPER_OBJECTIVES:
            row["value"] = score(instance, schedule, Objective(said.objective)).value
    row["kind"] = schedule.kind.value
    if schedule.plan:
        row["plan_kind"] = schedule.plan.kind.value
    row |= {"instance": fingerprint(instance), "format": FORMAT}
    return [list(row), list(row.values())]
