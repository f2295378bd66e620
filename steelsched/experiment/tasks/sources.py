"""Where an experiment's instances come from: the generator, or the user's own files."""

import glob
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from steelsched.errors import InfeasibleError, InputError
from steelsched.experiment.config.recorded import recorded
from steelsched.experiment.config.settings import MOST_INSTANCES, Config
from steelsched.experiment.store.layout import places
from steelsched.experiment.store.records import digest
from steelsched.files import instance_format, read_instance
from steelsched.generator import generate
from steelsched.phrases import listed


class InstanceSource(NamedTuple):
    """Generated instance `number`, or the one at `path`, with a digest of its content."""

    name: str
    stages: tuple[str, ...]
    number: int = 0
    path: Path | None = None
    content_digest: str = ""
    format: int = 1  # that its files need


def find_sources(config: Config, results: Path) -> list[InstanceSource]:
    """The user's instances are all read now, so that a bad one is told before any work starts."""
    if not config.instances.paths:
        try:  # settings that cannot give an instance are one mistake, not a failure for each
            first = generate(config.generator, config.instances.seed, 0)
        except InputError as error:
            raise InputError(f"generator: {error}") from None
        stages = tuple(stage.name for stage in first.stages)
        return [InstanceSource(f"w{k:03}", stages, k) for k in range(config.instances.count)]
    sources: dict[str, InstanceSource] = {}
    problems, ours = [], places(results.resolve())
    for path in dict.fromkeys(_paths(config.instances.paths)):
        name = re.sub(r"(?i)(?<=.)(\.xlsx)+$", "", path.name)
        if twin := sources.get(name.casefold()):
            problems.append(f"{twin.path} and {path} have the same name; rename one")
        elif any(path.is_relative_to(place / "instances") for place in ours):
            problems.append(f"{path} is where the results go; choose another --out")
        else:
            try:
                sources[name.casefold()] = _own(name, path)
            except InputError as error:
                problems.append(str(error).replace("\n", "\n  "))
    if problems:
        raise InputError(listed("instances.paths cannot be used:", problems))
    return sorted(sources.values())


def _own(name: str, path: Path) -> InstanceSource:
    try:
        instance = read_instance(path)
    except InfeasibleError:  # the files are sound, so it fails as a task and the others go on
        return InstanceSource(name, (), path=path, content_digest=digest(path))
    stages = tuple(stage.name for stage in instance.stages)
    needed = instance_format(instance)
    if not instance.changeovers:  # no schedule depends on grades then
        instance = replace(instance, jobs=tuple(replace(job, grade=None) for job in instance.jobs))
    return InstanceSource(name, stages, 0, path, digest(recorded(instance)), needed)


def _paths(patterns: Sequence[str]) -> Iterator[Path]:
    for pattern in patterns:
        found = [Path(pattern)]
        if not found[0].exists():
            found = list(filter(_may_be_instance, map(Path, glob.glob(pattern))))  # noqa: PTH207
        if not found:
            raise InputError(f"instances.paths: there is no folder or workbook at {pattern}")
        if len(found) > MOST_INSTANCES:
            raise InputError(f"instances.paths: {pattern} matches more than {MOST_INSTANCES:,}")
        for path in sorted(found):  # a link keeps its own name
            yield path.resolve() if path.name == ".." else path.parent.resolve() / path.name


def _may_be_instance(path: Path) -> bool:
    is_excels_lock = path.name.startswith("~$")
    return path.is_dir() or (path.suffix.lower() == ".xlsx" and not is_excels_lock)
