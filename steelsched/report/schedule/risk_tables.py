"""The orders that are late or at risk, and the jobs that they wait for."""

from collections import defaultdict

from steelsched.explaining.explanations import Explainer
from steelsched.model import Order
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

FEWEST_ORDERS = 10
MOST_REASONS = 1000  # each takes a pass over the jobs


def late_orders(assessment: Assessment, name: str) -> LinkedTable:
    """The orders that a plan starts late or leaves unfilled, the costliest first."""
    starts, minutes = assessment.schedule.order_starts, assessment.minutes_late
    chosen = [(o, r) for o, r in assessment.orders if minutes[o.name] or o.name not in starts]
    chosen.sort(key=lambda pair: (-pair[0].late_cost * minutes[pair[0].name], pair[0].due))
    weighted = any(order.late_cost != 1 for order, _ in chosen)
    reasons = _reasons(assessment, [order for order, _ in chosen[:MOST_REASONS]])
    rows = (
        LinkedRow(
            {
                "order": order.name,
                "needs": amounts(order.needs),
                "due": time_cell(assessment, order.due),
                "start": time_cell(assessment, starts.get(order.name)) or "unfilled",
                "minutes late": number(minutes[order.name]),
                "cost": number(order.late_cost * minutes[order.name]) if weighted else "",
                "change": assessment.impact.get(order.name, ""),
                "why": reasons.get(order.name, ""),
            },
            order_focus(assessment, order, risk.waits_for),
        )
        for order, risk in chosen
    )
    title = "Late and unfilled orders" if assessment.lateness.unfilled else "Late orders"
    note = time_note(assessment)
    if len(chosen) > MOST_REASONS:
        note += (
            f" The {MOST_REASONS:,} costliest have a reason. The command explain gives the rest."
        )
    return linked_table(name, title, rows, note)


def _reasons(assessment: Assessment, orders: list[Order]) -> dict[str, str]:
    if not orders:
        return {}
    explanations = map(Explainer(assessment.instance, assessment.schedule).explanation, orders)
    return {each.order: f"{each.verdict.capitalize()}. {each.reason}" for each in explanations}


def orders_at_risk(assessment: Assessment, name: str) -> LinkedTable:
    """Every order that delays make late, worst first, then those closest to it if these are few."""
    planned, executed = assessment.plan.order_starts, assessment.executed
    chosen = [
        (order, risk)
        for order, risk in assessment.orders
        if order.name in planned and (executed or not assessment.is_late(order))
    ]
    chosen.sort(key=lambda pair: (-pair[1].late_chance, pair[0].due - pair[1].p95_start))
    rows = []
    for order, risk in chosen[: max(FEWEST_ORDERS, sum(r.late_chance > 0 for _, r in chosen))]:
        start, late = planned[order.name], risk.p95_start - order.due
        cells = {"order": order.name, "needs": amounts(order.needs)}
        if executed:
            cells |= {
                "minutes late": number(late) if late > 0 else "on time",
                "due": time_cell(assessment, order.due),
                "planned start": time_cell(assessment, start if assessment.schedule.plan else None),
                "actual start": time_cell(assessment, risk.p95_start),
                "waited for": risk.waits_for or "",
            }
        else:
            cells |= {
                "chance of being late": percent(risk.late_chance),
                "due": time_cell(assessment, order.due),
                "planned start": time_cell(assessment, start),
                "slack, min": number(order.due - start),
                "start in a bad week": time_cell(assessment, risk.p95_start),
                "waits for": risk.waits_for or "",
            }
        rows.append(LinkedRow(cells, order_focus(assessment, order, risk.waits_for)))
    if executed:
        title = "Late orders, and those closest to it"
        note = "An order waited for the job whose output let it start."
    else:
        title = "Orders most at risk"
        note = (
            "These are on time in the plan. A bad week is one that only 1 run in 20 is worse than. "
            "An order waits for the job whose output most often lets it start."
        )
    return linked_table(name, title, rows, f"{note} {time_note(assessment)}")


def jobs_to_watch(assessment: Assessment, name: str) -> LinkedTable:
    """Every job whose delay makes orders late, the one with the most first."""
    instance, executed = assessment.instance, assessment.executed
    chances = defaultdict(list)
    for order, risk in assessment.orders:
        if risk.waits_for and risk.late_chance and (executed or not assessment.is_late(order)):
            chances[risk.waits_for].append(risk.late_chance)
    rows = []
    for job in sorted(chances, key=lambda job: -sum(chances[job])):
        made = output_of(instance.jobs[assessment.job_index[job]], assessment.schedule)
        span = job_span(instance, job, assessment.schedule)
        cells = {
            "job": job,
            "makes": amounts(made),
            "ended" if executed else "planned end": time_cell(
                assessment, span[1] if span else None
            ),
            "late orders" if executed else "orders at risk": number(len(chances[job])),
            "of them late, on average": "" if executed else number(sum(chances[job]), 1),
        }
        rows.append(LinkedRow(cells, job_focus(assessment, job)))
    if executed:
        return linked_table(name, "Jobs that the late orders waited for", rows)
    return linked_table(name, "Jobs to watch", rows, "Every job that an order at risk waits for.")
