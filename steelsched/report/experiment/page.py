"""The experiment's report.html, and the exports of its charts and tables."""

from collections import Counter
from collections.abc import Mapping, Sequence

import pandas as pd

from steelsched.phrases import counted
from steelsched.report.chart import Chart
from steelsched.report.experiment import charts, tables
from steelsched.report.experiment.findings import RULE, Finding
from steelsched.report.experiment.grid import METRICS, Grid
from steelsched.report.experiment.paired import Pair
from steelsched.report.page import Figure, render
from steelsched.report.table import Table
from steelsched.report.wording import number


def page_files(
    grid: Grid,
    found: Sequence[Finding],
    pairs: Sequence[Pair],
    solves: pd.DataFrame,
    about: Mapping[str, str],
) -> dict[str, bytes]:
    possible: dict[str, list[Table | Chart]] = {
        "Objectives": [tables.table3(grid), *charts.by_objective(grid)],
        "Planning for delays": [tables.gains(pairs), *charts.gains(pairs)],
        "Buffers": [tables.table4(grid), *charts.by_buffer(grid)],
        "Trade-off": [*charts.trade_off(grid), tables.sized_buffers(grid, pairs)],
        "Other delays": [tables.other_delays(grid, grid.plans)],
        "Solving": [tables.schedules(solves)],
    }
    sections = {
        heading: shown
        for heading, parts in possible.items()
        if (shown := [part for part in parts if isinstance(part, Chart) or part.rows])
    }
    files = tables.verdicts(found).files()
    for parts in sections.values():
        for part in parts:
            files |= part.files()
    files["report.html"] = render(
        "experiment.html",
        figures=_figures(grid, found, solves),
        findings=found,
        rule=RULE,
        sections=sections,
        about=about,
    )
    return files


def _figures(grid: Grid, found: Sequence[Finding], solves: pd.DataFrame) -> list[Figure]:
    proven = (solves["status"] == "optimal").sum()
    verdicts = Counter(finding.verdict for finding in found)
    each = f"{counted(len(grid.plans), 'plan')}, {counted(len(grid.conditions), 'delay setting')}"
    figures = [
        Figure("Instances", number(grid.instances), each),
        Figure("Proven optimal", f"{proven:,} of {len(solves):,}", "schedules"),
        Figure(
            "Findings that hold",
            f"{verdicts['holds']} of {len(found)}",
            f"{verdicts['fails']} failed, {verdicts['undecided']} undecided",
        ),
    ]
    condition = grid.middle_condition
    plans = [plan for plan in grid.unbuffered if grid.has(plan, condition)]
    for metric, title in METRICS.items() if plans else ():
        least, plan = min((grid.mean(plan, condition, metric).mean, plan) for plan in plans)
        detail = f"{plan.label}, no buffer ({condition.label})"
        figures.append(Figure(f"Lowest {title}", number(least, 1), detail))
    return figures
