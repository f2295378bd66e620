"""The means, findings and paired comparisons of each combination of settings."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from steelsched.errors import InputError
from steelsched.report.experiment.findings import Finding, findings
from steelsched.report.experiment.metrics import Metrics
from steelsched.report.experiment.paired import PairedComparison, pairs


class Analysis(NamedTuple):
    """`labels` has the value of each swept key, and is empty without a sweep."""

    labels: dict[str, str]
    results: Metrics
    findings: list[Finding]
    pairs: list[PairedComparison]
    solves: pd.DataFrame

    @property
    def title(self) -> str:
        return ", ".join(f"{key} = {label}" for key, label in self.labels.items())


def analyses(metrics: pd.DataFrame, solves: pd.DataFrame, swept: Sequence[str]) -> list[Analysis]:
    """One analysis for each combination, in the order of the rows."""
    if metrics.empty:
        raise InputError("there are no simulated schedules to report on")
    found, solved = [], _by_combination(solves, swept)
    for values, rows in _by_combination(metrics, swept).items():
        results, labels = Metrics(rows), dict(zip(swept, values, strict=True))
        found.append(Analysis(labels, results, findings(results), pairs(results), solved[values]))
    return found


def _by_combination(
    frame: pd.DataFrame, swept: Sequence[str]
) -> dict[tuple[str, ...], pd.DataFrame]:
    if not swept:
        return {(): frame}
    groups = frame.groupby(list(swept), sort=False)
    return {tuple(map(str, values)): rows for values, rows in groups}
