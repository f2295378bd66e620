"""The tables as CSV, for programs: one row for each plan and delay condition."""

import math
from collections.abc import Iterable, Sequence

from steelsched.files import csv_bytes
from steelsched.report.experiment.findings import Finding
from steelsched.report.experiment.metrics import METRICS, ConditionKey, Metrics, PlanKey
from steelsched.report.experiment.paired import PairedComparison

DECIMALS = 4
MEASURED = [
    *("delays", "alpha", "instances"),
    *(metric + end for metric in METRICS for end in ("", "_low", "_high")),
]


def table3(results: Metrics) -> bytes:
    rows = [
        [plan.objective, *measured] for plan, measured in _measured(results, results.unbuffered)
    ]
    return csv_bytes([["objective", *MEASURED], *rows])


def table4(results: Metrics) -> bytes:
    rows = [
        [*_plan(results, plan), *measured]
        for plan, measured in _measured(results, results.buffered)
    ]
    return csv_bytes([[*PlanKey._fields, "spent", *MEASURED], *rows])


def findings(found: Sequence[Finding]) -> bytes:
    rows = [[f.name, f.verdict, f.statement, "; ".join(f.evidence)] for f in found]
    return csv_bytes([["finding", "verdict", "statement", "evidence"], *rows])


def paired(results: Metrics, pairs: Sequence[PairedComparison]) -> bytes:
    plan = [*PlanKey._fields, "spent"]
    header = [
        *("comparison", *plan, *(f"against_{column}" for column in plan)),
        *(*ConditionKey._fields, "metric", "instances", "mean", "against_mean"),
        *(name + end for name in ("difference", "ratio") for end in ("", "_low", "_high")),
    ]
    rows = [
        [
            *(pair.comparison, *_plan(results, pair.plan), *_plan(results, pair.against)),
            *(*pair.condition, pair.metric, pair.instances),
            *map(_rounded, [pair.mean, pair.against_mean, *pair.difference, *pair.ratio]),
        ]
        for pair in pairs
    ]
    return csv_bytes([header, *rows])


def _plan(results: Metrics, plan: PlanKey) -> list[str | float | None]:
    return [*plan, _rounded(results.spent(plan))]


def _measured(
    results: Metrics, plans: list[PlanKey]
) -> Iterable[tuple[PlanKey, list[str | float | None]]]:
    for plan in plans:
        for condition in results.conditions:
            if results.has(plan, condition):
                means = [_rounded(v) for m in METRICS for v in results.mean(plan, condition, m)]
                yield plan, [*condition, results.count(plan, condition), *means]


def _rounded(value: float) -> float | None:
    return None if math.isnan(value) else round(float(value), DECIMALS) + 0.0  # no minus zero
