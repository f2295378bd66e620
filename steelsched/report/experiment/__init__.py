"""What an experiment found, from the rows of its metrics.csv and solves.csv."""

from collections.abc import Mapping
from textwrap import fill

import pandas as pd

from steelsched.report.experiment import records, tables
from steelsched.report.experiment.findings import findings
from steelsched.report.experiment.grid import Grid
from steelsched.report.experiment.paired import pairs
from steelsched.report.table import TERMINAL_WIDTH


def experiment_files(
    metrics: pd.DataFrame, solves: pd.DataFrame, about: Mapping[str, str]
) -> dict[str, bytes]:
    """Every file of the report, by its path in the results folder. `about` is shown on the page."""
    from steelsched.report.experiment.page import page_files  # the charting libraries are heavy

    grid = Grid(metrics)
    found, paired = findings(grid), pairs(grid)
    return {
        "table3.csv": records.table3(grid),
        "table4.csv": records.table4(grid),
        "findings.csv": records.findings(found),
        "paired.csv": records.paired(grid, paired),
        **page_files(grid, found, paired, solves, about),
    }


def experiment_text(metrics: pd.DataFrame, solves: pd.DataFrame) -> str:
    """The main tables and the findings, for a terminal."""
    grid = Grid(metrics)
    paired = pairs(grid)
    shown = [
        tables.schedules(solves),
        tables.table3(grid),
        tables.table4(grid),
        tables.other_delays(grid, grid.unbuffered),
        tables.gains(paired),
        tables.sized_buffers(grid, paired),
    ]
    verdicts = [
        fill(
            f"{finding.name}  {finding.verdict:<9}  {finding.statement}"
            + (f" ({finding.reason})" if finding.reason else ""),
            TERMINAL_WIDTH,
            subsequent_indent=" " * 15,
        )
        for finding in findings(grid)
    ]
    parts = [table.text() for table in shown if table.rows]
    return "\n\n".join([*parts, "\n".join(["The paper's findings", *verdicts])])
