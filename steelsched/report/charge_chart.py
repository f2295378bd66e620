"""The charge-level Gantt chart (Figs. 2-3): each charge on its machine, and each job's drift."""

from typing import Any

import altair as alt

from steelsched.charges import Expansion
from steelsched.files.dates import clock
from steelsched.model import Instance, Schedule
from steelsched.report.chart import BLUE, MUTED, RED, Chart, source, spec_of
from steelsched.report.page import Figure

WIDTH, LANE_HEIGHT, DRIFT_HEIGHT = 960, 20, 90
STAGE_GAP = 0.5  # lanes
JOB_COLOURS = ("#2f6690", "#e69f00", "#1b8a6b", "#9467a8", "#56b4e9", "#8c6d46")


def charge_chart(found: Expansion, instance: Instance, schedule: Schedule | None = None) -> Chart:
    """With the schedule that was expanded, each stage also has a lane of its planned jobs."""
    planned = [stage.name for stage in instance.stages] if schedule else []
    lanes = _lanes(found, planned)
    datasets = {
        "charges": _charges(found, instance, lanes),
        "planned_jobs": _planned(found, instance, schedule, lanes) if schedule else [],
        "drifts": _drifts(found, instance),
    }
    last = max(max(job.end, job.planned_end) for job in found.jobs)
    hours = alt.Scale(domain=[0, last / 60 * 1.01], nice=False)
    zoom = alt.selection_interval(name="charge_zoom", bind="scales", encodings=["x"])
    drawing = alt.vconcat(_gantt(lanes, hours, zoom), _drift_panel(found, hours), spacing=12)
    labels = {round(2 * y): machine or f"{stage} plan" for (stage, machine), y in lanes.items()}
    lane_names = [labels.get(half, "") for half in range(max(labels) + 1)]
    spec = spec_of(drawing.resolve_scale(x="shared"), datasets, lane_names=lane_names)
    note = "Each bar is a charge, in the colour of its job. Scroll to zoom, and drag to move."
    return Chart("charges", "Charges on each machine", spec, note)


def charge_figures(found: Expansion, instance: Instance) -> list[Figure]:
    """The headline numbers that go with the chart."""
    kept = sum(not job.drift for job in found.jobs)
    worst = max(found.jobs, key=lambda job: abs(job.drift))
    late = len(found.late_orders)
    return [
        Figure("Jobs that end as planned", f"{kept:,} of {len(found.jobs):,}"),
        Figure("Largest drift", f"{worst.drift:,} min", f"job {worst.job}" if worst.drift else ""),
        Figure(
            "Orders made late",
            f"{late:,} of {len(instance.orders):,}",
            "",
            "bad" if late else "good",
        ),
        Figure(
            "Lacks capacity", found.lacking or "none", found.cause if found.late_minutes else ""
        ),
    ]


def is_expansion_of(found: Expansion, instance: Instance, schedule: Schedule) -> bool:
    last = instance.stages[-1].name
    return all(schedule.operations[job.job, last].end == job.planned_end for job in found.jobs)


Lanes = dict[tuple[str, str], float]
"""A height by stage and machine. The machine of a stage's planned jobs is blank."""


def _lanes(found: Expansion, planned: list[str]) -> Lanes:
    lanes: Lanes = {}
    y = 0.0
    for load in found.stages:
        used = {row.machine for row in found.timetable if row.stage == load.stage}
        for machine in [""] * (load.stage in planned) + sorted(used, key=lambda m: (len(m), m)):
            lanes[load.stage, machine] = y
            y += 1
        y += STAGE_GAP if used else 0
    return lanes


def _when(instance: Instance, minute: int) -> str:
    time = clock(instance.start, minute)
    return f"{time:%a %d %b %H:%M}" if time else f"minute {minute:,}"


def _bar(instance: Instance, lane: float, start: int, end: int, turn: int) -> dict[str, Any]:
    return {
        "top": lane - 0.42,
        "bottom": lane + 0.42,
        "from": start / 60,
        "to": end / 60,
        "start": _when(instance, start),
        "end": _when(instance, end),
        "colour": JOB_COLOURS[turn % len(JOB_COLOURS)],
    }


def _charges(found: Expansion, instance: Instance, lanes: Lanes) -> list[dict[str, Any]]:
    turns = {job.job: turn for turn, job in enumerate(found.jobs)}
    return [
        {"charge": row.charge, "cast": row.cast, "job": row.job, "machine": row.machine}
        | _bar(instance, lanes[row.stage, row.machine], row.start, row.end, turns.get(row.job, 0))
        for row in found.timetable
    ]


def _planned(
    found: Expansion, instance: Instance, schedule: Schedule, lanes: Lanes
) -> list[dict[str, Any]]:
    return [
        {"job": job.job} | _bar(instance, lane, *schedule.operations[job.job, stage], turn)
        for (stage, machine), lane in lanes.items()
        if not machine
        for turn, job in enumerate(found.jobs)
    ]


def _drifts(found: Expansion, instance: Instance) -> list[dict[str, Any]]:
    return [
        {
            "job": job.job,
            "from": job.end / 60,
            "drift": job.drift,
            "planned end": _when(instance, job.planned_end),
            "charge-level end": _when(instance, job.end),
            "orders made late": sum(order.job == job.job for order in found.late_orders),
            "lacks capacity": job.lacking or "",
            "colour": RED if job.drift > 0 else BLUE if job.drift else MUTED,
        }
        for job in found.jobs
    ]


def _gantt(lanes: Lanes, hours: alt.Scale, zoom: alt.Parameter) -> Any:
    depth = max(lanes.values()) + 1
    axis = alt.Axis(
        values=list(lanes.values()),
        labelExpr="lane_names[round(2 * datum.value)]",
        labelOverlap=False,
        grid=False,
        ticks=False,
        domain=False,
        labelPadding=6,
    )
    scale = alt.Scale(domain=[-0.5, depth - 0.5], reverse=True, nice=False)
    place = (
        alt.X("from:Q", scale=hours, axis=alt.Axis(title=None, labels=False)),
        alt.X2("to:Q"),
        alt.Y("top:Q", title=None, scale=scale, axis=axis),
        alt.Y2("bottom:Q"),
        alt.Color("colour:N", scale=None),
    )
    tips = ["charge:N", "cast:N", "job:N", "machine:N", "start:N", "end:N"]
    charges = source("charges").mark_rect(stroke="white", strokeWidth=0.5, clip=True)
    planned = source("planned_jobs").mark_rect(opacity=0.35, clip=True)
    return alt.layer(
        planned.encode(*place, tooltip=["job:N", "start:N", "end:N"]),
        charges.encode(*place, tooltip=tips).add_params(zoom),
    ).properties(width=WIDTH, height=round(LANE_HEIGHT * depth))


def _drift_panel(found: Expansion, hours: alt.Scale) -> Any:
    drifts = [job.drift for job in found.jobs]
    scale = alt.Scale(domain=[min(0, *drifts), max(10, *drifts)], nice=True)
    tips = ["job:N", "drift:Q", "planned end:N", "charge-level end:N", "orders made late:Q"]
    base = source("drifts").encode(
        alt.X("from:Q", scale=hours, title="Hours from the start"),
        alt.Y("drift:Q", scale=scale, title="Drift (min)", axis=alt.Axis(tickCount=3)),
        alt.Color("colour:N", scale=None),
        tooltip=[*tips, "lacks capacity:N"],
    )
    stems = base.mark_rule(clip=True).encode(y2=alt.datum(0))
    heads = base.mark_circle(size=45, opacity=1, clip=True)
    return alt.layer(stems, heads).properties(width=WIDTH, height=DRIFT_HEIGHT)
