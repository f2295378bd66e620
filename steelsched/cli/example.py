"""`steelsched example`."""

from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from steelsched.cli import options
from steelsched.model import Instance

START = datetime(2027, 3, 15, 6)  # a Monday's early shift
GRADES = ("S235JR", "S275JR", "S355J2", "S460N", "DC01", "DC04", "C45", "42CrMo4")
OPENING_STOCK = 400


def example(
    path: Annotated[
        Path, typer.Argument(metavar="PATH", help="A name ending in .xlsx, or else a folder.")
    ],
    days: Annotated[int, typer.Option(metavar="N", min=1, max=70, help="Days to fill.")] = 7,
    seed: options.Seed = 0,
) -> None:
    """Write a filled-in instance to start from.

    \b
      steelsched example week.xlsx
      steelsched example week --days 2
    """
    from steelsched import files
    from steelsched.phrases import counted

    files.check_tables(path, "instance", files.INSTANCE_TABLES)
    instance = _made_up(days, seed)
    files.write_instance(path, instance)
    jobs, orders = counted(len(instance.jobs), "job"), counted(len(instance.orders), "order")
    print(f"Wrote {path}, with {jobs} and {orders} over {counted(days, 'day')}")


def _made_up(days: int, seed: int) -> Instance:
    """Generated days as a planner would hold them: with grades, dates and opening stock."""
    from steelsched.generator import GeneratorSettings, generate

    week = generate(GeneratorSettings.model_validate({"days": days}), seed, 0)
    grade = dict(zip(week.products, GRADES, strict=False))
    jobs = (replace(j, output={grade[p]: q for p, q in j.output.items()}) for j in week.jobs)
    by_due = sorted(week.orders, key=lambda order: order.due)
    orders = (
        replace(order, name=named.name, needs={grade[p]: q for p, q in order.needs.items()})
        for order, named in zip(by_due, week.orders, strict=True)
    )
    stock = dict.fromkeys(GRADES[:2], OPENING_STOCK)
    return replace(week, jobs=tuple(jobs), orders=tuple(orders), stock=stock, start=START)
