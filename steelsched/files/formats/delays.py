"""Delay models from their specs, and the two tables about delays that a plant brings."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from steelsched.errors import InputError
from steelsched.files.tabular.problems import Problems
from steelsched.files.tabular.problems import log as notes
from steelsched.files.tabular.source import read_table
from steelsched.files.tabular.table import Row
from steelsched.limits import MAX_MINUTES
from steelsched.model import Instance
from steelsched.phrases import did_you_mean, quoted

if TYPE_CHECKING:
    from steelsched.simulation import DelayModel, Delays

MODEL_KEYS = {
    "uniform": ("alpha",),
    "lognormal": ("alpha", "cv"),
    "breakdowns": ("mtbf", "mttr"),
    "log": ("file",),
}
_SPEC = re.compile(
    rf"(?:(?P<stage>.+?)=)??\s*(?P<name>{'|'.join(MODEL_KEYS)})\s*(?::(?P<keys>.*))?"
)
Log = dict[str, list[tuple[float, float]]]


def read_scenario(path: str | Path, instance: Instance) -> dict[tuple[str, str], int]:
    """Minutes of delay by job and stage. A missing row is no delay."""
    jobs = {job.name for job in instance.jobs}
    stages = {stage.name for stage in instance.stages}
    scenario = {}
    with Problems() as problems:
        for row in read_table(path, ["job", "stage", "delay"], problems):
            job, stage = row.name("job", jobs), row.name("stage", stages)
            scenario[job, stage] = row.whole("delay", high=MAX_MINUTES)
            row.is_first(job=job, stage=stage)
    return scenario


def read_delay_log(path: str | Path) -> Log:
    """Planned and actual minutes by stage, or all under "" if there is no stage column."""
    log: Log = {}
    with Problems() as problems:
        table = read_table(path, ["planned", "actual"], problems, ["stage"])
        for row in table:
            stage = row.name("stage") if table.has("stage") else ""
            planned, actual = _logged_minutes(row, "planned"), _logged_minutes(row, "actual")
            log.setdefault(stage, []).append((planned, actual))
        table.require_rows("operations")
    return log


def _logged_minutes(row: Row, column: str) -> float:
    """Only the ratio of two is used, so they may have fractions."""
    before = len(row.table.problems)
    minutes = row.decimal(column)
    if len(row.table.problems) == before and not 0 < minutes <= MAX_MINUTES:
        text = quoted(row.text(column))
        row.refuse(column, f"{text} must be above 0 and within the limit of {MAX_MINUTES:,}")
    return minutes


def uses_alpha(specs: Sequence[str]) -> bool:
    """Whether the alpha given to `parse_delays` makes a difference to these specs."""
    parsed = [_split(spec) for spec in specs]
    return all(stage for stage, _, _ in parsed) or any(
        "alpha" in MODEL_KEYS[name] and "alpha" not in keys for _, name, keys in parsed
    )


def parse_delays(
    specs: Sequence[str],
    alpha: float | None,
    base_dir: str | Path = ".",
    stages: Collection[str] | None = None,
) -> Delays:
    """Delays from specs of the form [STAGE=]NAME[:key=value,...].

    Stages that no spec covers get the paper's uniform delays at `alpha`, or none without it.
    A log's path counts from `base_dir`. With `stages`, any other stage in a spec is refused.
    """
    from steelsched.simulation import Delays, Uniform

    if not specs and alpha is None:
        raise InputError("no delays are given: set alpha, such as 0.15, or a delay model")
    models: dict[str, DelayModel] = {}
    logged: dict[str, DelayModel] = {}
    for spec in specs:
        stage, name, keys = _split(spec)
        try:
            if stage in models:
                raise InputError(f"{stage or 'every stage'} already has a delay model")
            if stage and stages is not None and stage not in stages:
                raise InputError(f"the stages are {', '.join(stages)}, not {quoted(stage)}")
            if name == "log":
                log = read_delay_log(Path(base_dir, Path(_given(keys, "file")).expanduser()))
                models[stage], by_stage = _resampled(log, stage, stages)
                logged |= by_stage
            else:
                models[stage] = _parametric(name, keys, alpha)
        except InputError as error:
            raise InputError(f"delay model {quoted(spec)}: {error}") from None
    default = models.pop("") if "" in models else Uniform(alpha or 0.0)
    return Delays(default, logged | models)


def _split(spec: str) -> tuple[str, str, dict[str, str]]:
    found = _SPEC.fullmatch(spec.strip())
    if found is None:
        typed = spec.partition(":")[0].rpartition("=")[2]
        raise InputError(
            f"delay model {quoted(spec)}: write [STAGE=]NAME[:key=value,...], where NAME is one "
            f"of {', '.join(MODEL_KEYS)}{did_you_mean(typed, MODEL_KEYS)}"
        )
    name, keys = found["name"], dict[str, str]()
    pairs = [found["keys"] or ""] if name == "log" else (found["keys"] or "").split(",")
    for pair in filter(str.strip, pairs):
        key, _, value = (part.strip() for part in pair.partition("="))
        if key not in MODEL_KEYS[name] or key in keys or not value:
            takes = " and ".join(f"{known}=..." for known in MODEL_KEYS[name])
            raise InputError(
                f"delay model {quoted(spec)}: cannot use {quoted(pair)}; {name} takes {takes}"
            )
        keys[key] = value
    return (found["stage"] or "").strip(), name, keys


def _given(keys: dict[str, str], key: str) -> str:
    if key not in keys:
        raise InputError(f"it needs a value for {key}")
    return keys[key]


def _parametric(name: str, keys: dict[str, str], alpha: float | None) -> DelayModel:
    from steelsched.simulation import Breakdowns, Lognormal, Uniform

    keys = {"cv": "1"} | ({} if alpha is None else {"alpha": str(alpha)}) | keys
    values = []
    for key in MODEL_KEYS[name]:
        try:
            values.append(float(_given(keys, key)))
        except ValueError:
            values.append(math.nan)
        if not math.isfinite(values[-1]):
            raise InputError(f"{key} must be a number, not {quoted(keys[key])}")
    if name == "uniform":
        return Uniform(*values)
    return Lognormal(*values) if name == "lognormal" else Breakdowns(*values)


def _resampled(
    log: Log, stage: str, stages: Collection[str] | None
) -> tuple[DelayModel, dict[str, DelayModel]]:
    """The model for the spec's stage, or for all, and one for each stage that the log names."""
    from steelsched.simulation import Resampled

    def model(rows: list[tuple[float, float]]) -> DelayModel:
        return Resampled(tuple(row[0] for row in rows), tuple(row[1] for row in rows))

    if "" in log:
        return model(log[""]), {}
    for wanted in [stage] if stage else stages or ():
        if wanted not in log:
            message = f"the log has no rows for stage {quoted(wanted)}{did_you_mean(wanted, log)}"
            if stage or not log.keys() & set(stages or ()):
                raise InputError(message)
            notes.warning("Note: %s; it draws on all rows", message)
    if stage:
        return model(log[stage]), {}
    named = {name: model(rows) for name, rows in log.items() if stages is None or name in stages}
    return model([row for rows in log.values() for row in rows]), named
