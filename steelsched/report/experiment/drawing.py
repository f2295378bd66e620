"""What the experiment's charts share: means as points, with bars for their 95% intervals."""

from collections.abc import Iterable
from itertools import cycle
from typing import Any

import altair as alt

from steelsched.model import Objective
from steelsched.report.chart import AMBER, BLUE, GREEN, INK, series_colour, source
from steelsched.report.experiment.metrics import METRICS, UNITS
from steelsched.report.wording import interval
from steelsched.simulation import Estimate

WIDTH, HEIGHT = 380, 250
LEGEND_LETTERS = 68  # about as many as a phone shows side by side
PALETTE = (
    "#7d8794",
    AMBER,
    BLUE,
    "#b5448f",
    "#8c5a2b",
    GREEN,
    "#56b4e9",
    "#d55e00",
    "#7b5fc9",
    INK,
)
BARS = "Bars are 95% intervals over instances."


def objective_colours(objectives: Iterable[str]) -> dict[str, str]:
    """An objective has the same colour on every page. Methods take the others in turn."""
    fixed = dict(zip(map(str, Objective), PALETTE, strict=False))
    others = cycle(PALETTE[len(fixed) :])
    return {name: fixed.get(name) or next(others) for name in dict.fromkeys(objectives)}


def colour_by_series(names: Iterable[str], colours: Iterable[str]) -> alt.Color:
    """The colour of each series, with a legend of the parameter `names`."""
    names = list(names)
    widest = max(map(len, names), default=0)
    columns = min(3, max(1, LEGEND_LETTERS // (widest + 4)))
    gap = 20 + spare_width(names)
    return series_colour("series", "names", colours, columns=columns, columnPadding=gap)


def spare_width(labels: Iterable[str]) -> int:
    """Pixels to add to the longest label, as a browser's font may be wider than ours."""
    return round(1.3 * max(map(len, labels), default=0))


def shifts(series: int, reach: float) -> list[float]:
    """Small steps along an axis of this length, which set the series' bars side by side."""
    step = reach * min(0.02, 0.12 / series)
    return [step * (index - (series - 1) / 2) for index in range(series)]


def panel(data: str, metric: str, x: alt.X, colour: alt.Color, *line: alt.StrokeDash) -> Any:
    """One metric of the named dataset against `x`."""
    y = alt.Y("mean:Q", title=f"{METRICS[metric]} ({UNITS[metric]})").axis(tickCount=6)
    base = source(data).encode(x, colour)
    return alt.layer(
        base.mark_line(strokeWidth=1.8, aria=False).encode(y, *line),
        base.mark_rule(strokeOpacity=0.6, aria=False).encode(y="low:Q", y2="high:Q"),
        base.mark_circle(size=55, opacity=1).encode(y, description="says:N"),
    ).properties(width=WIDTH, height=HEIGHT)


def point(value: Estimate, subject: str, decimals: int = 1) -> dict[str, Any]:
    """A row of chart data. A bar stops at zero, as nothing that is drawn can be negative."""
    says = f"{subject}: {interval(value, decimals, signed=False)}"
    return value._asdict() | {"low": 0.0 if value.low < 0 else value.low, "says": says}
