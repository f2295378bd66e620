"""A plan laid out once for the compiled procedure, then run on any number of scenarios."""

from collections import Counter

import numpy as np

from steelsched.model import Instance, Schedule
from steelsched.model.arrays import Amounts, Ints, Plant, amounts, ints, plant_of
from steelsched.simulation.execution import Queues, measure, run_jobs, run_orders


class Runner:
    """Executes one plan under many scenarios.

    With `literal`, orders may start from their release, and not only from their planned start.
    """

    def __init__(
        self, plant: Plant, operation_starts: Ints, order_starts: Ints, literal: bool = False
    ) -> None:
        self.plant = plant
        self.operation_starts = operation_starts
        self.order_starts = order_starts
        self.literal = literal
        self.sequence = np.argsort(operation_starts[:, 0], kind="stable")
        self.ends = np.empty_like(operation_starts)
        self._queues = _queues(plant, self.sequence, order_starts, literal)

    @classmethod
    def of(cls, instance: Instance, schedule: Schedule, literal: bool = False) -> "Runner":
        outputs = [
            Counter(job.output) + Counter(schedule.extra.get(job.name, {})) for job in instance.jobs
        ]
        plant = plant_of(instance)._replace(output=amounts(outputs, instance.products))
        operation_starts = [
            [schedule.operations[job.name, stage.name].start for stage in instance.stages]
            for job in instance.jobs
        ]
        order_starts = ints(schedule.order_starts[order.name] for order in instance.orders)
        return cls(plant, np.array(operation_starts, np.int64), order_starts, literal)

    def arrivals(self, delays: Ints) -> Ints:
        """When each job's output arrives, as [run, job]."""
        arrivals = np.empty(delays.shape[:2], np.int64)
        route, opens = self.plant.route, np.zeros_like(self.plant.route.setup)
        run_jobs(route, opens, self.sequence, self.operation_starts, delays, self.ends, arrivals)
        return arrivals

    def starts(self, arrivals: Ints) -> Ints:
        """When each order starts, as [run, order]."""
        return _order_starts(self._queues, arrivals)

    def starts_in_one_run(self, arrivals: Ints) -> Ints:
        """When each order starts, if the jobs' output arrives at these minutes in any sequence."""
        sequence = np.argsort(arrivals, kind="stable")
        queues = _queues(self.plant, sequence, self.order_starts, self.literal)
        starts: Ints = _order_starts(queues, arrivals[None])[0]
        return starts

    def measure(self, arrivals: Ints) -> tuple[Ints, Ints]:
        """Each run's late orders, and the minutes by which its orders left the plan in all."""
        tardy, moved = np.empty((2, len(arrivals)), np.int64)
        measure(self.starts(arrivals), self.order_starts, self.plant.due, tardy, moved)
        return tardy, moved

    def awaited_jobs(self, arrivals: Ints, starts: Ints) -> list[int]:
        """For each order, the job that most often brings its last stock as it starts, or -1."""
        output, awaited = self.plant.output, []
        makers = output.owners()
        for order in range(starts.shape[1]):
            products = [product for product, _ in self.plant.needs.of(order)]
            jobs = np.unique(makers[np.isin(output.product, products)])
            waits = (arrivals[:, jobs] == starts[:, order, None]).sum(axis=0)
            awaited.append(int(jobs[waits.argmax()]) if waits.any() else -1)
        return awaited


def _order_starts(queues: Queues, arrivals: Ints) -> Ints:
    starts = np.empty((len(arrivals), len(queues.order)), np.int64)
    scratch = np.empty_like(queues.opening_stock), np.empty_like(queues.order)
    run_orders(queues, arrivals, *scratch, starts)
    return starts


def product_groups(plant: Plant) -> Ints:
    """A group number for each product. Products that one order needs together share it."""
    group = np.arange(len(plant.stock))
    for order in np.flatnonzero(np.diff(plant.needs.first) > 1).tolist():
        linked = group[[product for product, _ in plant.needs.of(order)]]
        group[np.isin(group, linked)] = linked.min()
    return group


def _queues(plant: Plant, sequence: Ints, planned: Ints, literal: bool) -> Queues:
    group, needs, output = product_groups(plant), plant.needs, plant.output
    order_group = np.zeros(len(planned), np.int64)
    order_group[needs.owners()] = group[needs.product]
    ready = plant.release if literal else planned
    rank = np.argsort(np.argsort(planned, kind="stable"))
    order = np.lexsort((rank, ready, order_group))
    entry = np.argsort(np.argsort(order)[needs.owners()], kind="stable")
    first_need = np.concatenate([[0], np.cumsum(np.diff(needs.first)[order])])
    arrival = np.lexsort((np.argsort(sequence)[output.owners()], group[output.product]))
    groups = np.arange(max(len(group), 1) + 1)
    return Queues(
        np.searchsorted(order_group[order], groups),
        order,
        ready[order],
        rank[order],
        Amounts(first_need, needs.product[entry], needs.quantity[entry]),
        np.searchsorted(group[output.product[arrival]], groups),
        output.owners()[arrival],
        output.product[arrival],
        output.quantity[arrival],
        plant.stock,
    )
