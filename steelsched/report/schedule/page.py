"""Puts the page of one instance together, and the exports of its charts and tables."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import PurePosixPath
from typing import NamedTuple

from steelsched.charges import Expansion
from steelsched.model import Instance
from steelsched.phrases import counted
from steelsched.report.charge_chart import charge_chart, charge_figures, is_expansion_of
from steelsched.report.chart import Chart
from steelsched.report.page import Figure, render
from steelsched.report.schedule.assessment import Assessment, RiskSettings
from steelsched.report.schedule.comparison import comparison_chart, comparison_table
from steelsched.report.schedule.headline import headline, origin
from steelsched.report.schedule.risk import LinkedTable, jobs_to_watch, orders_at_risk
from steelsched.report.schedule.timeline import last_minute, timeline
from steelsched.report.table import ReportTable
from steelsched.report.vega_bundle import vega_script
from steelsched.report.wording import first_few


class PageSection(NamedTuple):
    """What the page says of one schedule, or of one timetable of charges."""

    name: str
    origin: str
    figures: list[Figure]
    timeline: Chart
    tables: list[LinkedTable]


class ScheduleReport:
    """Exported files are numbered by schedule, where there are several, and never named by one."""

    def __init__(
        self,
        instance: Instance,
        name: str,
        assessments: Sequence[Assessment],
        sampling: RiskSettings,
        timetables: Mapping[str, Expansion] | None = None,
    ) -> None:
        self._instance, self._name = instance, name
        self._sampling = (
            None if all(assessment.executed for assessment in assessments) else sampling
        )
        self._assessments = assessments
        self.sections = [
            self._section(assessment, f"-{number}" if len(assessments) > 1 else "")
            for number, assessment in enumerate(assessments, 1)
        ]
        named = list((timetables or {}).items())
        self.sections += [
            self._charge_section(title, expansion, f"-{number}" if len(named) > 1 else "")
            for number, (title, expansion) in enumerate(named, 1)
        ]
        self.comparison: list[ReportTable | Chart] = []
        if len(assessments) > 1:
            self.comparison = [
                f(instance, assessments) for f in (comparison_table, comparison_chart)
            ]

    def page(self) -> bytes:
        return render(
            "schedule.html",
            name=self._name,
            plant=self._plant(),
            delays=self._delays(),
            comparison=self.comparison,
            sections=self.sections,
            library=vega_script(),
        )

    def exports(self) -> dict[str, bytes]:
        parts = list(self.comparison)
        for section in self.sections:
            parts += [section.timeline, *(linked.table for linked in section.tables)]
        files = (file for part in parts for file in part.files().items())
        return {PurePosixPath(path).name: content for path, content in files}

    def _section(self, assessment: Assessment, suffix: str) -> PageSection:
        instance = self._instance
        end = last_minute(instance, [each.schedule for each in self._assessments])
        tables = [
            orders_at_risk(instance, assessment, f"orders{suffix}"),
            jobs_to_watch(instance, assessment, f"jobs{suffix}"),
        ]
        return PageSection(
            assessment.name,
            origin(assessment),
            headline(instance, assessment),
            timeline(instance, assessment, end, f"gantt{suffix}"),
            [linked for linked in tables if linked.table.rows],
        )

    def _charge_section(self, name: str, expansion: Expansion, suffix: str) -> PageSection:
        instance = self._instance
        plans = (o for o in self._assessments if is_expansion_of(expansion, instance, o.schedule))
        plan = next(plans, None)
        chart = charge_chart(expansion, instance, plan.schedule if plan else None)
        return PageSection(
            name,
            f"the charges of {plan.name if plan else 'a schedule that is not on this page'}",
            charge_figures(expansion, instance),
            replace(chart, name=chart.name + suffix),
            [],
        )

    def _plant(self) -> str:
        instance = self._instance
        since = f" from {instance.start:%Y-%m-%d %H:%M}" if instance.start else ""
        return (
            f"{counted(len(instance.jobs), 'job')} through "
            f"{first_few([stage.name for stage in instance.stages])}; "
            f"{counted(len(instance.orders), 'order')} for "
            f"{counted(len(instance.products), 'product')}; "
            f"{counted(instance.horizon, 'minute')}{since}."
        )

    def _delays(self) -> str:
        if self._sampling is None:
            return ""
        _, label, runs, seed, literal = self._sampling
        early = " Orders may start before their planned time." if literal else ""
        return f"Delays: {label}; {counted(runs, 'run')}, seed {seed}.{early}"
