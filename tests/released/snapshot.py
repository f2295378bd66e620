"""Describes the installed version's interface and files as plain data.

`interface.json`, `contents.json` and `files/` are what version 0.1.0 gave. They are never edited.
A later release adds its own, with `python tests/released/snapshot.py NEW_FOLDER`.
"""

import dataclasses
import inspect
import json
import os
import shlex
import shutil
import sys
from collections.abc import Mapping
from datetime import datetime
from enum import Enum
from pathlib import Path

import pandas as pd
import typer.main

import steelsched
from steelsched.cli import main
from steelsched.cli.app import app

FILES = Path(__file__).with_name("files")
INPUTS = ("config.yaml", "stop.csv", "log.csv")
FORMS = ("", ".xlsx")
SCHEDULES = ("planned", "buffered", "executed")
COMMANDS = (
    "solve week{0} --objective min-earliness --work 1 --out planned{0}",
    "buffer week{0} planned{0} --resource 1 --out extra{0}",
    "buffer week{0} extra{0} --time 900 --out buffered{0}",
    "simulate week{0} buffered{0} --delays stop.csv --out executed{0}",
    "simulate week{0} planned{0} --delay-model log:file=log.csv --runs 20 --out simulation{0}",
    "integrate --example --out plant{0}",
    "integrate plant{0} --out integrated{0}",
    "solve integrated{0} --objective makespan --work 1 --out integrated-plan{0}",
    "expand integrated{0} integrated-plan{0} --workers 1 --time-limit 1 --out timetable{0}",
)


def write_outputs(form: str) -> None:
    """Run every command that writes tables, in the working folder, which holds `week`."""
    for command in COMMANDS:
        assert main(shlex.split(command.format(form))) == 0, command


def tables(path: Path) -> dict[str, pd.DataFrame]:
    """The tables of a folder or workbook, as text."""
    if path.suffix == ".xlsx":
        return pd.read_excel(path, sheet_name=None, dtype=str, engine="calamine")
    return {file.stem: pd.read_csv(file, dtype=str) for file in sorted(path.glob("*.csv"))}


def plain(value):
    """The value as JSON would hold it."""
    if dataclasses.is_dataclass(value):
        return {f.name: plain(getattr(value, f.name)) for f in dataclasses.fields(value)}
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, Enum | datetime):
        return str(value)
    return value if isinstance(value, str | int | float | None) else type(value).__name__


def contents(folder: Path, form: str) -> dict:
    """What the Python API reads from the instance and its schedules."""
    week = steelsched.read_instance(folder / f"week{form}")
    read = {name: steelsched.read_schedule(folder / f"{name}{form}", week) for name in SCHEDULES}
    integrated = steelsched.read_instance(folder / f"integrated{form}")
    return plain({"week": week, "integrated": integrated, **read})


def commands() -> dict:
    """Each command's arguments in order, and its flags."""
    root = typer.main.get_command(app)
    found = {}
    for name, command in {"": root, **root.commands}.items():
        options = [p for p in command.params if p.param_type_name == "option"]
        found[name] = {
            "arguments": len(command.params) - len(options),
            "flags": {
                flag: {"takes_value": not option.is_flag, "repeats": option.multiple}
                for option in options
                for flag in (*option.opts, *option.secondary_opts)
            },
        }
    return found


def exported() -> dict:
    """Each exported name's parameters, or an enum's values."""
    return {name: _described(getattr(steelsched, name)) for name in steelsched.__all__}


def _described(thing) -> dict:
    if isinstance(thing, type) and issubclass(thing, Enum):
        return {"members": {member.name: member.value for member in thing}}
    if isinstance(thing, type) and issubclass(thing, Exception):
        return {"bases": dict.fromkeys(base.__name__ for base in thing.__mro__)}
    if not callable(thing):
        return {}
    parameters = {
        p.name: {
            "position": None if p.kind is p.KEYWORD_ONLY else position,
            "default": "required" if p.default is p.empty else plain(p.default),
        }
        for position, p in enumerate(inspect.signature(thing).parameters.values())
    }
    return {"parameters": parameters}


if __name__ == "__main__":
    target = Path(sys.argv[1]).resolve()
    (target / "files").mkdir(parents=True)
    week = steelsched.read_instance(FILES / "week")
    for name in INPUTS:
        shutil.copy(FILES / name, target / "files")
    os.chdir(target / "files")
    for form in FORMS:
        steelsched.write_instance(f"week{form}", week)
        write_outputs(form)
    assert main(["run", "-c", "config.yaml", "--out", str(target / "results")]) == 0
    shutil.copy(target / "results" / "config.yaml", "config-in-full.yaml")
    results = {name: list(table) for name, table in tables(target / "results").items()}
    shutil.rmtree(target / "results")
    for name, data in {
        "interface": {"commands": commands(), "exported": exported(), "results": results},
        "contents": {form: contents(Path(), form) for form in FORMS},
    }.items():
        (target / f"{name}.json").write_text(json.dumps(data, indent=1) + "\n")
