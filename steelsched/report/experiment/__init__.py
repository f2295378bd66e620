"""What an experiment found, from the rows of its metrics.csv and solves.csv."""

from collections.abc import Mapping
from textwrap import fill

import pandas as pd

from steelsched.report.experiment import csv_tables, tables
from steelsched.report.experiment.findings import findings
from steelsched.report.experiment.metrics import Metrics
from steelsched.report.experiment.paired import pairs
from steelsched.report.table import TERMINAL_WIDTH


def experiment_files(
    metrics: pd.DataFrame, solves: pd.DataFrame, about: Mapping[str, str]
) -> dict[str, bytes]:
    """Every file of the report, by its path in the results folder. `about` is shown on the page."""
    from steelsched.report.experiment.page import page_files  # the charting libraries are heavy

    results = Metrics(metrics)
    found, paired = findings(results), pairs(results)
    return {
        "table3.csv": csv_tables.table3(results),
        "table4.csv": csv_tables.table4(results),
        "findings.csv": csv_tables.findings(found),
        "paired.csv": csv_tables.paired(results, paired),
        **page_files(results, found, paired, solves, about),
    }


def experiment_text(metrics: pd.DataFrame, solves: pd.DataFrame) -> str:
    """The main tables and the findings, for a terminal."""
    results = Metrics(metrics)
    paired = pairs(results)
    shown = [
        tables.schedules(solves),
        tables.table3(results),
        tables.table4(results),
        tables.other_delays(results, results.unbuffered),
        tables.gains(paired),
        tables.sized_buffers(results, paired),
    ]
    verdicts = [
        fill(
            f"{finding.name}  {finding.verdict:<9}  {finding.statement}"
            + (f" ({finding.reason})" if finding.reason else ""),
            TERMINAL_WIDTH,
            subsequent_indent=" " * 15,
        )
        for finding in findings(results)
    ]
    parts = [table.text() for table in shown if table.rows]
    return "\n\n".join([*parts, "\n".join(["The paper's findings", *verdicts])])
