"""Reads a schedule, whether steelsched wrote it or a planner did."""

from collections.abc import Collection
from pathlib import Path

from steelsched.errors import CheckError, InputError
from steelsched.files.formats.instance_reader import read_output
from steelsched.files.formats.schedule_writer import SCHEDULE_TABLES, SUMMARY_COLUMNS
from steelsched.files.formats.settings import choice, require_known_format
from steelsched.files.storage.folders import edited_files, require_complete
from steelsched.files.tabular import dates
from steelsched.files.tabular.problems import Place, Problems
from steelsched.files.tabular.source import Source
from steelsched.files.tabular.table import Row, Table
from steelsched.files.tabular.workbook_writer import is_unedited
from steelsched.model import Instance, Operation, Schedule, ScheduleKind, Summary, check
from steelsched.model.fingerprint import fingerprint
from steelsched.phrases import clock, listed

KINDS = [kind.value for kind in ScheduleKind]
PLANNED = ("planned_start", "planned_end")


def read_schedule(path: str | Path, instance: Instance, checked: bool = True) -> Schedule:
    """The schedule. Unless `checked` is False, CheckError tells each rule that it breaks."""
    problems = Problems()
    source = Source(path, problems)
    require_complete(source.path)
    if not any(map(source.has, SCHEDULE_TABLES)):
        raise InputError(f"{path} is not a schedule: it has no operations and order_starts tables")
    summary = _summary_row(source)
    operations = source.table("operations", ["job", "stage", "start", "end"], PLANNED)
    starts = source.table("order_starts", ["order", "start"], PLANNED[:1])
    jobs = {job.name for job in instance.jobs}
    added = source.table("extra_production", ["job", "product", "quantity"], needed=False)
    extra = read_output(added, jobs, "the instance", instance.products)

    has_plan = all(map(operations.has, PLANNED)) and starts.has(PLANNED[0])
    kind = ScheduleKind.BUFFERED if extra else ScheduleKind.PLANNED
    plan = None
    actual, planned = _operations(operations, instance, jobs, has_plan)
    order_starts, planned_starts = _order_starts(starts, instance, has_plan)
    if has_plan:
        plan = Schedule(planned, planned_starts, extra, _kind(summary, "plan_kind", kind))
        kind = ScheduleKind.EXECUTED
    schedule = Schedule(actual, order_starts, extra, _kind(summary, "kind", kind), plan)

    other = _is_for_other_instance(summary, instance)
    misfit = (
        f"{path} was made for another instance, or this one has changed since. It has "
        f"{_count(operations, 'job'):,} jobs and {_count(starts, 'order'):,} orders; the instance "
        f"has {len(jobs):,} and {len(instance.orders):,}:"
    )
    unmarked = not (summary and summary.text("instance"))
    foreign = unmarked and operations.ok and starts.ok and _count(operations, "job", jobs) > 1
    problems.raise_any(misfit if other or foreign else "")
    breaches = check(instance, schedule) if checked or other else []
    if other and any(breach.equation in (None, 11) for breach in breaches):
        raise InputError(listed(misfit, breaches, most=10))
    if other:
        problems.note(Place(str(path)), "it was made for another instance, or an earlier version")
    if checked and breaches:
        raise CheckError(listed(f"{path} breaks the plant's rules:", breaches))
    return schedule


def read_summary(path: str | Path, instance: Instance | None = None) -> Summary | None:
    """What the solver claimed. None if nothing, or if the schedule or instance has changed."""
    with Problems() as problems:
        source = Source(path, problems)
        if _was_edited(source.path) or not (row := _summary_row(source)):
            return None
        if instance is not None and _is_for_other_instance(row, instance):
            return None
        if not all(row.text(column) for column in ("objective", "value", "max_tardiness")):
            return None
        return Summary(
            row.text("objective"),
            _number(row, "value"),
            row.whole("max_tardiness"),
            _number(row, "bound") if row.text("bound") else None,
            "optimal" if row.text("status") == "optimal" else "feasible",
            row.text("solver"),
            _number(row, "seconds") if row.text("seconds") else 0.0,
        )


def _was_edited(path: Path) -> bool:
    if path.is_dir():
        return bool(edited_files(path))
    return not any(is_unedited(path.read_bytes(), kind) for kind in ("schedule", "simulation"))


def _number(row: Row, column: str) -> int | float:
    """A summary's number. Only programs write a summary, so a point is the decimal mark."""
    for kind in (int, float):
        try:
            return kind(row.text(column))
        except ValueError:
            continue
    return row.decimal(column)


def _summary_row(source: Source) -> Row | None:
    more = [*SUMMARY_COLUMNS[1:], "kind", "plan_kind", "instance", "format"]
    row = next(iter(source.table("summary", ["objective"], more, needed=False)), None)
    if row:
        require_known_format(row, "format")
    return row


def _is_for_other_instance(summary: Row | None, instance: Instance) -> bool:
    return summary is not None and summary.text("instance") not in ("", fingerprint(instance))


def _kind(summary: Row | None, column: str, default: ScheduleKind) -> ScheduleKind:
    said = summary and summary.text(column) and choice(summary, column, KINDS)
    return ScheduleKind(said) if said else default


def _count(table: Table, column: str, but: Collection[str] = ()) -> int:
    return len({row.text(column) for row in table}.difference(but))


def _minute(row: Row, column: str, instance: Instance) -> int:
    minute = row.minute(column, instance.start)
    shown = dates.parse_date(row.text(f"{column}_clock")).readings.values()
    if row.ok and instance.start and shown and clock(instance.start, minute) not in shown:
        row.note(f"{column}_clock", f"this is not minute {minute}; only the column {column} counts")
    return minute


def _operations(
    table: Table, instance: Instance, jobs: set[str], has_plan: bool
) -> tuple[dict[tuple[str, str], Operation], dict[tuple[str, str], Operation]]:
    stages = {stage.name for stage in instance.stages}
    actual, planned = {}, {}
    for row in table:
        job, stage = row.name("job", jobs), row.name("stage", stages)
        row.is_first(job=job, stage=stage)
        actual[job, stage] = Operation(*(_minute(row, c, instance) for c in ("start", "end")))
        if has_plan:
            planned[job, stage] = Operation(*(_minute(row, c, instance) for c in PLANNED))
    return actual, planned


def _order_starts(
    table: Table, instance: Instance, has_plan: bool
) -> tuple[dict[str, int], dict[str, int]]:
    orders = {order.name for order in instance.orders}
    actual, planned = {}, {}
    for row in table:
        row.is_first(order=(order := row.name("order", orders)))
        actual[order] = _minute(row, "start", instance)
        if has_plan:
            planned[order] = _minute(row, PLANNED[0], instance)
    return actual, planned
