"""Each metric against each swept key."""

import re
from collections.abc import Iterator, Sequence

import altair as alt

from steelsched.report.chart import Chart, spec_of
from steelsched.report.experiment import sweep
from steelsched.report.experiment.analysis import Analysis
from steelsched.report.experiment.drawing import (
    BARS,
    PALETTE,
    colour_by_series,
    objective_colours,
    panel,
    point,
    shifts,
)
from steelsched.report.experiment.metrics import METRICS, PlanKey


def by_key(found: Sequence[Analysis]) -> Iterator[Chart]:
    """For each swept key that varies, a chart of the objectives and one of the buffers."""
    kinds = sweep.plan_kinds(found)
    unbuffered = [kind for kind in kinds if kind.buffer == "none"]
    with_buffers = {kind.objective for kind in kinds if kind.buffer != "none"}
    buffered = [kind for kind in kinds if kind.objective in with_buffers]
    colours = list(objective_colours(kind.objective for kind in unbuffered).values())
    keys = list(found[0].labels)
    for key in [key for key in keys if len({a.labels[key] for a in found}) > 1] or keys:
        yield _chart(found, key, "objective", unbuffered, colours)
        if buffered:
            colours_of_buffers = [PALETTE[k % len(PALETTE)] for k in range(len(buffered))]
            yield _chart(found, key, "buffer", buffered, colours_of_buffers)


def _chart(
    found: Sequence[Analysis], key: str, by: str, kinds: list[PlanKey], colours: list[str]
) -> Chart:
    values = list(dict.fromkeys(analysis.labels[key] for analysis in found))
    names = list(map(sweep.kind_label, kinds))
    offsets = shifts(len(kinds), max(1, len(values) - 1))
    data = {
        metric: [
            point(
                sweep.pooled_mean([a for a in found if a.labels[key] == value], kind, metric),
                f"{title} of {names[series]} at {key} = {value}",
            )
            | {"x": position + offsets[series], "series": series}
            for series, kind in enumerate(kinds)
            for position, value in enumerate(values)
        ]
        for metric, title in METRICS.items()
    }
    axis = alt.Axis(
        values=list(range(len(values))),
        labelExpr="ticks[datum.value]",
        grid=False,
        labelLimit=max(50, 380 // len(values)),
        labelOverlap=True,
        labelFlush=False,
    )
    scale = alt.Scale(domain=[-0.4, len(values) - 0.6], nice=False, zero=False)
    x = alt.X("x:Q", scale=scale, axis=axis, title=_plain_key(key))
    colour = colour_by_series(names, colours)
    drawing = alt.hconcat(*(panel(metric, metric, x, colour) for metric in METRICS), spacing=36)
    note = sweep.delays_note(found)
    note += " Each point is a mean over the other swept keys." * (len(found[0].labels) > 1)
    note += f" {sweep.SIZES_NOTE}" * (by == "buffer") + f" {BARS}"
    return Chart(
        f"sweep-{_plain_key(key)}-{by}s",
        f"Late orders and Deviation against {key}, by {by}",
        spec_of(drawing, data, names=names, ticks=values),
        note,
    )


def _plain_key(key: str) -> str:
    """The key in letters that any file name, and Vega, can hold."""
    return re.sub(r"[^\w.-]", "_", key.replace(">", "-then-"))[:100]
