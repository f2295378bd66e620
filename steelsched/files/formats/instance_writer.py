"""Writes an instance as a folder of CSV files or as a workbook."""

from datetime import datetime
from pathlib import Path

from steelsched.files.formats.instance_reader import GAPS, INSTANCE_TABLES
from steelsched.files.storage.folders import FORMAT
from steelsched.files.storage.output import write_tables
from steelsched.files.tabular.cells import Value
from steelsched.model import Instance
from steelsched.model.validation import validate
from steelsched.phrases import clock


def write_instance(path: str | Path, instance: Instance, force: bool = False) -> None:
    """Write the instance: a workbook if the path ends in .xlsx, else a folder."""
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
    plant.append(["format", FORMAT])

    first, *later = instance.stages
    stages: list[list[Value]] = [["stage", "setup", *GAPS], [first.name, first.setup, None, None]]
    for stage in later:
        stages.append([stage.name, stage.setup, stage.gap_min, stage.gap_max])

    jobs: list[list[Value]] = [["job", *(stage.name for stage in instance.stages), "charges"]]
    production: list[list[Value]] = [["job", "product", "quantity"]]
    for job in instance.jobs:
        jobs.append([job.name, *job.minutes, job.charges])
        for product, quantity in job.output.items():
            production.append([job.name, product, quantity])
    if all(job.charges is None for job in instance.jobs):
        jobs = [row[:-1] for row in jobs]

    orders: list[list[Value]] = [["order", "product", "quantity", "release", "due"]]
    for order in instance.orders:
        # An order that needs nothing still takes a row, with none of some product.
        for product, quantity in (order.needs or {(*instance.products, "none")[0]: 0}).items():
            orders.append([order.name, product, quantity, when(order.release), when(order.due)])

    tables = dict(zip(INSTANCE_TABLES, (plant, stages, jobs, production, orders), strict=False))
    if instance.stock:
        tables["stock"] = [["product", "quantity"]]
        for product, quantity in instance.stock.items():
            tables["stock"].append([product, quantity])
    return tables
