"""The tables of means. One with no rows has nothing to say about this experiment."""

from collections.abc import Sequence

import pandas as pd

from steelsched.phrases import counted
from steelsched.report.experiment.findings import RULE, Finding
from steelsched.report.experiment.metrics import (
    METRICS,
    ConditionKey,
    Metrics,
    PlanKey,
    alpha_label,
    objective_rank,
)
from steelsched.report.table import ReportColumn, ReportTable
from steelsched.report.wording import MISSING, number, plus_minus

SPENT_NOTE = "Spent is the mean postponement of an order in minutes, or the extra quantity made."


def table3(results: Metrics) -> ReportTable:
    title = "Table 3. Late orders and Deviation by objective"
    return _by_condition("table3", title, results, results.unbuffered, results.main_conditions)


def table4(results: Metrics) -> ReportTable:
    title = "Table 4. Late orders and Deviation by buffer"
    return _by_condition("table4", title, results, results.buffered, results.main_conditions)


def other_delays(results: Metrics, plans: list[PlanKey]) -> ReportTable:
    title = "The same plans under other delay models"
    return _by_condition("other-delays", title, results, plans, results.other_conditions)


def verdicts(found: Sequence[Finding]) -> ReportTable:
    columns = [*map(ReportColumn, ("finding", "statement", "verdict", "evidence"))]
    rows = [[f.name, f.statement, f.verdict, "; ".join(f.evidence)] for f in found]
    return ReportTable("findings", "The paper's findings", columns, rows, RULE)


def schedules(solves: pd.DataFrame) -> ReportTable:
    rows = []
    for objective in sorted(map(str, solves["objective"].unique()), key=objective_rank):
        own = solves[solves["objective"] == objective]
        value, bound = own["value"].astype(float), own["bound"].astype(float)
        gap = ((bound - value).abs() / value.abs().clip(lower=1)).mean(skipna=False)
        rows.append(
            [
                objective,
                ", ".join(sorted(map(str, own["solver"].unique()))),
                f"{(own['status'] == 'optimal').sum():,} of {len(own):,}",
                f"{(own['max_tardiness'] == 0).sum():,} of {len(own):,}",
                number(value.mean(), 1),
                MISSING if pd.isna(gap) else f"{gap:.2%}",
            ]
        )
    numeric = ("proven optimal", "on time", "mean value", "mean gap")
    columns = [
        ReportColumn("objective"),
        ReportColumn("solver"),
        *(ReportColumn(title, True) for title in numeric),
    ]
    note = "On time: no order is late in the plan. The gap is from the value to its proven bound."
    if (solves["solver"] == "own").any():
        note += " A method's value is its total tardiness."
    return ReportTable("schedules", "Schedules", columns, rows, note)


def _by_condition(
    name: str, title: str, results: Metrics, plans: list[PlanKey], conditions: list[ConditionKey]
) -> ReportTable:
    plans = [plan for plan in plans if any(results.has(plan, c) for c in conditions)]
    models = {condition.delays for condition in conditions}
    columns = [ReportColumn("objective")]
    rows = [[plan.objective] for plan in plans]
    note = _sample_note(results, plans, conditions)
    if len(models) == 1 and conditions[0].alpha is not None:
        note += f" Delays: {conditions[0].delays}."
    if any(plan.buffer != "none" for plan in plans):
        columns += [ReportColumn("buffer"), ReportColumn("spent", True)]
        note += f" {SPENT_NOTE}"
        for row, plan in zip(rows, plans, strict=True):
            row += [plan.buffer_label, number(results.spent(plan))]
    for condition in conditions:
        alpha = condition.alpha
        group = alpha_label(alpha) if len(models) == 1 and alpha is not None else condition.label
        columns += [ReportColumn(heading, True, group) for heading in METRICS.values()]
        for row, plan in zip(rows, plans, strict=True):
            row += [plus_minus(results.mean(plan, condition, metric)) for metric in METRICS]
    return ReportTable(name, title, columns, rows, note)


def _sample_note(results: Metrics, plans: list[PlanKey], conditions: list[ConditionKey]) -> str:
    counts = {results.count(plan, condition) for plan in plans for condition in conditions} - {0}
    if counts <= {1}:
        return "One instance, so no intervals. Deviation is in minutes."
    fewest = f"{min(counts):,} to " if len(counts) > 1 else ""
    over = fewest + counted(max(counts), "instance")
    return f"Means over {over} ± half the 95% interval. Deviation is in minutes."
