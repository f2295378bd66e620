"""A sweep's tables: the means of each combination, and where each finding holds."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from steelsched.report.experiment.analysis import Analysis
from steelsched.report.experiment.findings import RULE
from steelsched.report.experiment.metrics import (
    METRICS,
    NO_ESTIMATE,
    UNITS,
    PlanKey,
    mean_of,
    plan_rank,
)
from steelsched.report.table import ReportColumn, ReportTable
from steelsched.report.wording import MISSING, plus_minus
from steelsched.simulation import Estimate

SIZES_NOTE = "A buffer's figure is the mean over its sizes."


def plan_kinds(found: Sequence[Analysis]) -> list[PlanKey]:
    """Each objective with each kind of buffer that any combination has, without the size."""
    kinds = {PlanKey(p.objective, p.buffer) for analysis in found for p in analysis.results.plans}
    return sorted(kinds, key=plan_rank)


def kind_label(kind: PlanKey) -> str:
    return kind.objective if kind.buffer == "none" else f"{kind.objective}, {kind.buffer}"


def pooled_mean(found: Sequence[Analysis], kind: PlanKey, metric: str) -> Estimate:
    """The mean over instances, each averaged over these combinations and the buffer's sizes."""
    columns = []
    for _, results, *_ in found:
        if plans := [plan for plan in results.plans if plan[:2] == kind[:2]]:
            values = results.pooled(plans, [results.middle_condition], metric)
            columns.append(pd.Series(values, results.names))
    if not columns:
        return NO_ESTIMATE
    return mean_of(pd.concat(columns, axis=1).mean(axis=1).to_numpy(np.float64))


def delays_note(found: Sequence[Analysis]) -> str:
    """Which delays the sweep's tables and charts show."""
    labels = list(dict.fromkeys(analysis.results.middle_condition.label for analysis in found))
    if len(labels) == 1:
        return f"Delays: {labels[0]}."
    return "Delays: each combination's first model, at its alpha nearest to 0.15."


def means(found: Sequence[Analysis]) -> list[ReportTable]:
    """A table for each metric. Buffers and replanning are shown where the sweep is about them."""
    keys = list(found[0].labels)
    of_buffers = any(key.startswith(("buffer", "simulate.replan")) for key in keys)
    kinds = [kind for kind in plan_kinds(found) if of_buffers or kind.buffer == "none"]
    columns = [*map(ReportColumn, keys), *(ReportColumn(kind_label(kind), True) for kind in kinds)]
    note = f"Means over instances ± half the 95% interval. {delays_note(found)}"
    note += f" {SIZES_NOTE}" * of_buffers + " sweep.csv has every buffer and delay setting."
    return [
        ReportTable(
            f"sweep-{metric}",
            f"{title} ({UNITS[metric]}) in each combination",
            columns,
            [
                [
                    *a.labels.values(),
                    *(plus_minus(pooled_mean([a], kind, metric)) for kind in kinds),
                ]
                for a in found
            ],
            note,
        )
        for metric, title in METRICS.items()
    ]


def verdicts(found: Sequence[Analysis]) -> ReportTable:
    """The verdict on each finding in each combination."""
    by_statement = _verdicts(found)
    columns = [
        *map(ReportColumn, found[0].labels),
        *(ReportColumn(name) for name, _ in by_statement),
    ]
    rows = [
        [*analysis.labels.values(), *(own.get(index, MISSING) for own in by_statement.values())]
        for index, analysis in enumerate(found)
    ]
    return ReportTable("findings", "Where each finding holds", columns, rows, RULE)


def dependence(found: Sequence[Analysis]) -> ReportTable:
    """For each finding, its counts of verdicts and the keys that reverse it."""
    rows = []
    for (name, statement), own in _verdicts(found).items():
        counts = Counter(own.values())
        keys = []
        for key in found[0].labels:
            lines = defaultdict(set)
            for index, verdict in own.items():
                lines[tuple(v for k, v in found[index].labels.items() if k != key)].add(verdict)
            if any(line >= {"holds", "fails"} for line in lines.values()):
                keys.append(key)
        numbers = (f"{counts[verdict]:,}" for verdict in ("holds", "fails", "undecided"))
        rows.append([name, statement, *numbers, ", ".join(keys) or MISSING])
    columns = [*map(ReportColumn, ("finding", "statement"))]
    columns += [ReportColumn(title, True) for title in ("holds", "fails", "undecided")]
    note = (
        "The counts are of combinations. A finding reverses with a key if it holds in one "
        "combination and fails in another that differs only in that key."
    )
    title = "The paper's findings over the sweep"
    return ReportTable("dependence", title, [*columns, ReportColumn("reverses with")], rows, note)


def _verdicts(found: Sequence[Analysis]) -> dict[tuple[str, str], dict[int, str]]:
    """For each finding's name and statement, its verdict by combination."""
    by_statement: dict[tuple[str, str], dict[int, str]] = defaultdict(dict)
    for index, analysis in enumerate(found):
        for finding in analysis.findings:
            by_statement[finding.name, finding.statement][index] = finding.verdict
    return dict(sorted(by_statement.items()))
