"""The lists of all jobs and of all orders."""

from collections.abc import Iterator

from steelsched.report.schedule.assessment import Assessment, job_span, output_of
from steelsched.report.schedule.linked_table import (
    LinkedRow,
    LinkedTable,
    job_focus,
    linked_table,
    order_focus,
    time_cell,
    time_note,
)
from steelsched.report.wording import amounts, number, percent


def all_jobs(assessment: Assessment, name: str) -> LinkedTable:
    """The jobs in sequence, then those that are carried over."""
    note = "A job starts with its first operation, and its output is in stock at its end."
    return linked_table(name, "All jobs", _job_rows(assessment), f"{note} {time_note(assessment)}")


def all_orders(assessment: Assessment, name: str) -> LinkedTable:
    """The orders by start, then those that are unfilled."""
    return linked_table(name, "All orders", _order_rows(assessment), time_note(assessment))


def _job_rows(assessment: Assessment) -> Iterator[LinkedRow]:
    instance, schedule = assessment.instance, assessment.schedule
    left_out = set(assessment.lateness.carried_over)
    jobs = [*(job for _, job in assessment.jobs), *(j for j in instance.jobs if j.name in left_out)]
    for position, job in enumerate(jobs, 1):
        start, end = job_span(instance, job.name, schedule) or (None, None)
        begun = start is not None and start < (schedule.now or 0)
        cells = {
            "job": job.name,
            "position": "" if start is None else number(position),
            "status": "carried over" if start is None else "begun" if begun else "",
            "grade": job.grade or "",
            "makes": amounts(output_of(job, schedule), most=len(instance.products)),
            "not before": time_cell(assessment, job.not_before or None),
            "start": time_cell(assessment, start),
            "end": time_cell(assessment, end),
        }
        yield LinkedRow(cells, job_focus(assessment, job.name), alert=start is None)


def _order_rows(assessment: Assessment) -> Iterator[LinkedRow]:
    starts = assessment.schedule.order_starts
    weighted = any(order.late_cost != 1 for order in assessment.instance.orders)
    for order, risk in sorted(
        assessment.orders,
        key=lambda pair: (pair[0].name not in starts, starts.get(pair[0].name, 0), pair[0].due),
    ):
        start, late = starts.get(order.name), assessment.minutes_late[order.name]
        on_time = start is not None and not late
        cells = {
            "order": order.name,
            "status": "on time" if on_time else "unfilled" if start is None else "late",
            "change": assessment.impact.get(order.name, ""),
            "needs": amounts(order.needs, most=len(order.needs)),
            "release": time_cell(assessment, order.release),
            "due": time_cell(assessment, order.due),
            "start": time_cell(assessment, start),
            "minutes late": number(late) if late else "",
            "late_cost": number(order.late_cost) if weighted else "",
            "chance of being late": percent(risk.late_chance) * (on_time and assessment.simulated),
            "waits for": risk.waits_for or "",
        }
        yield LinkedRow(cells, order_focus(assessment, order, risk.waits_for), alert=not on_time)
