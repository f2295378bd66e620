"""An order's proof, waits and causes, in a planner's words."""

from collections.abc import Sequence

from steelsched.explaining.job_causes import JobCauses
from steelsched.explaining.proofs import Prover
from steelsched.explaining.results import Cause, CauseKind, Proof, ProofKind, Wait
from steelsched.explaining.what_if import WhatIf
from steelsched.explaining.wording import Wording, amount, duration, joined
from steelsched.model import Order, ScheduleKind

REMOVABLE = {
    CauseKind.STOP: "without that stop of {stage}",
    CauseKind.CHANGEOVER: "without the longer changeover before {job}",
    CauseKind.NOT_BEFORE: "without the not_before of {job}",
    CauseKind.DELAY: "without the delay of {job}",
    CauseKind.JOB_HELD: "if {job} ran as soon as it can",
    CauseKind.TAKEN: "with the {product} that {orders} took",
}
"""The kinds for which a planner is told what their removal would bring, and its words."""

SAID_BY_PROOF = {
    ProofKind.RELEASE: CauseKind.RELEASE,
    ProofKind.NOW: CauseKind.NOW,
    ProofKind.SHORTAGE: CauseKind.SHORTAGE,
}


class Sentences:
    def __init__(self, what_if: WhatIf, jobs: JobCauses, prover: Prover, order: Order) -> None:
        self.what_if, self.prover, self.order = what_if, prover, order
        self.instance, self.table = what_if.instance, what_if.timetable
        self.words = Wording(what_if, jobs, order)
        self.at = self.words.at

    def heading(self, verdict: str, start: int | None) -> str:
        name, due = self.order.name, self.at(self.order.due)
        if start is None:
            return f"{name} is {verdict}: it is due at {due}."
        late = duration(start - self.order.due)
        return f"{name} is {verdict}: it starts at {self.at(start)}, {late} after its due time."

    def on_time(self, start: int) -> str:
        slack = self.order.due - start
        when = f"{duration(slack)} before its due time" if slack else "which is its due time"
        return f"It starts at {self.at(start)}, {when}."

    def reason(self, proof: Proof | None, waits: Sequence[Wait], causes: Sequence[Cause]) -> str:
        sentences = [self._proof(proof)] if proof else []
        if proof:
            said = SAID_BY_PROOF.get(proof.kind), proof.product
            causes = [cause for cause in causes if (cause.kind, cause.product) != said]
            if proof.kind is ProofKind.SHORTAGE:
                waits = [wait for wait in waits if wait.product != proof.product]
        if waits:
            lead = "In this plan it" if proof else "It"
            sentences.append(f"{lead} {'; it also '.join(map(self._wait, waits))}.")
        if joint := [cause for cause in causes if cause.joint]:
            sentences.append(self._joint(joint))
        single = [cause for cause in causes if not cause.joint]
        carried = [cause for cause in single if cause.kind is CauseKind.CARRIED_OVER]
        if carried:
            sentences.append(f"{self.words.carried_over(carried)}.")
        for cause in single:
            if cause.kind is not CauseKind.CARRIED_OVER and not self._is_in(cause, waits):
                clause = self.words.clause(cause, waits, opening=True)
                sentences.append(f"{clause}{self._cost(cause)}.")
        if decisive := [cause for cause in single if self._is_decisive(cause)]:
            sentences.append(self._remedy(decisive))
        return " ".join(sentences)

    def _is_in(self, cause: Cause, waits: Sequence[Wait]) -> bool:
        """Whether the sentence on the waits already names this receipt."""
        awaited = [(wait.product, wait.until) for wait in waits if not wait.job]
        return cause.kind is CauseKind.RECEIPT and (cause.product, cause.end) in awaited

    def _joint(self, causes: Sequence[Cause]) -> str:
        if all(cause.kind is CauseKind.CARRIED_OVER for cause in causes):
            several = len({cause.job for cause in causes}) > 1
            return f"{self.words.carried_over(causes)}.{' It needs them all.' * several}"
        if all(cause.kind is CauseKind.BUSY and cause.job == causes[0].job for cause in causes):
            return f"{self.words.busy(causes[0].job or '', [c.stage or '' for c in causes])}."
        clauses = "; ".join(self.words.clause(cause, ()) for cause in causes)
        return f"These hold it together, so removing one alone gains nothing: {clauses}."

    def _is_decisive(self, cause: Cause) -> bool:
        """Whether a planner could remove the cause, and so have the order on time, or filled."""
        filled = self.order.name in self.what_if.schedule.order_starts
        enough = not filled or (cause.start_without or 0) <= self.order.due
        return cause.kind in REMOVABLE and enough

    def _cost(self, cause: Cause) -> str:
        if cause.kind not in REMOVABLE or self._is_decisive(cause):
            return ""
        minutes = self.what_if.start(self.order) - (cause.start_without or 0)
        return f", which costs the order {duration(minutes)}"

    def _remedy(self, causes: Sequence[Cause]) -> str:
        names = dict.fromkeys(map(_removal, causes))
        gain = "on time" if self.order.name in self.what_if.schedule.order_starts else "filled"
        return f"It could be {gain} {', or '.join(names)}."

    def _wait(self, wait: Wait) -> str:
        what = f"{amount(wait.quantity)} of {wait.product}"
        if wait.until is None:
            left = self.words.left_over(wait.product)
            rest = f"only {amount(left)} is" if left > 0 else "none is"
            return f"needs {what}, of which {rest} left at the horizon"
        if wait.job:
            return f"waits for {what}, which job {wait.job} brings at {self.at(wait.until)}"
        return f"waits for {what}, which arrives as stock at {self.at(wait.until)}"

    def _proof(self, proof: Proof) -> str:
        now, soonest = self.what_if.schedule.now, proof.soonest or 0
        over = ", after the horizon" if soonest > self.instance.horizon else ""
        match proof.kind:
            case ProofKind.PAST:
                return f"It started before the replan at {self.at(now)}, so that stands."
            case ProofKind.NOW:
                return f"It had not started by the replan at {self.at(now)}{over}."
            case ProofKind.RELEASE:
                return f"It is not released until {self.at(soonest)}{over or ', after it is due'}."
            case ProofKind.SHORTAGE:
                clause = self.words.shortage(proof.product or "", proof.quantity or 0, opening=True)
                return f"{clause}."
        what = f"{amount(self.order.needs[proof.product or ''])} of {proof.product}"
        executed = self.what_if.schedule.kind is ScheduleKind.EXECUTED
        since = "After the replan, no" if now else "Even without delays, no" if executed else "No"
        bound = f"{since} sequence has {what} before {self.at(soonest)}{over}"
        return f"{bound}{self._best_case(proof)}."

    def _best_case(self, proof: Proof) -> str:
        """What happens at the minute of a bound on supply."""
        if len(proof.jobs) > 1:
            return f": it takes {len(proof.jobs)} jobs, and {joined(proof.jobs)} are the quickest"
        if not proof.jobs:
            received = self.what_if.stock.received[proof.product or ""]
            return ", when stock arrives" if proof.soonest in dict(received) else ""
        number = self.words.numbers[proof.jobs[0]]
        job, route = self.instance.jobs[number], self.table.route
        starts = self.prover.earliest.ends[number] - route.minutes[number]
        why = ""
        if job.not_before and job.not_before == starts.min():
            why = f", as it may not start before {self.at(job.not_before)}"
        for k, stage in enumerate(self.table.stages):
            if starts[k] in route.stop_end[route.first_stop[k] : route.first_stop[k + 1]]:
                why = f", as {stage} is stopped until {self.at(int(starts[k]))}"
        return f": the quickest job, {job.name}, cannot end sooner{why}"


def _removal(cause: Cause) -> str:
    if cause.kind is CauseKind.DELAY and not cause.job:
        return "without the delays"
    orders = cause.orders[0] if len(cause.orders) == 1 else "those orders"
    return REMOVABLE[cause.kind].format(**cause._asdict() | {"orders": orders})
