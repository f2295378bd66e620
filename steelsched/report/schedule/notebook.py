"""The charts of the schedule's page as Altair objects."""

import altair as alt

from steelsched.model import Instance, Schedule, require_valid
from steelsched.report.schedule.assessment import assess
from steelsched.report.schedule.timeline import last_minute, timeline


def gantt_chart(instance: Instance, schedule: Schedule) -> alt.LayerChart:
    """An Altair chart of the jobs, changeovers and downtime at each stage."""
    return _chart(instance, schedule, stages=True)


def stock_chart(instance: Instance, schedule: Schedule) -> alt.LayerChart:
    """An Altair chart of each product's stock, and of the orders that take it."""
    return _chart(instance, schedule, stages=False)


def _chart(instance: Instance, schedule: Schedule, stages: bool) -> alt.LayerChart:
    instance, schedule = require_valid(instance, schedule)
    assessment = assess(instance, "", schedule)
    drawn = timeline(assessment, last_minute([assessment]), stages=stages, products=not stages)
    chart: alt.LayerChart = alt.LayerChart.from_dict(dict(drawn.spec), validate=False)
    return chart
