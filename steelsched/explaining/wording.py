"""A clause for each kind of cause, and the phrases that they share."""

from collections.abc import Sequence

from steelsched.explaining.job_causes import JobCauses
from steelsched.explaining.results import Cause, CauseKind, Wait
from steelsched.explaining.what_if import WhatIf
from steelsched.model import Order, Quantity, ScheduleKind
from steelsched.model.arrays import NEVER
from steelsched.phrases import moment

NAMED = 4


def joined(names: Sequence[str]) -> str:
    """The names as in a sentence: "A, B and C", or "A, B, C and 7 more"."""
    if len(names) > NAMED:
        names = [*names[: NAMED - 1], f"{len(names) - NAMED + 1:,} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def duration(minutes: int) -> str:
    return f"{minutes:,} min"


def amount(quantity: Quantity) -> str:
    return f"{int(quantity):,}" if quantity == int(quantity) else f"{quantity:,f}".rstrip("0")


class Wording:
    """A clause that is `opening` starts a sentence. A user's name never changes its case."""

    def __init__(self, what_if: WhatIf, jobs: JobCauses, order: Order) -> None:
        self.what_if, self.jobs, self.order = what_if, jobs, order
        self.instance, self.table, self.stock = what_if.instance, what_if.timetable, what_if.stock
        self.numbers = jobs.numbers

    def at(self, minute: int | None) -> str:
        start = self.instance.start
        return moment(start, minute or 0, short=start is not None)

    def clause(self, cause: Cause, waits: Sequence[Wait], opening: bool = False) -> str:
        job, stage, end = cause.job or "", cause.stage or "", self.at(cause.end)
        it, the = ("It", "The") if opening else ("it", "the")
        awaited = [wait.job for wait in waits if wait.job]
        who = f"Further ahead, {job}" if awaited and job not in awaited else job
        match cause.kind:
            case CauseKind.STOP:
                return f"{who} is held by the stop of {stage} from {self.at(cause.start)} to {end}"
            case CauseKind.CHANGEOVER:
                return f"{who} {self._changeover(job, stage, cause.minutes or 0)}"
            case CauseKind.NOT_BEFORE:
                return f"{who} may not start before {end}"
            case CauseKind.BUSY:
                return self.busy(job, [stage])
            case CauseKind.DELAY if cause.job:
                delays = zip(
                    self.table.stages,
                    self.table.delays(self.table.places[job]).tolist(),
                    strict=True,
                )
                parts = [f"{duration(minutes)} at {at}" for at, minutes in delays if minutes > 0]
                return f"{who} ran longer than planned, by {joined(parts)}"
            case CauseKind.DELAY:
                return f"{the} delays along the sequence add up"
            case CauseKind.JOB_HELD:
                return f"{who} is planned later than it could run, as a pinned job may be"
            case CauseKind.JOB_NOW:
                return f"{who} had not begun by the replan at {end}"
            case CauseKind.BEGUN:
                return f"{job} had begun before the replan, so its times stand"
            case CauseKind.RUN_TIME:
                minutes = duration((cause.end or 0) - (cause.start or 0))
                return f"{job} starts at {self.at(cause.start)} and takes {minutes} in all"
            case CauseKind.CARRIED_OVER:
                return self.carried_over([cause])
            case CauseKind.RECEIPT:
                return f"{the} next stock of {cause.product} arrives at {end}"
            case CauseKind.SHORTAGE:
                product = cause.product or ""
                return self.shortage(product, self.stock.most(product), opening)
            case CauseKind.TAKEN:
                return self._taken(cause, opening)
            case CauseKind.RELEASE:
                return f"{it} is not released until {end}"
            case CauseKind.NOW:
                return f"{it} had not started by the replan at {end}"
            case CauseKind.HELD:
                return f"{the} {self._held(cause.start_without)}"

    def busy(self, job: str, stages: Sequence[str]) -> str:
        place = self.table.places[job]
        before = self.table.names[place - 1]
        ahead = f"the {place:,} jobs ahead of it, the last being {before}" if place > 1 else before
        are = "are" if len(stages) > 1 else "is"
        return f"{job} waits for {joined(stages)}, which {are} busy with {ahead}"

    def carried_over(self, causes: Sequence[Cause]) -> str:
        """The jobs that are left out, and what keeps out the one that comes nearest to fitting."""
        jobs = list(dict.fromkeys(cause.job or "" for cause in causes))
        products = joined(list(dict.fromkeys(cause.product or "" for cause in causes)))
        nearest = min(jobs, key=lambda job: self.jobs.after_last(self.numbers[job])[0])
        end, holds = self.jobs.after_last(self.numbers[nearest])
        makes, are, it = ("make", "are", nearest) if jobs[1:] else ("makes", "is", "it")
        clause = f"{joined(jobs)} {makes} {products} but {are} carried over"
        if end <= self.instance.horizon:
            return f"{clause}, though {it} fits after the last job"
        why = ""
        if own := [cause for cause in holds if cause.kind is not CauseKind.BUSY]:
            why = f", as {self.clause(own[0], ())}"
        elif holds:
            why = f", as {'the week' if holds[1:] else holds[0].stage} is full"
        over = duration(end - self.instance.horizon)
        return f"{clause}: run last, {it} would end {over} after the horizon{why}"

    def shortage(self, product: str, most: Quantity, opening: bool) -> str:
        it, needs = "It" if opening else "it", f"{amount(self.order.needs[product])} of {product}"
        if not self.stock.most(product):
            return f"{it} needs {needs}, which no job makes and which is not in stock"
        if most < self.stock.most(product):
            return f"{it} needs {needs}, but the orders before the replan left only {amount(most)}"
        if not self.stock.makers[product]:
            return f"{it} needs {needs}, but no job makes it and the stock is only {amount(most)}"
        return f"{it} needs {needs}, but all jobs and stock together give only {amount(most)}"

    def left_over(self, product: str) -> Quantity:
        supplied = self.what_if.supply(product).by(self.instance.horizon)
        return supplied - self.stock.taken[product].by(NEVER)

    def _changeover(self, job: str, stage: str, minutes: int) -> str:
        place = self.table.places.get(job, len(self.table.jobs))
        grade = self.instance.jobs[self.numbers[job]].grade_name
        if not place:
            return f"needs {duration(minutes)} at {stage} to prepare for {grade}"
        before = self.instance.jobs[self.table.jobs[place - 1]].grade_name
        return f"needs a changeover of {duration(minutes)} at {stage}, from {before} to {grade}"

    def _taken(self, cause: Cause, opening: bool) -> str:
        several = len(cause.orders) > 1
        orders = ("Order" if opening else "order") + "s" * several
        later = sum(self.stock.orders[name].due > self.order.due for name in cause.orders)
        if later == len(cause.orders):
            which = "they are" if several else "it is"
        else:
            which = "one of them is" if later == 1 else f"{later:,} of them are"
        though = f", though {which} due later" if later else ""
        return f"{orders} {joined(cause.orders)} took {cause.product} first{though}"

    def _held(self, ready: int | None) -> str:
        schedule = self.what_if.schedule
        what = "schedule" if schedule.kind is ScheduleKind.EXECUTED else "plan"
        does = "holds it back" if self.order.name in schedule.order_starts else "leaves it out"
        return f"{what} {does}: it could start at {self.at(ready)} and delay no other order"
