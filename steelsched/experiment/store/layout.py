"""Where results stand in a results folder, and its description in experiment.json."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from steelsched import files
from steelsched.errors import InputError

FORMAT = 2
ABOUT = "experiment.json"
SUPERSEDED, SWEEP = "superseded", "sweep"
TABLES: dict[str, Sequence[str]] = {  # each before those that it is made from
    "metrics": ("metrics",),
    "schedules": files.SCHEDULE_TABLES,
    "instances": files.INSTANCE_TABLES,
}


def read_about(root: Path) -> dict[str, Any]:
    """What experiment.json holds, if anything. Raises InputError for a newer format."""
    try:
        saved = dict(json.loads((root / ABOUT).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}
    if isinstance(saved.get("format"), int) and saved["format"] > FORMAT:
        raise InputError(
            f"{root} is a results folder of format {saved['format']}, but this release "
            f"reads format {FORMAT}; upgrade steelsched"
        )
    return saved


def entries(folder: Path) -> list[Path]:
    """What a folder holds, less hidden files. Nothing if it is not a folder."""
    return sorted(p for p in folder.iterdir() if p.name[0] != ".") if folder.is_dir() else []


def places(root: Path) -> list[Path]:
    """The folders that hold the parts in TABLES: the top, and each combination's."""
    return [root, *(place for place in entries(root / SWEEP) if place.name.isdecimal())]


def instance_names(root: Path) -> set[str]:
    """The instances that have any result here."""
    return {p.name for place in places(root) for part in TABLES for p in entries(place / part)}


def result_paths(root: Path, instance: str) -> Iterator[tuple[Path, str]]:
    """Whatever stands where one of the instance's results could, with its part, as in TABLES."""
    for place in places(root):
        for part in TABLES:
            folder = place / part / instance
            if part == "schedules" and folder.is_dir():
                yield from ((path, part) for path in entries(folder))
            elif folder.exists():
                if part == "metrics":
                    yield from ((path, part) for path in entries(folder) if path.is_dir())
                yield folder, part
