"""An instance's totals by product and by stage, in which a misread file shows at a glance."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from steelsched.model import Instance, Quantity


class ProductTotal(NamedTuple):
    """A product's opening stock, its receipts within the horizon, and its output and demand."""

    product: str
    stock: Quantity
    arrives: Quantity
    made: Quantity
    supply: Quantity
    demand: Quantity
    left: Quantity


class StageTotal(NamedTuple):
    """A stage's minutes if all jobs run, and the least share of the horizon that they take."""

    stage: str
    work: int
    setups: int
    downtime: int
    load: float


def product_totals(instance: Instance) -> list[ProductTotal]:
    in_time = (r for r in instance.receipts if r.arrives <= instance.horizon)
    arrives = _sums((receipt.product, receipt.quantity) for receipt in in_time)
    made = _sums(entry for job in instance.jobs for entry in job.output.items())
    demand = _sums(entry for order in instance.orders for entry in order.needs.items())
    totals = []
    for product in instance.products:
        parts = instance.stock.get(product, 0), arrives[product], made[product]
        supply, needed = sum(parts), demand[product]
        totals.append(ProductTotal(product, *parts, supply, needed, supply - needed))
    return totals


def stage_loads(instance: Instance) -> list[StageTotal]:
    """Each stage's load. Setups count at their shortest, and may overlap downtime."""
    import numpy as np

    from steelsched.model.arrays import route_of

    route, loads = route_of(instance), []
    for k, stage in enumerate(instance.stages):
        setups = np.zeros(1, np.int64)
        if len(instance.jobs) > 1:
            between = route.changeover[:, :, k][np.ix_(route.grade, route.grade)]
            np.fill_diagonal(between, between.max())
            setups = np.sort(between.min(axis=0))[:-1]
        stops = slice(route.first_stop[k], route.first_stop[k + 1])
        starts, ends = (
            t[stops].clip(0, instance.horizon) for t in (route.stop_start, route.stop_end)
        )
        work, stopped = int(route.minutes[:, k].sum()), int((ends - starts).sum())
        overlap = min(setups.sum(), np.minimum(ends - starts, setups.max()).sum())
        load = float(work + setups.sum() + stopped - overlap) / instance.horizon
        loads.append(StageTotal(stage.name, work, int(setups.sum()), stopped, load))
    return loads


def _sums(entries: Iterable[tuple[str, Quantity]]) -> dict[str, Quantity]:
    sums = defaultdict[str, Quantity](int)
    for product, quantity in entries:
        sums[product] += quantity
    return sums
