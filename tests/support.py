"""Reference cases, random plants, and slow, plain readings of the model to test against."""

import csv
import random
from collections import Counter
from functools import cache
from itertools import permutations, product
from pathlib import Path

import numpy as np

from steelsched.files import read_instance
from steelsched.model import Instance, Job, Operation, Order, Schedule, Stage

CASES = Path(__file__).parent / "cases"


@cache
def case(name):
    return read_instance(CASES / ("weeks" if name[0] == "w" else "tiny") / name)


def best_known(folder):
    with (CASES / folder / "best_known.csv").open() as file:
        return {
            (row["case"], row["objective"]): (int(row["max_tardiness"]), int(row["value"]))
            for row in csv.DictReader(file)
        }


def random_plant(seed, jobs=4, orders=5):
    """Odd seeds let one stage set the pace. Any shortcut's condition may fail on the rest."""
    rng = random.Random(seed)
    paced, count = seed % 2, rng.randint(1, 3)
    stages = [Stage("S0", rng.choice([0, 0, 5]))]
    for k in range(1, count):
        least = rng.randint(0 if paced else -10, 25)
        setup = 15 if paced and k == count - 1 else rng.choice([0, 0, 5])
        stages.append(Stage(f"S{k}", setup, least, least + rng.choice([0, 10, 200])))
    unit, made = rng.choice([1, 10]), []
    for j in range(rng.randint(1, jobs)):
        base = rng.randint(5, 60)
        minutes = tuple(base if paced else rng.randint(5, 60) for _ in stages)
        output = {
            p: unit * rng.randint(1, 9) for p in rng.sample("ABC", rng.choice([0, 1, 1, 2, 2]))
        }
        made.append(Job(f"J{j}", minutes, output))
    stock = {p: rng.randint(1, 4 * unit) for p in "ABC" if rng.random() < 0.3} or {"A": 1}
    ends = [max(earliest_ends(stages, order)[order[-1].name]) for order in (made, made[::-1])]
    horizon = min(ends) + rng.choice([0, 0, 20, 200])
    left, book = sum((Counter(job.output) for job in made), Counter(stock)), []
    windows = [
        (rng.randint(0, horizon), rng.randint(0, horizon)) for _ in range(rng.choice([2, 9]))
    ]
    while +left and len(book) < orders:
        products = rng.sample(sorted(+left), min(len(+left), rng.choice([1, 1, 1, 2])))
        needs = {p: rng.randint(1, left[p]) for p in products}
        left.subtract(needs)
        release, length = rng.choice(windows)
        book.append(Order(f"O{len(book)}", needs, release // 2, release // 2 + length))
    return Instance(horizon, tuple(stages), tuple(made), tuple(book), stock)


def earliest_ends(stages, jobs, minutes=None, planned=None):
    """Ends by job, found by pushing operations later until every rule holds."""
    ends, free = {}, [0] * len(stages)
    for job in jobs:
        taken = minutes[job.name] if minutes else job.minutes
        starts = planned[job.name] if planned else free
        row = [max(a, b) + m for a, b, m in zip(free, starts, taken, strict=True)]
        for _, k in product(stages, range(1, len(stages))):
            row[k] = max(row[k], row[k - 1] + stages[k].gap_min)
            row[k - 1] = max(row[k - 1], row[k] - stages[k].gap_max)
        ends[job.name], free = row, [end + s.setup for end, s in zip(row, stages, strict=True)]
    return ends


def brute_force(instance):
    """The best (max tardiness, value) by objective, over every sequence and every order start."""
    due, best = np.array([order.due for order in instance.orders]), {}
    for jobs in permutations(instance.jobs):
        ends = earliest_ends(instance.stages, jobs)
        if max(map(max, ends.values())) > instance.horizon:
            continue
        arrivals = [ends[job.name][-1] for job in jobs]
        choices = [{max(o.release, t) for t in (0, *arrivals)} for o in instance.orders]
        starts = np.array(list(product(*choices)))
        for name in instance.products:
            needs = np.array([order.needs.get(name, 0) for order in instance.orders])
            makes = np.array([job.output.get(name, 0) for job in jobs])
            taken = (starts[:, None, :] <= starts[:, :, None]) @ needs
            made = instance.stock.get(name, 0) + (starts[:, :, None] >= arrivals) @ makes
            starts = starts[(taken <= made).all(axis=1)]
        slack = due - starts
        tardiness = np.maximum(0, -slack.min(axis=1)).tolist()
        merits = {
            "makespan": -starts.max(axis=1),
            "total-earliness": slack.sum(axis=1),
            "min-earliness": slack.min(axis=1),
        }
        for objective, merit in merits.items():
            rank = min(zip(tardiness, (-merit).tolist(), strict=True))
            best[objective] = min(best.get(objective, rank), rank)
    return {o: (t, cost if o == "makespan" else -cost) for o, (t, cost) in best.items()}


def minute_by_minute(instance, schedule, delay, literal=False):
    """Section 3.2 with a clock that ticks."""
    jobs = [instance.jobs[j] for j in schedule.sequence(instance)]
    names = {job.name: [(job.name, stage.name) for stage in instance.stages] for job in jobs}
    minutes = {
        job.name: [m + delay.get(op, 0) for m, op in zip(job.minutes, names[job.name], strict=True)]
        for job in jobs
    }
    planned = {job: [schedule.operations[op].start for op in ops] for job, ops in names.items()}
    ends = earliest_ends(instance.stages, jobs, minutes, planned)
    waiting = sorted(instance.orders, key=lambda order: schedule.order_starts[order.name])
    stock, starts, now = Counter(instance.stock), {}, 0
    while waiting:
        for job in jobs:
            if ends[job.name][-1] == now:
                stock.update(job.output)
                stock.update(schedule.extra.get(job.name, {}))
        for order in list(waiting):
            ready = order.release if literal else schedule.order_starts[order.name]
            if ready <= now and all(stock[p] >= q for p, q in order.needs.items()):
                stock.subtract(order.needs)
                starts[order.name] = now
                waiting.remove(order)
        now += 1
    operations = {
        op: Operation(end - m, end)
        for job, ops in names.items()
        for op, end, m in zip(ops, ends[job], minutes[job], strict=True)
    }
    return Schedule(operations, starts)
