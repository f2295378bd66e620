"""Finds a config, applies --set and the sweep to it, and validates each combination."""

import os
from collections.abc import Mapping, Sequence
from copy import deepcopy
from pathlib import Path
from typing import Any, NamedTuple

import yaml
from pydantic import ValidationError

from steelsched.errors import InputError
from steelsched.experiment.config.messages import boolean_errors, error_messages
from steelsched.experiment.config.overrides import parse_override, set_value
from steelsched.experiment.config.paths import with_absolute_paths
from steelsched.experiment.config.recorded import format_of, recorded
from steelsched.experiment.config.settings import FORMAT, Config
from steelsched.experiment.config.sweep import Label, Sweep, combinations, label_of, read_sweep
from steelsched.files import read_yaml
from steelsched.phrases import did_you_mean, listed


class Combination(NamedTuple):
    """One value of each swept key, and the settings that they give."""

    labels: dict[str, Label]
    config: Config

    def __str__(self) -> str:
        return _described(self.labels)


class Experiment(NamedTuple):
    """Without a sweep there is one combination. `text` is YAML that loads as this experiment."""

    combinations: list[Combination]
    format: int
    text: str

    @property
    def swept(self) -> list[str]:
        return list(self.combinations[0].labels)


def shipped_configs() -> dict[str, Path]:
    """The shipped configs by name. A wheel has them in the package, a checkout beside it."""
    package = Path(__file__).parents[2]
    folder = package / "configs" if (package / "configs").is_dir() else package.parent / "configs"
    return {file.stem: file for file in sorted(folder.glob("*.yaml"))}


def find_config(name: str) -> Path:
    """The file at this path, or else the shipped config of this name."""
    path, shipped = Path(name).expanduser(), shipped_configs()
    if path.exists() and not path.is_dir():
        return path
    if name in shipped:
        return shipped[name]
    raise InputError(
        f"{name} is neither a file nor a shipped config ({', '.join(shipped)})"
        f"{did_you_mean(path.stem, shipped)}"
    )


def load_experiment(source: Path | Mapping[str, Any], overrides: Sequence[str] = ()) -> Experiment:
    """The validated settings. Paths count from their file, or in --set from the working folder."""
    is_file = isinstance(source, Path)
    name = str(source) if is_file else "The config"
    given = read_yaml(source) if isinstance(source, Path) else dict(source)
    if not isinstance(given, dict):
        raise InputError(f"{name} holds no settings: a config is lines of `key: value`")
    given = {k: v for k, v in given.items() if v is not None or k not in Config.model_fields}
    written = given["sweep"] = read_sweep(given.get("sweep"))
    data = with_absolute_paths(given, Path(name).absolute().parent if is_file else Path.cwd())
    sweep = data.pop("sweep")
    for override in overrides:
        key, value = parse_override(override)
        changed = _swept_after(written, key, value)
        sweep = {k: sweep[k] if v is written.get(k) else v for k, v in changed.items()}
        written = changed
        if key.partition(".")[0] != "sweep":
            set_value(data, key, value, f"--set {override}")
    data = with_absolute_paths(data | {"sweep": sweep}, Path.cwd())
    sweep, name = data.pop("sweep"), name + ", with --set," * bool(overrides)

    found = []
    for shown, values in zip(combinations(written), combinations(sweep), strict=True):
        labels, own = dict(zip(sweep, map(label_of, shown), strict=True)), deepcopy(data)
        for key, value in zip(sweep, values, strict=True):
            set_value(own, key, value, f"sweep: {key}")
        where = f" at {_described(labels)}" if labels else ""
        found.append(Combination(labels, _validated(own, f"{name} is not valid{where}:")))
    # Some defaults follow from other settings, so a sweep is saved without them.
    needed = FORMAT if sweep else found[0].config.format
    data.pop("format", None)
    saved = {"format": needed, **data, "sweep": sweep} if sweep else recorded(found[0].config)
    text = yaml.safe_dump(saved, sort_keys=False, default_flow_style=None, allow_unicode=True)
    return Experiment(found, needed, text)


def _swept_after(sweep: Sweep, key: str, value: Any) -> Sweep:
    """The sweep once this key is set. A key that is given one value is no longer swept."""
    if key == "sweep":
        return read_sweep(value)
    if key.startswith("sweep."):
        key = key.removeprefix("sweep.")
        if value is not None:
            return sweep | read_sweep({key: value})
    elif whole := next((swept for swept in sweep if key.startswith(f"{swept}.")), None):
        raise InputError(f"--set {key}: it is part of {whole}, which is swept")
    return {swept: values for swept, values in sweep.items() if swept != key}


def _validated(data: dict[str, Any], heading: str) -> Config:
    wrong = list(boolean_errors(data))
    try:
        config = Config.model_validate(data)
    except ValidationError as error:
        wrong += error_messages(error)
    if wrong:
        raise InputError(listed(heading, wrong))
    if config.solve.cpo_executable is None:
        config.solve.cpo_executable = os.environ.get("STEELSCHED_CPO_EXECUTABLE") or None
    config.format = format_of(config)
    return config


def _described(labels: Mapping[str, Label]) -> str:
    return ", ".join(f"{key}={label}" for key, label in labels.items())
