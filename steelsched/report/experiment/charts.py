"""The experiment's charts: means as points, with bars for their 95% intervals."""

from collections.abc import Mapping, Sequence
from typing import Any

import altair as alt

from steelsched.report.chart import (
    AMBER,
    BLUE,
    GREEN,
    MUTED,
    Chart,
    Rows,
    series_colour,
    source,
    spec_of,
)
from steelsched.report.experiment import paired
from steelsched.report.experiment.metrics import (
    METRICS,
    UNITS,
    ConditionKey,
    Metrics,
    PlanKey,
    objective_rank,
)
from steelsched.report.experiment.paired import FLAT, PairedComparison
from steelsched.report.wording import interval
from steelsched.simulation import Estimate

WIDTH, HEIGHT = 380, 250
OBJECTIVE_COLOURS = ("#7d8794", AMBER, BLUE, "#b5448f", GREEN)
BUFFER_HUES = {"time": 208, "resource": 30, "time-budget": 290, "resource-budget": 160}
SPENT = {"time": "Mean postponement of an order (minutes)", "resource": "Extra quantity made"}
BARS = "Bars are 95% intervals over instances."


def by_objective(results: Metrics) -> list[Chart]:
    colours = {plan: _colour(plan) for plan in results.unbuffered}
    labels = [plan.objective for plan in colours]
    title = "Late orders and Deviation against alpha, by objective"
    return [_against_alpha("objectives", title, results, colours, labels)] if colours else []


def by_buffer(results: Metrics) -> list[Chart]:
    """One chart for each objective that has buffers. Larger buffers are darker."""
    charts = []
    for objective in dict.fromkeys(plan.objective for plan in results.buffered):
        plans = [plan for plan in results.buffered if plan.objective == objective]
        colours = {}
        for plan in plans:
            kin = [other for other in plans if other.buffer == plan.buffer]
            light = 80 - 52 * (kin.index(plan) + 1) // (len(kin) + (len(kin) < 3))
            hue = BUFFER_HUES.get(plan.buffer)
            colours[plan] = MUTED if hue is None else f"hsl({hue}, 58%, {light}%)"
        title = f"Late orders and Deviation against alpha, by buffer on {objective}"
        labels = [plan.buffer_label for plan in plans]
        charts.append(_against_alpha(f"buffers-{objective}", title, results, colours, labels))
    return charts


def trade_off(results: Metrics) -> list[Chart]:
    """Both metrics against the buffer spent. Each line starts from the plan without a buffer."""
    condition = results.middle_condition
    plans = [plan for plan in results.buffered if results.has(plan, condition)]
    objectives = list(dict.fromkeys(plan.objective for plan in plans))
    data: dict[str, list[dict[str, Any]]] = {}
    for objective, buffer in dict.fromkeys(p[:2] for p in plans if p.buffer != "none"):
        for plan in plans:
            if plan[:2] in ((objective, "none"), (objective, buffer)):
                for metric in METRICS:
                    point = _point(results, plan, condition, metric)
                    point |= {"x": results.spent(plan), "series": objectives.index(objective)}
                    point["rule"] = "sized by simulation" if buffer in FLAT else "the paper's rule"
                    data.setdefault(f"{FLAT.get(buffer, buffer)}_{metric}", []).append(point)
    if not data:
        return []
    colour = series_colour("series", "names", [_colour(PlanKey(o)) for o in objectives])
    rules = alt.Scale(domain=["the paper's rule", "sized by simulation"], range=[[5, 4], [1, 0]])
    dash = alt.StrokeDash("rule:N", scale=rules, title=None)
    few = alt.Axis(tickCount=6)
    rows = [
        alt.hconcat(
            *(
                _panel(
                    f"{kind}_{metric}", metric, alt.X("x:Q", title=spent, axis=few), colour, dash
                )
                for metric in METRICS
            ),
            spacing=36,
        )
        for kind, spent in SPENT.items()
        if f"{kind}_tardy" in data
    ]
    spec = spec_of(alt.vconcat(*rows, spacing=28), data, names=objectives)
    title = f"What each buffer buys ({condition.label})"
    return [Chart("trade-off", title, spec, f"Lower and further left is better. {BARS}")]


def gains(pairs: Sequence[PairedComparison]) -> list[Chart]:
    """How much of expected-tardy's gain is left under each of the delay conditions."""
    rivals = {"min-earliness": "min-earliness", "best-of-paper": "the paper's best objective"}
    shown = paired.gains(pairs)
    if not shown:
        return []
    conditions = list(dict.fromkeys(pair.condition for pair in shown))
    rows = [
        _estimate(pair.ratio, f"{pair.condition.label}, over {pair.against.label}", 2)
        | {"row": conditions.index(pair.condition), "series": list(rivals).index(pair.comparison)}
        for pair in shown
    ]
    labels = alt.Axis(
        title=None, labelExpr="rows[datum.value]", labelLimit=320, ticks=False, labelPadding=8
    )
    base = source("ratios").encode(
        y=alt.Y("row:O", axis=labels),
        yOffset="series:N",
        color=series_colour("series", "names", [BLUE, AMBER]),
        description="says:N",
    )
    x = alt.X("mean:Q", title="Late orders of expected-tardy, as a share of the other plan's")
    drawing = alt.layer(
        source("par").mark_rule(color=MUTED, aria=False).encode(x="mean:Q"),
        base.mark_rule(aria=False).encode(x="low:Q", x2="high:Q"),
        base.mark_circle(size=70, opacity=1).encode(x.axis(format="%", tickCount=6, grid=True)),
    ).properties(width=560, height=34 * len(conditions))
    names = [f"against {rival}" for rival in rivals.values()]
    data: dict[str, Rows] = {"ratios": rows, "par": [{"mean": 1}]}
    spec = spec_of(drawing, data, names=names, rows=[c.label for c in conditions])
    note = f"The plans are the same in every row. Left of 100% is a gain. {BARS}"
    return [Chart("gains", "How much of the gain survives other delays", spec, note)]


def _against_alpha(
    name: str, title: str, results: Metrics, colours: Mapping[PlanKey, str], labels: list[str]
) -> Chart:
    conditions = results.main_conditions
    alphas = [condition.alpha or 0.0 for condition in conditions]
    reach = (max(alphas) - min(alphas)) or 0.1
    step = reach * min(0.02, 0.12 / len(colours))  # sets the series' bars side by side
    data = {
        metric: [
            _point(results, plan, condition, metric)
            | {"x": alpha + step * (index - (len(colours) - 1) / 2), "series": index}
            for index, plan in enumerate(colours)
            for condition, alpha in zip(conditions, alphas, strict=True)
            if results.has(plan, condition)
        ]
        for metric in METRICS
    }
    sized = conditions[0].alpha is not None
    x = alt.X(
        "x:Q",
        scale=alt.Scale(domain=[min(alphas) - reach / 8, max(alphas) + reach / 8], nice=False),
        axis=alt.Axis(values=alphas, format="~g", grid=False, labels=sized),
        title="alpha" if sized else None,
    )
    colour = series_colour("series", "names", colours.values())
    drawing = alt.hconcat(*(_panel(metric, metric, x, colour) for metric in METRICS), spacing=36)
    note = f"Delays: {conditions[0].delays}. Points of one alpha are set side by side."
    note += f" {BARS}" if results.instances > 1 else ""
    return Chart(name, title, spec_of(drawing, data, names=labels), note)


def _panel(data: str, metric: str, x: alt.X, colour: alt.Color, *line: alt.StrokeDash) -> Any:
    y = alt.Y("mean:Q", title=f"{METRICS[metric]} ({UNITS[metric]})").axis(tickCount=6)
    base = source(data).encode(x, colour)
    return alt.layer(
        base.mark_line(strokeWidth=1.8, aria=False).encode(y, *line),
        base.mark_rule(strokeOpacity=0.6, aria=False).encode(y="low:Q", y2="high:Q"),
        base.mark_circle(size=55, opacity=1).encode(y, description="says:N"),
    ).properties(width=WIDTH, height=HEIGHT)


def _point(results: Metrics, plan: PlanKey, condition: ConditionKey, metric: str) -> dict[str, Any]:
    subject = f"{METRICS[metric]} of {plan.label} ({condition.label})"
    return _estimate(results.mean(plan, condition, metric), subject, 1)


def _estimate(value: Estimate, subject: str, decimals: int) -> dict[str, Any]:
    """A bar stops at zero, as nothing that is drawn here can be negative."""
    says = f"{subject}: {interval(value, decimals, signed=False)}"
    return value._asdict() | {"low": 0.0 if value.low < 0 else value.low, "says": says}


def _colour(plan: PlanKey) -> str:
    return OBJECTIVE_COLOURS[objective_rank(plan.objective)[0]]
