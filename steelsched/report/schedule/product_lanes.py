"""A lane for each product: its stock, and below it the orders that take it."""

from collections import defaultdict
from typing import Any, NamedTuple

from steelsched.model import Instance, Order, Quantity, Schedule
from steelsched.phrases import counted, first_few
from steelsched.report.schedule import marks
from steelsched.report.schedule.assessment import job_span, output_of
from steelsched.report.schedule.lanes import SPACE, Lanes
from steelsched.report.wording import percent, quantity
from steelsched.simulation import OrderRisk

STOCK, MARKERS = 34, 18  # pixels
NAMED_ORDERS = 12

Group = list[tuple[Order, OrderRisk]]


class StockLevel(NamedTuple):
    """A product's stock in one minute: after all that arrives, then after the orders."""

    minute: int
    high: Quantity
    left: Quantity


def stock_levels(instance: Instance, schedule: Schedule) -> dict[str, list[StockLevel]]:
    """Each product's stock at minute 0 and at every change."""
    added: dict[str, dict[int, Quantity]] = {p: defaultdict(int) for p in instance.products}
    taken: dict[str, dict[int, Quantity]] = {p: defaultdict(int) for p in instance.products}
    for receipt in instance.receipts:
        added[receipt.product][receipt.arrives] += receipt.quantity
    for job in instance.jobs:
        if span := job_span(instance, job.name, schedule):
            for product, made in output_of(job, schedule).items():
                added[product][span[1]] += made
    for order in instance.orders:
        if order.name in schedule.order_starts:
            for product, needed in order.needs.items():
                taken[product][schedule.order_starts[order.name]] += needed
    levels: dict[str, list[StockLevel]] = {product: [] for product in instance.products}
    for product, history in levels.items():
        left = instance.stock.get(product, 0)
        for minute in sorted({0, *added[product], *taken[product]}):
            high = left + added[product][minute]
            left = high - taken[product][minute]
            history.append(StockLevel(minute, high, left))
    return levels


def add_product_lanes(lanes: Lanes) -> None:
    schedule = lanes.assessment.schedule
    actual = stock_levels(lanes.instance, schedule)
    planned = stock_levels(lanes.instance, schedule.plan) if schedule.plan else {}
    for product in lanes.colours:
        _add_stock(lanes, product, actual[product], planned.get(product, []))
        _add_orders(lanes, product)


def _add_stock(
    lanes: Lanes, product: str, actual: list[StockLevel], planned: list[StockLevel]
) -> None:
    peak = max(level.high for level in [*actual, *planned])
    floor = lanes.height + STOCK
    lane = {"lane": len(lanes.labels), "floor": floor, "colour": lanes.colours[product]}

    def point(minute: int, stock: Quantity) -> dict[str, Any]:
        return lane | {"start": minute, "top": floor - STOCK * float(max(stock, 0) / (peak or 1))}

    lanes.labels.append((floor - STOCK / 2, [product, f"peak {quantity(peak)}"]))
    lanes.data["floors"].append(lane)
    before: Quantity = 0
    for level, until in zip(actual, [*(a.minute for a in actual[1:]), lanes.end], strict=True):
        if level.high > before:
            lanes.data["arrivals"].append(point(level.minute, level.high))
        if (before := level.left) > 0:
            tip = {"title": f"Stock of {product}", "Quantity": quantity(level.left)}
            tip |= {"From": lanes.time(level.minute), "To": lanes.time(until)}
            lanes.data["stock"].append(point(level.minute, level.left) | {"end": until, "tip": tip})
    for level in [*planned, *(last._replace(minute=lanes.end) for last in planned[-1:])]:
        lanes.data["plan_stock"].append(point(level.minute, level.left))
    for receipt in lanes.instance.receipts:
        if receipt.product == product and receipt.arrives <= lanes.end:
            tip = {"title": f"Stock of {product} arrives", "Quantity": quantity(receipt.quantity)}
            row = {"start": receipt.arrives, "top": lanes.height + 4}
            lanes.add(
                "receipts", marks.RECEIPT, row | {"tip": tip | {"At": lanes.time(receipt.arrives)}}
            )
    lanes.height = floor


def _add_orders(lanes: Lanes, product: str) -> None:
    """Add one marker for the orders that start in the same minute, as in the paper's Fig. 7."""
    schedule = lanes.assessment.schedule
    row = lanes.height + MARKERS / 2 + 2 + (MARKERS if schedule.plan else 0)
    started: dict[int, Group] = defaultdict(list)
    unfilled: dict[int, Group] = defaultdict(list)
    moves = set()
    for order, risk in lanes.assessment.orders:
        if product not in order.needs:
            continue
        if (start := schedule.order_starts.get(order.name)) is None:
            unfilled[min(max(order.due, 0), lanes.end)].append((order, risk))
            continue
        started[start].append((order, risk))
        if schedule.plan and order.name in schedule.plan.order_starts:
            moves.add((schedule.plan.order_starts[order.name], start))
    for planned, start in sorted(moves):
        link = {"start": planned, "end": start, "top": lanes.height + MARKERS / 3, "bottom": row}
        lanes.data["links"].append(
            link | {"first": min(planned, start), "last": max(planned, start)}
        )
    for groups in (started, unfilled) if unfilled else (started,):
        minutes, markers = sorted(groups), []
        for index, minute in enumerate(minutes):
            beside = minutes[max(0, index - 1) : index + 2]
            room = min((abs(m - minute) for m in beside if m != minute), default=lanes.end)
            rank, marker = _marker(lanes, product, groups[minute])
            markers.append((rank, minute, marker | {"start": minute, "row": row, "room": room}))
        for rank, _, marker in sorted(markers):
            lanes.add("starts", marks.ORDER_MARKS[rank], marker)
        row += MARKERS - 2
    lanes.height = int(row - MARKERS / 2 + SPACE + 2)


def _marker(lanes: Lanes, product: str, group: Group) -> tuple[int, dict[str, Any]]:
    """The index of the group's mark in ORDER_MARKS, and its count and tooltip."""
    assessment = lanes.assessment
    worst, risk = min(group, key=lambda pair: (-pair[1].late_chance, pair[0].due))
    start = assessment.schedule.order_starts.get(worst.name)
    late = [order.name for order, _ in group if assessment.is_late(order)]
    tip = {
        "title": f"{counted(len(group), 'order')} of {product}",
        "Start": "unfilled" if start is None else lanes.time(start),
        "Quantity": quantity(sum(order.needs[product] for order, _ in group)),
        "Orders": first_few([order.name for order, _ in group], NAMED_ORDERS),
        "First due": lanes.time(min(order.due for order, _ in group)),
    }
    rank = sum(risk.late_chance >= limit for limit in marks.RISK_LIMITS)
    if start is None:
        rank = marks.ORDER_MARKS.index(marks.UNFILLED)
    elif late:
        rank, tip["Late"] = marks.ORDER_MARKS.index(marks.LATE), first_few(late, NAMED_ORDERS)
    elif risk.late_chance:
        tip["Most at risk"] = f"{worst.name}, late in {percent(risk.late_chance)} of runs"
    if risk.waits_for:
        tip["Waits for"] = f"job {risk.waits_for}"
    count = len(late or group)
    return rank, {"count": 1 if start is None else count, "late": bool(late), "tip": tip}
