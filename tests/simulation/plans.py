"""Random valid plans with every rule, made without a solver, and a clock that ticks."""

import random
from collections import Counter
from dataclasses import replace
from decimal import Decimal

from steelsched.model import Operation, Schedule
from tests.support import random_plant


def random_plan(seed, decimals=False):
    """A plant and a plan of it: the jobs as listed, and each order at a random feasible minute."""
    plant, rng = random_plant(seed, jobs=6, orders=10, rules=True), random.Random(seed)
    plant = in_thousandths(plant) if decimals else plant
    operations = tick_jobs(plant, plant.jobs, {}, {})
    over = {job for (job, _), (_, end) in operations.items() if end > plant.horizon}
    operations = {op: times for op, times in operations.items() if op[0] not in over}
    ready = {
        o.name: rng.choice([o.release, max(o.release, plant.horizon // 2)]) for o in plant.orders
    }
    starts = tick_orders(plant, Schedule(operations, ready), ready, plant.horizon)
    if len(starts) < len(plant.orders) and plant.carry_over is None:
        plant = replace(plant, carry_over=plant.horizon)
    return plant, Schedule(operations, starts)


def in_thousandths(plant):
    def scaled(table):
        return {product: Decimal(quantity) / 1000 for product, quantity in table.items()}

    return replace(
        plant,
        jobs=tuple(replace(job, output=scaled(job.output)) for job in plant.jobs),
        orders=tuple(replace(order, needs=scaled(order.needs)) for order in plant.orders),
        stock=scaled(plant.stock),
        receipts=tuple(replace(r, quantity=Decimal(r.quantity) / 1000) for r in plant.receipts),
    )


def tick(plant, plan, delay, literal=False):
    """The operations and order starts under these delays."""
    jobs = [plant.jobs[index] for index in plan.sequence(plant)]
    operations = tick_jobs(plant, jobs, plan.operations, delay, plan.now)
    now, ready = plan.now or 0, dict(plan.order_starts)
    if literal:
        ready |= {o.name: max(o.release, now) for o in plant.orders if ready.get(o.name, -1) >= now}
    return operations, tick_orders(plant, replace(plan, operations=operations), ready, 10**6)


def tick_jobs(plant, jobs, planned, delay, now=None):
    """Each job's operations move on a minute at a time, for as long as a rule forces them to."""
    changeovers = {(c.stage, c.from_grade, c.to_grade): c.minutes for c in plant.changeovers}
    done, before = {}, None
    for job in jobs:
        keys = [(job.name, stage.name) for stage in plant.stages]
        if now is not None and any(planned[key].start < now for key in keys):
            done, before = done | {key: planned[key] for key in keys}, job
            continue
        minutes = [m + delay.get(key, 0) for m, key in zip(job.minutes, keys, strict=True)]
        ends = []
        for stage, key, takes in zip(plant.stages, keys, minutes, strict=True):
            pair = stage.name, before and before.grade_name, job.grade_name
            free = done[before.name, stage.name].end if before else 0
            free += changeovers.get(pair, stage.setup if before else 0)
            ends.append(max(free, job.not_before, planned.get(key, [0])[0]) + takes)
        while (forced := _forced_later(plant, ends, minutes)) is not None:
            ends[forced] += 1
        done |= {k: Operation(e - m, e) for k, e, m in zip(keys, ends, minutes, strict=True)}
        before = job
    return done


def _forced_later(plant, ends, minutes):
    for k, stage in enumerate(plant.stages):
        stops = (stop for stop in plant.downtime if stop.stage == stage.name)
        if any(stop.start < ends[k] and ends[k] - minutes[k] < stop.end for stop in stops):
            return k
        if k and ends[k] - ends[k - 1] < stage.gap_min:
            return k
        if k and ends[k] - ends[k - 1] > stage.gap_max:
            return k - 1
    return None


def tick_orders(plant, plan, ready, until):
    last, starts, stock = plant.stages[-1].name, {}, Counter(plant.stock)
    supplies = [(r.arrives, {r.product: r.quantity}) for r in plant.receipts]
    for job in (job for job in plant.jobs if (job.name, last) in plan.operations):
        end = plan.operations[job.name, last].end
        supplies += [(end, job.output), (end, plan.extra.get(job.name, {}))]
    waiting = [order for order in plant.orders if order.name in ready]
    waiting.sort(key=lambda order: plan.order_starts[order.name])
    for minute in range(until + 1):
        for quantities in (quantities for arrives, quantities in supplies if arrives == minute):
            stock.update(quantities)
        for order in [order for order in waiting if ready[order.name] <= minute]:
            if minute < (plan.now or 0) or all(stock[p] >= q for p, q in order.needs.items()):
                stock.subtract(order.needs)
                stock, starts[order.name] = +stock, minute
                waiting.remove(order)
        if not waiting:
            break
    return starts
