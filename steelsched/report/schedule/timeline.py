"""Jobs, stock and order starts on one time axis: the paper's Fig. 7, or Fig. 5 once executed."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import altair as alt

from steelsched.model import Instance, Schedule
from steelsched.report.chart import INK, MUTED, RED, RULE, Chart, Rows, source
from steelsched.report.schedule.assessment import Assessment
from steelsched.report.schedule.lanes import MOST_PRODUCTS, RISK_LIMITS, Lanes
from steelsched.report.time_axis import (
    PIXELS_PER_MINUTE,
    bar_labels,
    in_view,
    timeline_spec,
    x_minutes,
    y_pixels,
)

RISK_COLOURS = ("white", "#ffd876", "#f5963c", RED)
TIP = alt.ExprRef("datum.tip")
COUNTED = (
    f"datum.count > 1 && datum.room * {PIXELS_PER_MINUTE} >= 14"  # else its number would be hidden
)


def last_minute(instance: Instance, schedules: Iterable[Schedule]) -> int:
    """The minute at which the axis ends. An idle stretch up to a far horizon is left out."""
    last = max(
        max(*(operation.end for operation in s.operations.values()), *s.order_starts.values())
        for schedule in schedules
        for s in (schedule, schedule.plan or schedule)
    )
    marks = (instance.horizon, *(order.due for order in instance.orders))
    last = max([last, *(mark for mark in marks if mark <= last * 1.25)])
    return last + last // 60 + 1


def timeline(instance: Instance, assessment: Assessment, end: int, name: str) -> Chart:
    lanes = Lanes(instance, assessment, end)
    layers = [*_stock(), *_jobs(), *_guides(), *_orders(assessment.executed)]
    data: dict[str, Rows] = {**lanes.data, "horizon": [{"start": instance.horizon}], "once": [{}]}
    spec = timeline_spec(
        layers, data, lanes.labels, lanes.height, end, instance.start, job=-1, due=-1
    )
    note = (
        "Jobs have the colour of their main product, and a strip at the last stage for a second. "
        "Below them is each product's stock. A circle is the orders that start in one minute."
    )
    if assessment.schedule.plan:
        note += " Thin bars, dashed stock and the dots above the circles are the plan."
    if len(instance.products) > MOST_PRODUCTS:
        note += (
            f" Of {len(instance.products):,} products, the {MOST_PRODUCTS} that the most orders "
            "need are drawn."
        )
    title = "Planned against actual" if assessment.schedule.plan else "Jobs, stock and order starts"
    return Chart(name, title, spec, note)


def _fill() -> alt.Fill:
    return alt.Fill("colour:N", scale=None)


def _jobs() -> list[alt.Chart]:
    """The layers of jobs. The one that the parameter `job` names is outlined."""
    box = [x_minutes("start"), alt.X2("end:Q"), y_pixels("top"), alt.Y2("bottom:Q"), _fill()]
    edge: dict[str, Any] = {
        "stroke": alt.ExprRef(f"datum.job == job ? '{INK}' : 'white'"),
        "strokeWidth": alt.ExprRef("datum.job == job ? 2 : 0.7"),
    }
    return [
        in_view("plan_bars")
        .mark_rect(clip=True, fillOpacity=0.6, tooltip=TIP, aria=False, **edge)
        .encode(*box),
        in_view("bars")
        .mark_rect(clip=True, cornerRadius=2, tooltip=TIP, aria=False, **edge)
        .encode(*box)
        .properties(name="jobs"),
        in_view("strips")
        .mark_rect(clip=True, aria=False, **edge)
        .encode(*box)
        .properties(name="strips"),
        bar_labels("bars"),
    ]


def _stock() -> list[alt.Chart]:
    upright = [x_minutes("start"), y_pixels("top"), alt.Y2("floor:Q")]
    return [
        source("floors").mark_rule(color=RULE, aria=False).encode(y_pixels("floor")),
        in_view("stock")
        .mark_rect(clip=True, tooltip=TIP, aria=False)
        .encode(*upright, alt.X2("end:Q"), _fill())
        .properties(name="stock"),
        in_view("arrivals", end="start")
        .mark_rule(strokeWidth=2, aria=False)
        .encode(*upright, alt.Stroke("colour:N", scale=None)),
        source("plan_stock")
        .mark_line(interpolate="step-after", clip=True, aria=False)
        .encode(
            x_minutes("start"),
            y_pixels("top"),
            detail="lane:N",
            color=alt.value(MUTED),
            strokeWidth=alt.value(1),
            strokeDash=alt.value([3, 2]),
        ),
    ]


def _guides() -> list[alt.Chart]:
    """Lines at the horizon, and at the due time that the parameter `due` gives."""
    layers = []
    for word, colour, data in (
        ("horizon", MUTED, source("horizon")),
        ("due", RED, source("once").transform_calculate(start="due")),
    ):
        line = data.transform_filter("inrange(datum.start, span)").encode(x_minutes("start"))
        layers += [
            line.mark_rule(color=colour, strokeDash=[5, 3], aria=False),
            line.mark_text(
                text=word, color=colour, fontSize=10, align="right", dx=-3, dy=-5, aria=False
            ).encode(y=alt.value("height")),
        ]
    return layers


def _orders(executed: bool) -> list[alt.Chart]:
    worst = len(RISK_LIMITS)
    if executed:
        title, grades = "Orders that started", {0: "on time", worst: "late"}
    else:
        between = [f"{low:.0%} to {high:.0%}" for low, high in pairwise(RISK_LIMITS)]
        words = [f"under {RISK_LIMITS[0]:.0%}", *between, f"{RISK_LIMITS[-1]:.0%} or more"]
        title, grades = "Order starts, by the highest chance of being late", dict(enumerate(words))
    legend = alt.Legend(
        title=title,
        labelExpr=f"{[grades.get(grade, '') for grade in range(worst + 1)]}[datum.value]",
        orient="bottom",
        titleOrient="left",
        titleLimit=alt.ExprRef("max(1, width - 330)"),
        offset=8,
    )
    scale = alt.Scale(domain=list(grades), range=[RISK_COLOURS[grade] for grade in grades])
    starts = in_view("starts", end="start").encode(x_minutes("start"), y_pixels("row"))
    return [
        in_view("links", "first", "last")
        .mark_rule(color=MUTED, strokeWidth=0.6, clip=True, aria=False)
        .encode(x_minutes("start"), y_pixels("top"), x2="end:Q", y2="bottom:Q"),
        in_view("links", end="start")
        .mark_point(filled=True, size=16, color=MUTED, opacity=1, aria=False)
        .encode(x_minutes("start"), y_pixels("top")),
        starts.mark_point(
            size=alt.ExprRef(f"{COUNTED} ? 210 : 50"),
            stroke=MUTED,
            strokeWidth=0.8,
            opacity=1,
            tooltip=TIP,
            aria=False,
        )
        .encode(alt.Fill("risk:O", scale=scale, legend=legend))
        .properties(name="orders"),
        starts.transform_filter(COUNTED)
        .mark_text(
            fontSize=9,
            dy=0.5,
            color=alt.ExprRef(f"datum.risk == {worst} ? 'white' : '{INK}'"),
            aria=False,
        )
        .encode(text="count:Q"),
    ]
