"""The experiment's report.html, and the images of its charts."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from steelsched.report.chart import Chart
from steelsched.report.experiment import charts, comparisons, headline, sweep, sweep_charts, tables
from steelsched.report.experiment.analysis import Analysis
from steelsched.report.experiment.findings import RULE
from steelsched.report.page import render
from steelsched.report.table import ReportTable

Sections = dict[str, list[ReportTable | Chart]]


def page_files(
    found: Sequence[Analysis], about: Mapping[str, str], notes: Sequence[str], drawn: bool
) -> dict[str, bytes]:
    """The page, with its charts only if they are to be `drawn`."""
    content: dict[str, object] = {"about": about, "notes": notes, "rule": RULE, "drawn": drawn}
    if found[0].labels:
        possible: Sections = {"Sweep": [*sweep_charts.by_key(found), *sweep.means(found)]}
        content |= {
            "figures": headline.sweep_figures(found),
            "dependence": sweep.dependence(found),
            "verdicts": sweep.verdicts(found),
            "swept": len(found[0].labels),
            "combinations": [(a, _tables_of(a, index)) for index, a in enumerate(found, 1)],
        }
    else:
        possible = _sections(found[0], with_charts=True)
        content |= {"figures": headline.figures(found[0]), "findings": found[0].findings}
        content["combinations"] = []
    sections = {
        heading: shown
        for heading, parts in possible.items()
        if (shown := [part for part in parts if (drawn if isinstance(part, Chart) else part.rows)])
    }
    files: dict[str, bytes] = {}
    for parts in sections.values():
        for part in parts:
            files |= part.files() if isinstance(part, Chart) else {}
    return files | {"report.html": render("experiment.html", sections=sections, **content)}


def _sections(analysis: Analysis, with_charts: bool) -> Sections:
    _, results, _, pairs, solves = analysis
    sections: Sections = {
        "Objectives": [tables.table3(results), comparisons.methods(results, pairs)],
        "Planning for delays": [comparisons.gains(pairs)],
        "Replanning": [*comparisons.replanning(results)],
        "Buffers": [tables.table4(results)],
        "Trade-off": [comparisons.sized_buffers(results, pairs)],
        "Other delays": [tables.other_delays(results, results.fixed)],
        "Solving": [tables.schedules(solves)],
    }
    if with_charts:
        sections["Objectives"] += charts.by_objective(results)
        sections["Planning for delays"] += charts.gains(pairs)
        sections["Replanning"] += charts.replanning(results)
        sections["Buffers"] += charts.by_buffer(results)
        sections["Trade-off"][:0] = charts.trade_off(results)
    return sections


def _tables_of(analysis: Analysis, index: int) -> list[ReportTable]:
    parts = (part for own in _sections(analysis, with_charts=False).values() for part in own)
    shown = (part for part in parts if isinstance(part, ReportTable) and part.rows)
    return [replace(table, name=f"{table.name}-{index}") for table in shown]
