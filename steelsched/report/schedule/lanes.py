"""Lays a schedule out in lanes, in minutes across and pixels down: stages, then products."""

from collections import Counter, defaultdict
from typing import Any, NamedTuple

from steelsched.model import Instance, Job, Order, Schedule
from steelsched.phrases import counted, moment
from steelsched.report.schedule.assessment import Assessment, arrival_of, output_of
from steelsched.report.wording import amounts, first_few, natural_key, percent
from steelsched.simulation import OrderRisk

MOST_PRODUCTS = 24
BAR, PLAN_BAR, STOCK, MARKERS, SPACE = 28, 8, 34, 18, 6
PALETTE = (
    *("#8db8e0", "#9fd3a8", "#c5aee3", "#7fcfd0", "#d9c58b", "#e8b0cd"),
    *("#b9cf7a", "#c7ab99", "#a3aef0", "#a9c4bc", "#efc2a2", "#b9b0c4"),
)
NO_PRODUCT = "#cfd5dc"
RISK_LIMITS = (0.05, 0.25, 0.5)


class StockLevel(NamedTuple):
    """A product's stock in one minute: after the jobs have added to it, then after the orders."""

    minute: int
    high: int
    left: int


def stock_levels(instance: Instance, schedule: Schedule) -> dict[str, list[StockLevel]]:
    """Each product's stock at minute 0 and at every change."""
    made: dict[str, Counter[int]] = {product: Counter() for product in instance.products}
    taken: dict[str, Counter[int]] = {product: Counter() for product in instance.products}
    for job in instance.jobs:
        for product, quantity in output_of(job, schedule).items():
            made[product][arrival_of(instance, job.name, schedule)] += quantity
    for order in instance.orders:
        for product, quantity in order.needs.items():
            taken[product][schedule.order_starts[order.name]] += quantity
    levels: dict[str, list[StockLevel]] = {product: [] for product in instance.products}
    for product, history in levels.items():
        left = instance.stock.get(product, 0)
        for minute in sorted({0, *made[product], *taken[product]}):
            high = left + made[product][minute]
            left = high - taken[product][minute]
            history.append(StockLevel(minute, high, left))
    return levels


def shown_products(instance: Instance) -> list[str]:
    """The products that get a lane: all, or the ones that the most orders need."""
    orders = Counter(product for order in instance.orders for product in order.needs)
    chosen = sorted(instance.products, key=lambda product: -orders[product])[:MOST_PRODUCTS]
    return sorted(chosen, key=natural_key)


class Lanes:
    """`data` holds the rows of each kind of mark, and `labels` each lane's middle and name."""

    def __init__(self, instance: Instance, assessment: Assessment, end: int) -> None:
        self._instance, self._assessment, self._end = instance, assessment, end
        self._schedule, self._plan = assessment.schedule, assessment.schedule.plan
        kinds = "bars plan_bars strips stock plan_stock arrivals floors starts links"
        self.data: dict[str, list[dict[str, Any]]] = {kind: [] for kind in kinds.split()}
        self.labels: list[tuple[float, list[str]]] = []
        self.height = SPACE
        products = shown_products(instance)
        self._colours = {name: PALETTE[i % len(PALETTE)] for i, name in enumerate(products)}
        for stage in instance.stages:
            self._add_stage(stage.name)
        actual = stock_levels(instance, self._schedule)
        planned = stock_levels(instance, self._plan) if self._plan else {}
        self.height += SPACE
        for product in products:
            self._add_stock(product, actual[product], planned.get(product, []))
            self._add_orders(product)
        self.height += SPACE  # for the words beside the lines of the horizon and a due time

    def _moment(self, minute: int) -> str:
        return moment(self._instance.start, minute, short=True)

    def _add_stage(self, stage: str) -> None:
        top = self.height + (PLAN_BAR + 2 if self._plan else 0)
        self.labels.append((top + BAR / 2, [stage]))
        for index, job in enumerate(self._instance.jobs):
            made = [p for p, _ in output_of(job, self._schedule).most_common(2)]
            colours = [self._colours.get(product, NO_PRODUCT) for product in made] or [NO_PRODUCT]
            bar = self._schedule.operations[job.name, stage]._asdict()
            bar |= {"job": index, "top": top, "bottom": top + BAR, "colour": colours[0]}
            tip = self._job_tip(job, stage)
            self.data["bars"].append(
                bar | {"label": job.name, "middle": top + BAR / 2 - 1, "tip": tip}
            )
            if len(colours) > 1 and stage == self._instance.stages[-1].name:
                self.data["strips"].append(bar | {"top": top + BAR - 5, "colour": colours[1]})
            if self._plan:
                above = {"top": self.height, "bottom": self.height + PLAN_BAR, "tip": tip}
                planned = self._plan.operations[job.name, stage]._asdict()
                self.data["plan_bars"].append(bar | planned | above)
        self.height = top + BAR + SPACE

    def _job_tip(self, job: Job, stage: str) -> dict[str, str]:
        start, end = self._schedule.operations[job.name, stage]
        tip = {"title": f"Job {job.name} at {stage}"}
        tip |= {"Starts": self._moment(start), "Ends": self._moment(end)}
        tip["Takes"] = f"{end - start:,} min"
        if self._plan:
            planned = self._plan.operations[job.name, stage]
            tip["Takes"] += f", planned {planned.end - planned.start:,}"
            tip["Planned end"] = self._moment(planned.end)
        tip["Makes"] = amounts(job.output) or "nothing"
        if extra := amounts(self._schedule.extra.get(job.name, {})):
            tip["Buffer"] = extra
        return tip

    def _add_stock(self, product: str, actual: list[StockLevel], planned: list[StockLevel]) -> None:
        peak = max(level.high for level in [*actual, *planned])
        floor, pixels = self.height + STOCK, STOCK / max(peak, 1)
        lane = {"lane": len(self.labels), "floor": floor, "colour": self._colours[product]}
        self.labels.append((floor - STOCK / 2, [product, f"peak {peak:,}"]))
        self.data["floors"].append(lane)
        for level, until in zip(actual, [*(a.minute for a in actual[1:]), self._end], strict=True):
            tip = {"title": f"Stock of {product}", "Quantity": f"{level.left:,}"}
            tip |= {"From": self._moment(level.minute), "To": self._moment(until)}
            step = {"start": level.minute, "end": until, "top": floor - level.left * pixels}
            if level.left:
                self.data["stock"].append(lane | step | {"tip": tip})
        for before, level in zip([StockLevel(0, 0, 0), *actual], actual, strict=False):
            if level.high > before.left:
                spike = {"start": level.minute, "top": floor - level.high * pixels}
                self.data["arrivals"].append(lane | spike)
        for level in [*planned, *(last._replace(minute=self._end) for last in planned[-1:])]:
            point = {"start": level.minute, "top": floor - level.left * pixels}
            self.data["plan_stock"].append(lane | point)
        self.height = floor

    def _add_orders(self, product: str) -> None:
        """One marker for the orders that start in the same minute, as in the paper's Fig. 7."""
        plan_row = self.height + MARKERS / 3
        row = self.height + MARKERS / 2 + 2 + (MARKERS if self._plan else 0)
        together: dict[int, list[tuple[Order, OrderRisk]]] = defaultdict(list)
        moves = set()
        for order, risk in zip(self._instance.orders, self._assessment.risks, strict=True):
            if product in order.needs:
                start = self._schedule.order_starts[order.name]
                together[start].append((order, risk))
                if self._plan:
                    moves.add((self._plan.order_starts[order.name], start))
        markers = [self._marker(product, start, together[start]) for start in sorted(together)]
        for index, marker in enumerate(markers):
            beside = markers[max(0, index - 1) : index + 2]
            gaps = [
                abs(other["start"] - marker["start"]) for other in beside if other is not marker
            ]
            marker["room"] = min(gaps, default=self._end)
        markers.sort(key=lambda marker: (marker["risk"], marker["start"]))  # the worst on top
        self.data["starts"] += [marker | {"row": row} for marker in markers]
        for planned, start in sorted(moves):
            link = {"start": planned, "end": start, "top": plan_row, "bottom": row}
            self.data["links"].append(
                link | {"first": min(planned, start), "last": max(planned, start)}
            )
        self.height = int(row + MARKERS / 2 + SPACE)

    def _marker(
        self, product: str, start: int, group: list[tuple[Order, OrderRisk]]
    ) -> dict[str, Any]:
        group.sort(key=lambda pair: (-pair[1].late_chance, pair[0].due))
        worst, risk = group[0]
        tip = {"title": f"{counted(len(group), 'order')} of {product}"}
        tip["Start"] = self._moment(start)
        tip["Quantity"] = f"{sum(order.needs[product] for order, _ in group):,}"
        tip["Orders"] = first_few([order.name for order, _ in group], 12)
        tip["First due"] = self._moment(min(order.due for order, _ in group))
        if self._assessment.executed:
            tip["Late"] = (
                first_few([order.name for order, r in group if r.late_chance], 12) or "none"
            )
        elif risk.late_chance:
            tip["Most at risk"] = f"{worst.name}, late in {percent(risk.late_chance)} of runs"
        if risk.waits_for:
            tip["Waits for"] = f"job {risk.waits_for}"
        grade = sum(risk.late_chance >= limit for limit in RISK_LIMITS)
        return {"start": start, "count": len(group), "risk": grade, "tip": tip}
