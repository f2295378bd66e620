"""The orders most at risk, and the jobs that they wait for."""

from collections import Counter
from typing import NamedTuple

from steelsched.model import Instance, Order
from steelsched.phrases import moment
from steelsched.report.schedule.assessment import Assessment, arrival_of, output_of
from steelsched.report.table import ReportColumn, ReportTable
from steelsched.report.wording import MISSING, amounts, number, percent
from steelsched.simulation import OrderRisk

FEWEST_ORDERS, MOST_ORDERS = 10, 1000
MOST_JOBS = 5


class ChartFocus(NamedTuple):
    """What the chart shows when a table's row is chosen: a stretch, a job's index, a due time."""

    first: int
    last: int
    job: int
    due: int = -1


class LinkedTable(NamedTuple):
    table: ReportTable
    focus: list[ChartFocus]


def ranked(instance: Instance, assessment: Assessment) -> list[tuple[Order, OrderRisk]]:
    """Every order that can be late, worst first, then those closest to it if these are few."""
    orders = sorted(
        zip(instance.orders, assessment.risks, strict=True),
        key=lambda pair: (-pair[1].late_chance, pair[0].due - pair[1].p95_start),
    )
    return orders[: max(FEWEST_ORDERS, sum(risk.late_chance > 0 for risk in assessment.risks))]


def orders_at_risk(instance: Instance, assessment: Assessment, name: str) -> LinkedTable:
    jobs = {job.name: index for index, job in enumerate(instance.jobs)}
    rows, focus = [], []
    worst = ranked(instance, assessment)
    for order, risk in worst[:MOST_ORDERS]:
        planned = assessment.plan.order_starts[order.name]
        due, plan, start = (
            moment(instance.start, m, short=True) for m in (order.due, planned, risk.p95_start)
        )
        if assessment.executed:
            plan = plan if assessment.schedule.plan else MISSING
            late = risk.p95_start - order.due
            cells = [number(late) if late > 0 else "on time", due, plan, start]
        else:
            cells = [percent(risk.late_chance), due, plan, number(order.due - planned), start]
        rows.append([order.name, amounts(order.needs), *cells, risk.waits_for or MISSING])
        minutes = [order.due, planned, risk.p95_start]
        if risk.waits_for:
            minutes.append(
                assessment.plan.operations[risk.waits_for, instance.stages[0].name].start
            )
        focus.append(
            ChartFocus(min(minutes), max(minutes), jobs.get(risk.waits_for or "", -1), order.due)
        )
    if assessment.executed:
        title, waits = "Late orders, and those closest to it", "waited for"
        numeric = ["minutes late", "due", "planned start", "actual start"]
        note = "An order waited for the job whose output let it start."
    else:
        title, waits = "Orders most at risk", "waits for"
        numeric = ["chance late", "due", "planned start", "slack", "95% start by"]
        note = (
            "Slack is the minutes from the planned start to the due time. An order waits for the "
            "job whose output most often lets it start."
        )
    if len(worst) > MOST_ORDERS:
        note += f" These are the worst {MOST_ORDERS:,} of {len(worst):,}."
    note += " Times are minutes." if instance.start is None else " Minutes are in brackets."
    columns = [
        ReportColumn("order"),
        ReportColumn("needs"),
        *(ReportColumn(n, True) for n in numeric),
        ReportColumn(waits),
    ]
    return LinkedTable(ReportTable(name, title, columns, rows, note), focus)


def jobs_to_watch(instance: Instance, assessment: Assessment, name: str) -> LinkedTable:
    late: dict[str, float] = {}
    waiting: Counter[str] = Counter()
    for risk in assessment.risks:
        if risk.waits_for and risk.late_chance:
            late[risk.waits_for] = late.get(risk.waits_for, 0) + risk.late_chance
            waiting[risk.waits_for] += 1
    worst = sorted(enumerate(instance.jobs), key=lambda pair: -late.get(pair[1].name, 0))
    rows, focus = [], []
    for index, job in worst[: min(MOST_JOBS, len(late))]:
        start = assessment.plan.operations[job.name, instance.stages[0].name].start
        end = arrival_of(instance, job.name, assessment.schedule)
        made = amounts(output_of(job, assessment.schedule))
        row = [job.name, made, moment(instance.start, end, short=True), number(waiting[job.name])]
        rows.append(row if assessment.executed else [*row, number(late[job.name], 1)])
        focus.append(ChartFocus(start, end, index))
    if assessment.executed:
        title, numeric = "Jobs that the late orders waited for", ["ended", "late orders"]
    else:
        title, numeric = "Jobs to watch", ["planned end", "orders at risk", "expected late"]
    columns = [
        ReportColumn("job"),
        ReportColumn("makes"),
        *(ReportColumn(heading, True) for heading in numeric),
    ]
    return LinkedTable(ReportTable(name, title, columns, rows), focus)
