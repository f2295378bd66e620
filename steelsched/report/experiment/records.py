"""The tables as CSV, for programs: one row for each plan and delay condition."""

import math
from collections.abc import Iterable, Sequence

from steelsched.files import csv_bytes
from steelsched.report.experiment.findings import Finding
from steelsched.report.experiment.grid import METRICS, Condition, Grid, Plan
from steelsched.report.experiment.paired import Pair

DECIMALS = 4
MEASURED = [
    *("delays", "alpha", "instances"),
    *(metric + end for metric in METRICS for end in ("", "_low", "_high")),
]


def table3(grid: Grid) -> bytes:
    rows = [[plan.objective, *measured] for plan, measured in _measured(grid, grid.unbuffered)]
    return csv_bytes([["objective", *MEASURED], *rows])


def table4(grid: Grid) -> bytes:
    rows = [[*_plan(grid, plan), *measured] for plan, measured in _measured(grid, grid.buffered)]
    return csv_bytes([[*Plan._fields, "spent", *MEASURED], *rows])


def findings(found: Sequence[Finding]) -> bytes:
    rows = [[f.name, f.verdict, f.statement, "; ".join(f.evidence)] for f in found]
    return csv_bytes([["finding", "verdict", "statement", "evidence"], *rows])


def paired(grid: Grid, pairs: Sequence[Pair]) -> bytes:
    plan = [*Plan._fields, "spent"]
    header = [
        *("comparison", *plan, *(f"against_{column}" for column in plan)),
        *(*Condition._fields, "metric", "instances", "mean", "against_mean"),
        *(name + end for name in ("difference", "ratio") for end in ("", "_low", "_high")),
    ]
    rows = [
        [
            *(pair.comparison, *_plan(grid, pair.plan), *_plan(grid, pair.against)),
            *(*pair.condition, pair.metric, pair.instances),
            *map(_rounded, [pair.mean, pair.against_mean, *pair.difference, *pair.ratio]),
        ]
        for pair in pairs
    ]
    return csv_bytes([header, *rows])


def _plan(grid: Grid, plan: Plan) -> list[str | float | None]:
    return [*plan, _rounded(grid.spent(plan))]


def _measured(grid: Grid, plans: list[Plan]) -> Iterable[tuple[Plan, list[str | float | None]]]:
    for plan in plans:
        for condition in grid.conditions:
            if grid.has(plan, condition):
                means = [_rounded(v) for m in METRICS for v in grid.mean(plan, condition, m)]
                yield plan, [*condition, grid.count(plan, condition), *means]


def _rounded(value: float) -> float | None:
    return None if math.isnan(value) else round(float(value), DECIMALS) + 0.0  # no minus zero
