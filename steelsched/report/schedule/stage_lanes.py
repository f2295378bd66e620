"""A lane for each stage: its jobs, changeovers and downtime."""

from collections.abc import Collection
from typing import Any

from steelsched.model import Job, Stage
from steelsched.model.arrays import Route, route_of
from steelsched.model.timing import FIRST, changeover
from steelsched.report.schedule import marks
from steelsched.report.schedule.assessment import output_of
from steelsched.report.schedule.lanes import SPACE, Lanes
from steelsched.report.wording import amounts

BAR, PLAN_BAR, OLD_BAR, STRIP = 28, 8, 18, 5  # pixels


def add_stage_lanes(lanes: Lanes, moved: Collection[str] = ()) -> None:
    """Add the lanes. The `moved` jobs are outlined."""
    overruns, route = lanes.assessment.overruns(), route_of(lanes.instance)
    above = OLD_BAR if lanes.assessment.old else PLAN_BAR
    for stage in lanes.instance.stages:
        top = lanes.height + (above + 2 if lanes.assessment.baseline else 0)
        box = {"top": top, "middle": top + BAR / 2, "bottom": top + BAR}
        lanes.labels.append((box["middle"], [stage.name]))
        _add_downtime(lanes, stage, box)
        _add_changeovers(lanes, route, stage, box["middle"])
        _add_baseline(lanes, stage, above, moved)
        for index, job in lanes.assessment.jobs:
            start, end = lanes.assessment.schedule.operations[job.name, stage.name]
            colours = _colours(lanes, job)
            bar = box | {"start": start, "end": end, "job": index, "colour": colours[0]}
            tip = _job_tip(lanes, job, stage)
            if job.name in moved:
                lanes.add("moved", marks.MOVED, bar)
            if minutes := overruns.get((job.name, stage.name)):
                tip["Delay"] = f"{minutes:,} min"
                delay = {"start": end - minutes, "end": end, "label": f"+{minutes:,}", "tip": tip}
                lanes.add("delays", marks.DELAY, box | delay)
            label = {"label": job.name, "label_end": end - (minutes or 0)}
            lanes.add("bars", marks.JOB, bar | label | {"tip": tip})
            if len(colours) > 1 and stage is lanes.instance.stages[-1]:
                lanes.data["strips"].append(bar | {"top": top + BAR - STRIP, "colour": colours[1]})
        lanes.height = top + BAR + SPACE
    lanes.height += SPACE


def _colours(lanes: Lanes, job: Job) -> list[str]:
    made = output_of(job, lanes.assessment.schedule)
    return [lanes.colours.get(product, marks.NO_PRODUCT) for product in made] or [marks.NO_PRODUCT]


def _job_tip(lanes: Lanes, job: Job, stage: Stage) -> dict[str, str]:
    schedule, baseline = lanes.assessment.schedule, lanes.assessment.baseline
    operation = schedule.operations[job.name, stage.name]
    tip = lanes.interval(f"Job {job.name} at {stage.name}", *operation)
    if baseline and (before := baseline.operations.get((job.name, stage.name))):
        tip["Planned end" if schedule.plan else "Old end"] = lanes.time(before.end)
    tip["Makes"] = amounts(job.output) or "nothing"
    tip["Buffer"] = amounts(schedule.extra.get(job.name, {}))
    tip["Grade"] = job.grade or ""
    tip["Not before"] = lanes.time(job.not_before) if job.not_before else ""
    return {label: text for label, text in tip.items() if text}


def _add_downtime(lanes: Lanes, stage: Stage, box: dict[str, float]) -> None:
    for stop in lanes.instance.downtime:
        if stop.stage == stage.name and stop.start < lanes.end:
            tip = lanes.interval(f"Downtime at {stage.name}", stop.start, stop.end)
            row = {"start": stop.start, "end": stop.end, "label": "down", "tip": tip}
            lanes.add("downtime", marks.DOWNTIME, box | row)


def _add_changeovers(lanes: Lanes, route: Route, stage: Stage, middle: float) -> None:
    """Add each changeover, starting as the job before it ends."""
    entry = marks.CHANGEOVER if lanes.instance.changeovers else marks.SETUP
    position, before, grade, free = lanes.instance.stages.index(stage), FIRST, "the start", 0
    for index, job in lanes.assessment.jobs:
        start, end = lanes.assessment.schedule.operations[job.name, stage.name]
        if minutes := changeover(route, position, before, index):
            tip = lanes.interval(f"{entry.label} at {stage.name}", free, free + minutes)
            if entry is marks.CHANGEOVER:
                tip["Grades"] = f"{grade} to {job.grade_name}"
            row = {"start": free, "end": max(free, min(start, free + minutes)), "tip": tip}
            lanes.add("changeovers", entry, row | {"top": middle - 3, "bottom": middle + 3})
        before, grade, free = index, job.grade_name, end


def _add_baseline(lanes: Lanes, stage: Stage, pixels: int, moved: Collection[str]) -> None:
    """Add the thin bars of the plan that was followed or replaced. A job may be cancelled since."""
    assessment, top = lanes.assessment, lanes.height
    if assessment.baseline is None:
        return
    entry = marks.OLD_PLAN if assessment.old else marks.PLANNED
    box = {"top": top, "middle": top + pixels / 2, "bottom": top + pixels}
    if assessment.old:
        lanes.labels.append((box["middle"], ["old"]))
    for (name, at), (start, end) in assessment.baseline.operations.items():
        if at != stage.name:
            continue
        bar: dict[str, Any] = box | {"start": start, "end": end, "label": name}
        if (index := assessment.job_index.get(name)) is not None:
            bar |= {"job": index, "colour": _colours(lanes, lanes.instance.jobs[index])[0]}
        tip = lanes.interval(f"Job {name} at {at}: {entry.label.lower()}", start, end)
        lanes.add("plan_bars", entry, bar | {"tip": tip})
        if assessment.old:
            lanes.data["old_labels"].append(bar)
        if name in moved:
            lanes.add("moved", marks.MOVED, bar)
