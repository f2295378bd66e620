"""The experiment's report.html, and the exports of its charts and tables."""

from collections import Counter
from collections.abc import Mapping, Sequence

import pandas as pd

from steelsched.phrases import counted
from steelsched.report.chart import Chart
from steelsched.report.experiment import charts, tables
from steelsched.report.experiment.findings import RULE, Finding
from steelsched.report.experiment.metrics import METRICS, Metrics
from steelsched.report.experiment.paired import PairedComparison
from steelsched.report.page import Figure, render
from steelsched.report.table import ReportTable
from steelsched.report.wording import number


def page_files(
    results: Metrics,
    found: Sequence[Finding],
    pairs: Sequence[PairedComparison],
    solves: pd.DataFrame,
    about: Mapping[str, str],
) -> dict[str, bytes]:
    possible: dict[str, list[ReportTable | Chart]] = {
        "Objectives": [tables.table3(results), *charts.by_objective(results)],
        "Planning for delays": [tables.gains(pairs), *charts.gains(pairs)],
        "Buffers": [tables.table4(results), *charts.by_buffer(results)],
        "Trade-off": [*charts.trade_off(results), tables.sized_buffers(results, pairs)],
        "Other delays": [tables.other_delays(results, results.plans)],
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
        figures=_figures(results, found, solves),
        findings=found,
        rule=RULE,
        sections=sections,
        about=about,
    )
    return files


def _figures(results: Metrics, found: Sequence[Finding], solves: pd.DataFrame) -> list[Figure]:
    proven = (solves["status"] == "optimal").sum()
    verdicts = Counter(finding.verdict for finding in found)
    each = counted(len(results.plans), "plan")
    each += f", {counted(len(results.conditions), 'delay setting')}"
    figures = [
        Figure("Instances", number(results.instances), each),
        Figure("Proven optimal", f"{proven:,} of {len(solves):,}", "schedules"),
        Figure(
            "Findings that hold",
            f"{verdicts['holds']} of {len(found)}",
            f"{verdicts['fails']} failed, {verdicts['undecided']} undecided",
        ),
    ]
    condition = results.middle_condition
    plans = [plan for plan in results.unbuffered if results.has(plan, condition)]
    for metric, title in METRICS.items() if plans else ():
        least, plan = min((results.mean(plan, condition, metric).mean, plan) for plan in plans)
        detail = f"{plan.label}, no buffer ({condition.label})"
        figures.append(Figure(f"Lowest {title}", number(least, 1), detail))
    return figures
