"""A table of jobs or orders whose rows lead to their places in the chart."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from steelsched.model import Order
from steelsched.phrases import moment
from steelsched.report.schedule.assessment import Assessment, job_span
from steelsched.report.table import ReportColumn, ReportTable
from steelsched.report.wording import MISSING

TEXT_COLUMNS = {
    "order",
    "job",
    "needs",
    "makes",
    "grade",
    "status",
    "why",
    "change",
    "waits for",
    "waited for",
}


class ChartFocus(NamedTuple):
    """What the chart shows when a row is chosen: minutes, a job's index, and a due time."""

    first: int
    last: int
    job: int
    due: int | None = None


class LinkedRow(NamedTuple):
    """Cells by heading. An `alert` row is shown in red."""

    cells: Mapping[str, str]
    focus: ChartFocus
    alert: bool = False


class LinkedTable(NamedTuple):
    table: ReportTable
    rows: Sequence[LinkedRow]


def linked_table(name: str, title: str, rows: Iterable[LinkedRow], note: str = "") -> LinkedTable:
    """The table of rows that have the same headings. A column with nothing in it is left out."""
    rows = list(rows)
    headings = [h for h in rows[0].cells if any(row.cells[h] for row in rows)] if rows else []
    columns = [ReportColumn(heading, heading not in TEXT_COLUMNS) for heading in headings]
    cells = [[row.cells[heading] or MISSING for heading in headings] for row in rows]
    return LinkedTable(ReportTable(name, title, columns, cells, note.strip()), rows)


def time_cell(assessment: Assessment, minute: int | None) -> str:
    return "" if minute is None else moment(assessment.instance.start, minute, short=True)


def time_note(assessment: Assessment) -> str:
    return "Times are minutes." if assessment.instance.start is None else "Minutes are in brackets."


def job_focus(assessment: Assessment, job: str) -> ChartFocus:
    """The job in the schedule and its baseline, or the whole horizon if it runs in neither."""
    instance = assessment.instance
    schedules = filter(None, (assessment.schedule, assessment.baseline))
    minutes = [m for s in schedules for m in job_span(instance, job, s) or ()] or [
        0,
        instance.horizon,
    ]
    return ChartFocus(min(minutes), max(minutes), assessment.job_index.get(job, -1))


def order_focus(assessment: Assessment, order: Order, awaited_job: str | None) -> ChartFocus:
    """The order's start and due time, and the job that it waits for."""
    minutes = [order.due, assessment.schedule.order_starts.get(order.name, order.due)]
    if awaited_job is None:
        return ChartFocus(min(minutes), max(minutes), -1, order.due)
    first, last, job, _ = job_focus(assessment, awaited_job)
    return ChartFocus(min(first, *minutes), max(last, *minutes), job, order.due)
