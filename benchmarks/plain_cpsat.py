"""The CP-SAT model that a competent user would write, to measure steelsched against.

It shares only the `Instance` with the product: intervals, a circuit for changeovers, and for stock
a reservoir or, where each order has one job of its own, a precedence. It has no first plan.
"""

import math
import time
from collections import Counter
from itertools import combinations, pairwise, permutations

from ortools.sat.python import cp_model

from steelsched.model import Instance

QUANTITY_SCALE = 1000  # quantities have up to three decimals


def solve(
    instance: Instance, objective: str, seconds: float, workers: int
) -> tuple[int, int, int, bool] | None:
    """The largest tardiness, the value, its bound and whether it is proven; None without a plan.

    Makespan and total earliness weight the largest tardiness with lambda, as the paper does.
    Building the model counts against `seconds`.
    """
    ends_at = time.monotonic() + seconds
    model = PlainModel(instance)
    cost, sign, weight = model.cost(objective)
    model.cp.minimize(cost + weight * model.largest([0, *model.lateness]) if weight else cost)
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = max(0.0, ends_at - time.monotonic())
    solver.parameters.num_workers = workers
    solver.parameters.absolute_gap_limit = 0
    status = solver.solve(model.cp)
    if status == cp_model.MODEL_INVALID:
        raise ValueError(model.cp.validate())
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return None
    tardiness = max(0, *map(solver.value, model.lateness))
    value, proven = solver.value(cost), status == cp_model.OPTIMAL
    bound = value if proven else math.floor(solver.best_objective_bound) - weight * tardiness
    return tardiness, sign * value, sign * bound, proven


class PlainModel:
    """Every rule of the plant, with no objective yet."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self.cp = instance, cp_model.CpModel()
        self.last = max(
            instance.carry_over or instance.horizon, *(o.release for o in instance.orders)
        )
        self.add_operations()
        self.add_downtime()
        if instance.changeovers:
            self.add_changeovers()
        else:
            self.add_setups()
        self.add_orders()
        if (own_jobs := self.own_jobs()) is None:
            self.add_reservoirs()
        else:
            self.add_precedences(own_jobs)

    def cost(self, objective: str) -> tuple[cp_model.LinearExpr, int, int]:
        """What to minimise, the sign that makes it the objective's value, and lambda."""
        if objective == "makespan":
            return self.largest(self.counted_starts), 1, self.last + 1
        if objective == "total-earliness":
            return sum(self.lateness), -1, self.last * len(self.lateness) + 1
        if objective == "min-earliness":
            return self.largest(self.lateness), -1, 0
        if objective == "total-tardiness":
            orders = zip(self.instance.orders, self.lateness, strict=True)
            return sum(order.late_cost * self.largest([0, late]) for order, late in orders), 1, 0
        raise ValueError(f"There is no plain model for {objective}.")

    def largest(self, minutes: list) -> cp_model.IntVar:
        reach = self.last + max(abs(order.due) for order in self.instance.orders)
        largest = self.cp.new_int_var(-reach, reach, "")
        self.cp.add_max_equality(largest, minutes)
        return largest

    def presence(self) -> cp_model.IntVar:
        optional = self.instance.carry_over is not None
        return self.cp.new_bool_var("") if optional else self.cp.new_constant(1)

    def add_operations(self) -> None:
        cp, instance = self.cp, self.instance
        self.kept, self.starts, self.ends = [], [], []
        for job in instance.jobs:
            kept = self.presence()
            starts = [cp.new_int_var(0, instance.horizon, "") for _ in job.minutes]
            ends = [start + minutes for start, minutes in zip(starts, job.minutes, strict=True)]
            for start, end in zip(starts, ends, strict=True):
                cp.add(start >= job.not_before).only_enforce_if(kept)
                cp.add(end <= instance.horizon).only_enforce_if(kept)
            for stage, (before, end) in zip(instance.stages[1:], pairwise(ends), strict=True):
                gap = cp.add_linear_constraint(end - before, stage.gap_min, stage.gap_max)
                gap.only_enforce_if(kept)
            self.kept.append(kept)
            self.starts.append(starts)
            self.ends.append(ends)

    def intervals(self, stage: int, pause: int = 0) -> list[cp_model.IntervalVar]:
        return [
            self.cp.new_optional_fixed_size_interval_var(
                starts[stage], job.minutes[stage] + pause, kept, ""
            )
            for job, starts, kept in zip(self.instance.jobs, self.starts, self.kept, strict=True)
        ]

    def add_downtime(self) -> None:
        for number, stage in enumerate(self.instance.stages):
            stops, reached = [], 0
            windows = (w for w in self.instance.downtime if w.stage == stage.name)
            for start, end in sorted((window.start, window.end) for window in windows):
                if end > (start := max(start, reached)):  # windows may overlap each other
                    stops.append(self.cp.new_fixed_size_interval_var(start, end - start, ""))
                    reached = end
            self.cp.add_no_overlap([*self.intervals(number), *stops])

    def add_setups(self) -> None:
        cp, stages = self.cp, self.instance.stages
        for number, stage in enumerate(stages):
            cp.add_no_overlap(self.intervals(number, stage.setup))
        for one, other in combinations(range(len(self.kept)), 2) if len(stages) > 1 else ():
            leads, both = cp.new_bool_var(""), (self.kept[one], self.kept[other])
            for k, stage in enumerate(stages):
                for a, b, literal in ((one, other, leads), (other, one, ~leads)):
                    apart = cp.add(self.ends[a][k] + stage.setup <= self.starts[b][k])
                    apart.only_enforce_if(literal, *both)

    def add_changeovers(self) -> None:
        cp, instance = self.cp, self.instance
        minutes = {
            (c.stage, c.from_grade or None, c.to_grade): c.minutes for c in instance.changeovers
        }
        grades, origin = [job.grade_name for job in instance.jobs], len(instance.jobs)
        arcs = [(job, job, ~kept) for job, kept in enumerate(self.kept)]
        arcs.append((origin, origin, empty := cp.new_bool_var("")))
        cp.add(sum(self.kept) == 0).only_enforce_if(empty)
        for before, job in permutations(range(origin + 1), 2):
            arcs.append((before, job, follows := cp.new_bool_var("")))
            for k, stage in enumerate(instance.stages if job != origin else ()):
                if before == origin:
                    ready = minutes.get((stage.name, None, grades[job]), 0)
                else:
                    pair = stage.name, grades[before], grades[job]
                    ready = self.ends[before][k] + minutes.get(pair, stage.setup)
                cp.add(self.starts[job][k] >= ready).only_enforce_if(follows)
        cp.add_circuit(arcs)

    def add_orders(self) -> None:
        cp, instance = self.cp, self.instance
        self.filled, self.counted_starts, self.lateness = [], [], []
        for order in instance.orders:
            start, filled = cp.new_int_var(order.release, self.last, ""), self.presence()
            cp.add(start <= instance.horizon).only_enforce_if(filled)
            cp.add(start == max(instance.carry_over or 0, order.release)).only_enforce_if(~filled)
            self.filled.append(filled)
            self.counted_starts.append(start)
            self.lateness.append(start - order.due)

    def own_jobs(self) -> list[int] | None:
        """For each order, the one job that makes all that it needs and serves no other order."""
        instance = self.instance
        makers = Counter(product for job in instance.jobs for product in job.output)
        takers = Counter(product for order in instance.orders for product in order.needs)
        if any(instance.stock.values()) or instance.receipts:
            return None
        maker = {product: n for n, job in enumerate(instance.jobs) for product in job.output}
        jobs = []
        for order in instance.orders:
            if len(order.needs) != 1:
                return None
            ((product, quantity),) = order.needs.items()
            if not makers[product] == takers[product] == 1:
                return None
            if not 0 < quantity <= instance.jobs[maker[product]].output[product]:
                return None
            jobs.append(maker[product])
        return jobs

    def add_precedences(self, own_jobs: list[int]) -> None:
        for job, start, filled in zip(own_jobs, self.counted_starts, self.filled, strict=True):
            self.cp.add_implication(filled, self.kept[job])
            self.cp.add(start >= self.ends[job][-1]).only_enforce_if(filled)

    def add_reservoirs(self) -> None:
        instance = self.instance
        jobs = list(zip(instance.jobs, self.ends, self.kept, strict=True))
        orders = list(zip(instance.orders, self.counted_starts, self.filled, strict=True))
        for name in instance.products:
            events = [(0, instance.stock.get(name, 0), True)]
            events += [
                (r.arrives, r.quantity, True) for r in instance.receipts if r.product == name
            ]
            events += [(ends[-1], job.output.get(name, 0), kept) for job, ends, kept in jobs]
            events += [
                (start, -order.needs.get(name, 0), filled) for order, start, filled in orders
            ]
            if any(quantity < 0 for _, quantity, _ in events):
                times, quantities, active = zip(*(e for e in events if e[1]), strict=True)
                changes = [int(quantity * QUANTITY_SCALE) for quantity in quantities]
                unit = math.gcd(*changes)
                changes = [change // unit for change in changes]
                most = sum(change for change in changes if change > 0)
                self.cp.add_reservoir_constraint_with_active(times, changes, active, 0, most)
