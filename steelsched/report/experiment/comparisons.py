"""The tables of paired comparisons. One with no rows has nothing to say about this experiment."""

from collections.abc import Sequence

from steelsched.model import Objective
from steelsched.report.experiment import paired
from steelsched.report.experiment.metrics import (
    METRICS,
    POLICIES,
    ConditionKey,
    Metrics,
    PlanKey,
    plan_rank,
)
from steelsched.report.experiment.paired import PairedComparison
from steelsched.report.experiment.tables import SPENT_NOTE
from steelsched.report.table import ReportColumn, ReportTable
from steelsched.report.wording import MISSING, interval, number, plus_minus

PAIRED_NOTE = (
    "Paired over instances, on the same delay draws, with 95% intervals. A ratio below 1 is a gain."
)


def gains(pairs: Sequence[PairedComparison]) -> ReportTable:
    once = {(pair.condition, pair.against): pair for pair in paired.gains(pairs)}
    rows = [
        [
            pair.condition.label,
            pair.against.label + " (best)" * (pair.comparison == "best-of-paper"),
            *(number(mean, 1) for mean in (pair.mean, pair.against_mean)),
            interval(pair.difference, 1),
            interval(pair.ratio, signed=False),
        ]
        for pair in once.values()  # min-earliness may also be the best
    ]
    numeric = ("#Tard", "theirs", "difference", "ratio")
    columns = [
        ReportColumn("delays"),
        ReportColumn("against"),
        *(ReportColumn(title, True) for title in numeric),
    ]
    title = "Late orders of expected-tardy against the paper's objectives"
    note = f'{PAIRED_NOTE} "Best" is the paper\'s objective with the fewest under those delays.'
    return ReportTable("gains", title, columns, rows, note)


def sized_buffers(results: Metrics, pairs: Sequence[PairedComparison]) -> ReportTable:
    condition = results.middle_condition
    chosen = {
        (pair.plan, pair.metric): pair
        for pair in pairs
        if pair.comparison == "flat-buffer" and pair.condition == condition
    }
    rows = [
        [
            *(plan.objective, plan.buffer_label, pair.against.buffer_label),
            " / ".join(number(results.spent(p)) for p in (plan, pair.against)),
            *(interval(chosen[plan, m].ratio, signed=False) for m in METRICS),
        ]
        for (plan, metric), pair in chosen.items()
        if metric == "tardy"
    ]
    columns = [*map(ReportColumn, ("objective", "buffer", "against")), ReportColumn("spent", True)]
    columns += [ReportColumn(f"{title} ratio", True) for title in METRICS.values()]
    title = f"Sized buffers against the paper's ({condition.label})"
    return ReportTable("sized-buffers", title, columns, rows, f"{PAIRED_NOTE} {SPENT_NOTE}")


def methods(results: Metrics, pairs: Sequence[PairedComparison]) -> ReportTable:
    """Each method, tie-break and total-tardiness against each other plan without a buffer."""
    condition = results.middle_condition
    chosen = {
        (pair.plan, pair.against, pair.metric): pair
        for pair in pairs
        if paired.is_addition(pair.plan) and pair.condition == condition
    }
    rows = []
    for plan, against in sorted(
        {key[:2] for key in chosen}, key=lambda two: [*map(plan_rank, two)]
    ):
        rows.append([plan.label, against.label])
        for pair in (chosen[plan, against, metric] for metric in METRICS):
            rows[-1] += [interval(pair.difference, 1), interval(pair.ratio, signed=False)]
    columns = [ReportColumn("plan"), ReportColumn("against")]
    for title in METRICS.values():
        columns += [ReportColumn(name, True, title) for name in ("difference", "ratio")]
    title = f"Plan against plan ({condition.label})"
    return ReportTable("methods", title, columns, rows, PAIRED_NOTE)


def replanning(results: Metrics) -> list[ReportTable]:
    """With replanning or hindsight, a table of every plan for each delay condition."""
    if results.plans == results.fixed:
        return []
    return [
        _replanning(results, condition, f"replanning-{index}")
        for index, condition in enumerate(results.conditions, 1)
    ]


def _replanning(results: Metrics, condition: ConditionKey, name: str) -> ReportTable:
    reference = PlanKey(str(Objective.MIN_EARLINESS))
    reference = reference if reference in results.plans else results.plans[0]
    rows = []
    for plan in (plan for plan in results.plans if results.has(plan, condition)):
        ratios = []
        for against in (reference, PlanKey(plan.objective)):
            pair = paired.compare(results, "objective", plan, against, condition, "tardy")
            ratios.append(
                interval(pair.ratio, signed=False) if pair and plan != against else MISSING
            )
        tardy, deviation = (plus_minus(results.mean(plan, condition, m)) for m in METRICS)
        moved = number(results.mean(plan, condition, "spent").mean, 1)
        rows.append(
            [plan.label, tardy, *ratios, deviation, moved if plan.buffer in POLICIES else MISSING]
        )
    titles = ("#Tard", f"over {reference.label}", "over plain plan", "Deviation", "jobs moved")
    columns = [ReportColumn("plan"), *(ReportColumn(title, True) for title in titles)]
    note = (
        f"{PAIRED_NOTE} The ratios are of #Tard. The plain plan has the same objective, and no "
        "buffer or replanning. Deviation is from the first plan. Jobs moved add up over a run."
    )
    if known := next((plan for plan in results.plans if plan.buffer == "hindsight"), None):
        note += (
            f" Hindsight starts from {known.objective} and knows the run's delays beforehand. "
            "It is the best that a search found, not a proven bound."
        )
    title = f"Buffers, planning for delays and replanning ({condition.label})"
    return ReportTable(name, title, columns, rows, note)
