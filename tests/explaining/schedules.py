"""Random schedules of random plants, and a plain reading of what each cause's removal does."""

import random
from collections import Counter
from dataclasses import dataclass, field, replace

from steelsched.explaining import CauseKind
from steelsched.model import Instance, Operation, Receipt, Schedule, ScheduleKind
from tests.support import earliest_ends, random_plant

FAR = 10**6


@dataclass
class Week:
    """A plant and the decisions that make a schedule of it."""

    plant: Instance
    sequence: list
    holds: dict = field(default_factory=dict)  # the least first-stage start, by job
    delays: dict = field(default_factory=dict)
    now: int | None = None
    past: dict = field(default_factory=dict)  # the ends of the jobs that have begun
    free_of_now: set = field(default_factory=set)
    short_changeovers: set = field(default_factory=set)  # by job and stage
    no_queue: set = field(default_factory=set)
    instant: set = field(default_factory=set)

    def minutes(self, job, delayed):
        more = self.delays.get(job.name) if delayed else None
        return [m + (more[k] if more else 0) for k, m in enumerate(job.minutes)]

    def ends(self, delayed=True):
        planned = self.ends(delayed=False) if delayed and self.delays else None
        jobs, ends, before = {job.name: job for job in self.plant.jobs}, {}, None
        table = {(c.stage, c.from_grade, c.to_grade): c.minutes for c in self.plant.changeovers}
        for job in map(jobs.get, self.sequence):
            floors = []
            for k, stage in enumerate(self.plant.stages):
                wait = stage.setup if before else 0
                if (job.name, stage.name) not in self.short_changeovers:
                    wait = table.get(
                        (stage.name, before and before.grade_name, job.grade_name), wait
                    )
                free = (ends[before.name][k] if before else 0) + wait
                floors.append(
                    max(
                        0 if (job.name, stage.name) in self.no_queue else free,
                        0 if job.name in self.free_of_now else self.now or 0,
                        self.holds.get(job.name, 0) if k == 0 else 0,
                        planned[job.name][k] - job.minutes[k] if planned else 0,
                    )
                )
            alone = replace(self.plant, changeovers=())
            minutes = {job.name: self.minutes(job, delayed)}
            ends |= earliest_ends(alone.stages, [job], minutes, {job.name: floors}, alone)
            ends[job.name], before = self.past.get(job.name, ends[job.name]), job
        return ends

    def operations(self, delayed=True):
        ends, jobs = self.ends(delayed), {job.name: job for job in self.plant.jobs}
        return {
            (name, stage.name): Operation(end - minutes, end)
            for name in self.sequence
            for stage, end, minutes in zip(
                self.plant.stages, ends[name], self.minutes(jobs[name], delayed), strict=True
            )
        }

    def soonest(self, order, others, floor=0, delayed=True):
        """The order's first start that leaves enough for the `others` at their starts, or None."""
        plant, ends = self.plant, self.ends(delayed)
        flows = [(0, plant.stock), *((r.arrives, {r.product: r.quantity}) for r in plant.receipts)]
        for job in (job for job in plant.jobs if job.name in ends):
            flows.append((0 if job.name in self.instant else ends[job.name][-1], job.output))
        for other in (o for o in plant.orders if o.name in others and o.name != order.name):
            flows.append((others[other.name], {p: -q for p, q in other.needs.items()}))
        minutes = sorted({max(minute, order.release, floor) for minute, _ in flows})
        start = None
        for minute in reversed(minutes):
            stock = Counter()
            for _, amounts in (flow for flow in flows if flow[0] <= minute):
                stock.update(amounts)
            if any(stock[product] < quantity for product, quantity in order.needs.items()):
                break
            start = minute
        return start

    def without(self, causes, order, starts):
        """The order's first start once the causes are removed, or None if it stays unfilled."""
        week, plant, others = replace(self), self.plant, dict(starts)
        floor = self.now if self.now and starts.get(order.name, FAR) >= self.now else 0
        for kind, job, stage, product, start, end, _, orders, *_ in causes:
            match kind:
                case CauseKind.STOP:
                    stops = [
                        w for w in plant.downtime if w.stage != stage or not start <= w.start < end
                    ]
                    plant = replace(plant, downtime=tuple(stops))
                case CauseKind.NOT_BEFORE:
                    jobs = (replace(j, not_before=0) if j.name == job else j for j in plant.jobs)
                    plant = replace(plant, jobs=tuple(jobs))
                case CauseKind.CHANGEOVER:
                    week.short_changeovers = week.short_changeovers | {(job, stage)}
                case CauseKind.BUSY:
                    week.no_queue = week.no_queue | {(job, stage)}
                case CauseKind.DELAY:
                    week.delays = {j: d for j, d in week.delays.items() if job not in (j, None)}
                case CauseKind.JOB_HELD:
                    week.holds = week.holds | {job: 0}
                case CauseKind.JOB_NOW:
                    week.free_of_now = week.free_of_now | {job}
                case CauseKind.BEGUN | CauseKind.RUN_TIME:
                    week.instant = week.instant | {job}
                case CauseKind.CARRIED_OVER:
                    (output,) = (j.output for j in plant.jobs if j.name == job)
                    made = Receipt(product, output[product], plant.horizon)
                    plant = replace(plant, receipts=(*plant.receipts, made))
                case CauseKind.RECEIPT:
                    receipts = (
                        replace(r, arrives=0) if (r.product, r.arrives) == (product, end) else r
                        for r in plant.receipts
                    )
                    plant = replace(plant, receipts=tuple(receipts))
                case CauseKind.SHORTAGE:
                    plant = replace(plant, stock={**plant.stock, product: FAR})
                case CauseKind.TAKEN:
                    others = {name: at for name, at in others.items() if name not in orders}
                case CauseKind.RELEASE:
                    order = replace(order, release=0)
                case CauseKind.NOW:
                    floor = 0
        week.plant = plant
        start = week.soonest(order, others, floor)
        filled = start is not None and (order.name in starts or start <= plant.horizon)
        return start if filled else None


def random_week(seed, jobs=5, orders=7):
    """A week and its schedule: a plan that may hold work back, a replan, or an execution."""
    rng = random.Random(seed)
    plant = random_plant(seed, jobs, orders, rules=True)
    book = [replace(o, due=rng.choice([o.due, o.due // 2, o.due // 5])) for o in plant.orders]
    names = [job.name for job in plant.jobs]
    week = Week(replace(plant, orders=tuple(book)), rng.sample(names, len(names)))
    form = rng.choice(["plan", "plan", "held", "replan", "executed"])
    if form == "held":
        job = rng.choice(names)
        held = replace(week, holds={job: rng.randint(0, plant.horizon)}).operations()
        week.holds = {job: held[job, "S0"].start} if held != week.operations() else {}
    if form == "replan":
        week.now, before = rng.randint(1, plant.horizon), week.operations()
        begun = {job for (job, _), operation in before.items() if operation.start < week.now}
        begun &= set(week.sequence[: rng.randint(0, len(names))])
        week.past = {
            job: row for job, row in replace(week, now=None).ends().items() if job in begun
        }
    ends = week.ends()
    if plant.carry_over is None:
        horizon = max(plant.horizon, *(max(row) for row in ends.values()))
        week.plant = replace(week.plant, horizon=horizon)
    while any(max(row) > week.plant.horizon for row in week.ends().values()):
        week.past.pop(week.sequence.pop(), None)
    starts = {}
    for order in rng.sample(book, len(book)):
        floor = (week.now or 0) * (rng.random() < 0.7)
        start = week.soonest(order, starts, floor)
        if start is not None and start <= week.plant.horizon:
            wait = rng.randint(0, 50) * (form == "held")
            starts[order.name] = min(start + wait, week.plant.horizon)
    if len(starts) < len(book) and plant.carry_over is None:
        week.plant = replace(week.plant, carry_over=week.plant.horizon)
    schedule = Schedule(week.operations(), starts, now=week.now)
    if form != "executed" or len(starts) < len(book):
        return week, schedule
    week.delays = {name: [rng.choice([0, 0, 7, 40]) for _ in plant.stages] for name in names}
    actual = {}
    for order in sorted(book, key=lambda order: starts[order.name]):
        actual[order.name] = week.soonest(order, actual, starts[order.name])
    return week, Schedule(week.operations(), actual, kind=ScheduleKind.EXECUTED, plan=schedule)
