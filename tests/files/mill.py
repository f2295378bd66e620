"""A small plant as a planner would type it, and what it must read as."""

from dataclasses import replace
from datetime import datetime
from pathlib import Path

import pytest

from steelsched.errors import InputError
from steelsched.files import read_instance
from steelsched.model import Instance, Job, Operation, Order, Schedule, Stage

TABLES = {
    "plant": "setting,value\nhorizon,4000\nstart,2027-03-15 06:00\n",
    "stages": "stage,setup,gap_min,gap_max\nBOF,0,,\nCC,30,45,75\n",
    "jobs": "job,BOF,CC\n007,100,90\nNA,200,180\n",
    "production": "job,product,quantity\n007,slab,1200\n007,bloom,400\nNA,slab,600\n",
    "orders": (
        "order,product,quantity,release,due\n"
        "001,slab,1200,0,720\n"
        "null,slab,400,60,1440\n"
        "null,bloom,450,60,1440\n"
    ),
    "stock": "product,quantity\nbloom,50\n",
}
MILL = Instance(
    4000,
    (Stage("BOF"), Stage("CC", 30, 45, 75)),
    (Job("007", (100, 90), {"slab": 1200, "bloom": 400}), Job("NA", (200, 180), {"slab": 600})),
    (Order("001", {"slab": 1200}, 0, 720), Order("null", {"slab": 400, "bloom": 450}, 60, 1440)),
    {"bloom": 50},
    datetime(2027, 3, 15, 6),
)
PLAN = Schedule(
    {
        ("007", "BOF"): Operation(0, 100),
        ("007", "CC"): Operation(55, 145),
        ("NA", "BOF"): Operation(100, 300),
        ("NA", "CC"): Operation(175, 355),
    },
    {"001": 145, "null": 355},
)


def typed(folder: Path, **changed: str | bytes | None) -> Path:
    """Write the plant, with some tables changed, or left out if None."""
    folder.mkdir(exist_ok=True)
    for name, content in (TABLES | changed).items():
        if content is not None:
            data = content.encode() if isinstance(content, str) else content
            (folder / f"{name}.csv").write_bytes(data)
    return folder


def refusal(folder: Path, **changed: str | bytes | None) -> str:
    with pytest.raises(InputError) as caught:
        read_instance(typed(folder, **changed))
    return str(caught.value)


def orders(*rows: str) -> str:
    return "\n".join(["order,product,quantity,release,due", *rows])


def with_order_named(name: str) -> Instance:
    return replace(MILL, orders=(replace(MILL.orders[0], name=name), MILL.orders[1]))
