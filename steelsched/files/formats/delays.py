"""Delay models from their specs."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from steelsched.errors import InputError
from steelsched.files.formats.delay_tables import LOG_COLUMNS, Log, read_delay_log
from steelsched.files.tabular.problems import log as notes
from steelsched.model.alpha import Alpha, parse_alpha
from steelsched.phrases import did_you_mean, quoted

if TYPE_CHECKING:
    from steelsched.simulation import DelayModel, Delays

MODEL_KEYS = {
    "uniform": ("alpha",),
    "lognormal": ("alpha", "cv"),
    "breakdowns": ("mtbf", "mttr"),
    "log": ("file", *LOG_COLUMNS),
}
_SPEC = re.compile(
    rf"(?:(?P<stage>.+?)=)??\s*(?P<name>{'|'.join(MODEL_KEYS)})\s*(?::(?P<keys>.*))?"
)


def uses_alpha(specs: Sequence[str]) -> bool:
    """Whether the alpha given to `parse_delays` makes a difference to these specs."""
    parsed = [_split(spec) for spec in specs]
    return all(stage for stage, _, _ in parsed) or any(
        "alpha" in MODEL_KEYS[name] and "alpha" not in keys for _, name, keys in parsed
    )


def parse_delays(
    specs: Sequence[str],
    alpha: Alpha | None,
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
                file = Path(base_dir, Path(_given(keys, "file")).expanduser())
                log = read_delay_log(file, [stage] if stage and not stages else stages, keys)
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
    # A file's name may hold commas.
    pairs = re.split(
        rf",(?=\s*(?:{'|'.join(MODEL_KEYS[name])})\s*=)" if name == "log" else ",",
        found["keys"] or "",
    )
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


def _parametric(name: str, keys: dict[str, str], alpha: Alpha | None) -> DelayModel:
    from steelsched.simulation import Breakdowns, Lognormal, Uniform

    keys = {"cv": "1"} | ({} if alpha is None else {"alpha": str(alpha)}) | keys
    if name == "breakdowns":
        return Breakdowns(_number(keys, "mtbf"), _number(keys, "mttr"))
    alpha = parse_alpha(_given(keys, "alpha"))
    return Lognormal(alpha, _number(keys, "cv")) if name == "lognormal" else Uniform(alpha)


def _number(keys: dict[str, str], key: str) -> float:
    with suppress(ValueError):
        if math.isfinite(number := float(_given(keys, key))):
            return number
    raise InputError(f"{key} must be a number, not {quoted(keys[key])}")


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
