"""A Vega-Lite chart with its caption, the look that all charts share, and its image files.

Users' names travel only as data. They are never a field name, part of an expression or a key of a
scale, where Vega would parse them or mistake `constructor` for JavaScript's own.
"""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import altair as alt

from steelsched.report.images import images_of, svg_of
from steelsched.report.wording import printable

Rows = Sequence[Mapping[str, Any]]

VEGA_LITE = ".".join(alt.SCHEMA_VERSION.removeprefix("v").split(".")[:2])
FONT = "Liberation Sans, Arial, Helvetica, sans-serif"
INK, MUTED, RULE = "#1c2530", "#5b6775", "#e3e7ec"
BLUE, AMBER, RED, GREEN = "#2f6690", "#e69f00", "#c62f2f", "#1b8a6b"
LABEL = {"labelColor": MUTED, "labelFontSize": 11, "titleColor": INK, "titleFontSize": 12}
THEME = {
    "font": FONT,
    "background": "white",
    "view": {"stroke": None},
    "axis": {
        **LABEL,
        "titleFontWeight": "normal",
        "titlePadding": 8,
        "gridColor": RULE,
        "domainColor": "#b8c0ca",
        "tickColor": "#b8c0ca",
    },
    "legend": {
        **LABEL,
        "labelFontSize": 12,
        "labelColor": INK,
        "titleFontWeight": "normal",
        "orient": "top",  # at the side, a narrow page or a wider font would cut it off
        "padding": 10,
        "columns": 3,
        "columnPadding": 24,
        "labelLimit": 0,
        "symbolLimit": 0,
    },
    "title": {"color": INK, "fontSize": 13, "fontWeight": "normal", "anchor": "start"},
}


@dataclass(frozen=True)
class Chart:
    """A Vega-Lite spec with its title and note. `name` is the stem of exported files."""

    name: str
    title: str
    spec: Mapping[str, Any]
    note: str = ""

    @cached_property
    def svg(self) -> str:
        return svg_of(self.spec, VEGA_LITE)

    def files(self) -> dict[str, bytes]:
        return {f"charts/{self.name}.{kind}": data for kind, data in images_of(self.svg).items()}


def spec_of(
    drawing: alt.TopLevelMixin, datasets: Mapping[str, Rows], **params: object
) -> dict[str, Any]:
    """The drawing with its named data, and with values that its expressions can look up."""
    spec: dict[str, Any] = drawing.to_dict(validate=False)
    spec["datasets"] = _plain(datasets)
    given = [{"name": name, "value": _plain(value)} for name, value in params.items()]
    spec["params"] = [*given, *spec.get("params", [])]
    spec["config"] = THEME
    return spec


def source(name: str) -> alt.Chart:
    """A chart of one of the datasets given to `spec_of`."""
    return alt.Chart(alt.NamedData(name))


def series_colour(field: str, names: str, colours: Iterable[str], **legend: Any) -> alt.Color:
    """Colour by a position in the list `names`, a parameter of the spec."""
    palette = list(colours)
    return alt.Color(
        f"{field}:N",
        scale=alt.Scale(domain=list(range(len(palette))), range=palette),
        legend=alt.Legend(title=None, labelExpr=f"{names}[datum.value]", **legend),
    )


def script_json(value: object) -> str:
    """JSON that is safe inside a <script> element."""
    return json.dumps(value, separators=(",", ":"), allow_nan=False).replace("<", r"\u003c")


def _plain(value: Any) -> Any:
    """The value with nothing in it that JSON or XML cannot hold."""
    if isinstance(value, str):
        return printable(value)
    if isinstance(value, float):
        return round(float(value), 4) if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value
