"""A plant small enough to work out by hand, under any names."""

from datetime import datetime
from pathlib import Path

from steelsched import files
from steelsched.model import Instance, Job, Operation, Order, Schedule, Stage

MONDAY = datetime(2027, 3, 15, 6)
PLAIN = ("BOF", "CC", "slab", "billet", "J1", "J2", "early", "tight", "loose")
AWKWARD = (
    "constructor",
    "__proto__",
    "</script><script>window.ran=1</script>",
    "'] + datum.x + \"\\",
    "<img src=x onerror=window.ran=1>",
    "<!--<script>",
    "=1+1 | *a* & 50% {{ 7 }}",
    "圧延 $& $1",
    "toString",
)


def plant(names=PLAIN, start=None) -> tuple[Instance, Schedule]:
    """`tight` is planned at its due time, so any delay of the second job makes it late."""
    furnace, caster, slab, billet, first, second, early, tight, loose = names
    instance = Instance(
        600,
        (Stage(furnace), Stage(caster, 10, 20, 200)),
        (Job(first, (100, 100), {slab: 300}), Job(second, (100, 100), {billet: 400, slab: 100})),
        (
            Order(early, {slab: 50}, 0, 500),
            Order(tight, {billet: 400}, 0, 230),
            Order(loose, {slab: 250}, 0, 550),
        ),
        {slab: 50},
        start,
    )
    operations = {
        (first, furnace): Operation(0, 100),
        (first, caster): Operation(20, 120),
        (second, furnace): Operation(100, 200),
        (second, caster): Operation(130, 230),
    }
    return instance, Schedule(operations, {early: 0, tight: 230, loose: 120})


def saved(folder: Path, instance: Instance, **schedules: Schedule) -> list[str]:
    """The arguments of `steelsched report` for these, once written."""
    files.write_instance(folder / "mill", instance)
    for name, schedule in schedules.items():
        files.write_schedule(folder / name, instance, schedule)
    return ["report", *(str(folder / name) for name in ("mill", *schedules))]
