"""Writes an instance as a folder of CSV files or as a workbook."""

import hashlib
import json
from datetime import datetime
from pathlib import Path

from steelsched.files.cells import Value
from steelsched.files.dates import clock
from steelsched.files.folders import FORMAT
from steelsched.files.instance_reader import INSTANCE_TABLES
from steelsched.files.output import write_tables
from steelsched.model import Instance
from steelsched.model.validation import validate


def write_instance(instance: Instance, path: str | Path, force: bool = False) -> None:
    """A workbook if the path ends in .xlsx. With a start, release and due are clock times."""
    validate(instance)
    write_tables(path, instance_tables(instance), "instance", INSTANCE_TABLES, force)


def instance_tables(instance: Instance) -> dict[str, list[list[Value]]]:
    def when(minute: int) -> datetime | int:
        return clock(instance.start, minute) or minute

    plant: list[list[Value]] = [["setting", "value"], ["horizon", instance.horizon]]
    if instance.start:
        plant.append(["start", instance.start])
        if all(f"{when(order.due):%H%M}" == "0000" for order in instance.orders):
            plant.append(["due_time", "00:00"])  # a workbook would show them as bare dates
    first, *later = instance.stages
    counted = any(job.charges is not None for job in instance.jobs)
    tables: dict[str, list[list[Value]]] = {
        "plant": [*plant, ["format", FORMAT]],
        "stages": [
            ["stage", "setup", "gap_min", "gap_max"],
            [first.name, first.setup, None, None],
            *([stage.name, stage.setup, stage.gap_min, stage.gap_max] for stage in later),
        ],
        "jobs": [
            ["job", *(stage.name for stage in instance.stages), *["charges"] * counted],
            *([job.name, *job.minutes, *[job.charges] * counted] for job in instance.jobs),
        ],
        "production": [
            ["job", "product", "quantity"],
            *([job.name, *made] for job in instance.jobs for made in job.output.items()),
        ],
        "orders": [
            ["order", "product", "quantity", "release", "due"],
            *(
                [order.name, *need, when(order.release), when(order.due)]
                for order in instance.orders
                for need in order.needs.items()
            ),
        ],
    }
    if instance.stock:
        tables["stock"] = [["product", "quantity"], *([*held] for held in instance.stock.items())]
    return tables


def fingerprint(instance: Instance) -> str:
    """Names the planning problem, whatever the order and spelling of its files."""
    problem = (
        instance.horizon,
        [(stage.name, stage.setup, stage.gap_min, stage.gap_max) for stage in instance.stages],
        sorted((job.name, job.minutes, sorted(job.output.items())) for job in instance.jobs),
        sorted((o.name, sorted(o.needs.items()), o.release, o.due) for o in instance.orders),
        sorted(instance.stock.items()),
    )
    # The letters keep a spreadsheet from taking it for a number.
    return "id" + hashlib.sha256(json.dumps(problem, default=int).encode()).hexdigest()[:12]
