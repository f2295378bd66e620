"""The execution procedure for orders alone, on stock whose arrivals are known."""

from collections.abc import Mapping, Sequence

import numpy as np

from steelsched.model import Instance, Order, Receipt, Stage
from steelsched.model.arrays import NEVER, ints, plant_of
from steelsched.simulation.queues import fill_order_starts, queues_of


def start_orders(
    orders: Sequence[Order], ready: Mapping[str, int], supply: Sequence[Receipt]
) -> dict[str, int]:
    """The start of each order that the supply ever covers. Nothing is checked.

    Orders are tried from the minute that they are `ready`, by that minute and then as listed.
    """
    plant = plant_of(Instance(1, (Stage("none"),), (), tuple(orders), receipts=tuple(supply)))
    minutes, no_jobs = ints(ready.get(order.name, NEVER) for order in orders), ints([])
    to_start = minutes < NEVER
    queues = queues_of(plant, no_jobs, no_jobs, to_start, np.zeros_like(to_start), minutes, minutes)
    starts = np.full((1, len(orders)), NEVER)
    fill_order_starts(queues, no_jobs[None], starts)
    return {o.name: t for o, t in zip(orders, starts[0].tolist(), strict=True) if t < NEVER}
