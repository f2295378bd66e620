"""Reads an instance from a folder of CSV files or from a workbook."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from steelsched import limits
from steelsched.errors import InfeasibleError, InputError
from steelsched.files.formats.settings import PlantSettings, read_settings
from steelsched.files.storage.folders import require_complete
from steelsched.files.tabular import numbers
from steelsched.files.tabular.cells import fold
from steelsched.files.tabular.problems import Problems
from steelsched.files.tabular.source import Source
from steelsched.files.tabular.table import Row, Table
from steelsched.model import Instance, Job, Order, Stage
from steelsched.model.validation import validate
from steelsched.phrases import did_you_mean, quoted

INSTANCE_TABLES = ("plant", "stages", "jobs", "production", "orders", "stock")
GAPS = ("gap_min", "gap_max")


def read_instance(path: str | Path) -> Instance:
    """The validated instance. One InputError tells all of its files' problems."""
    with Problems() as problems:
        source = Source(path, problems)
        require_complete(source.path)
        if not any(map(source.has, INSTANCE_TABLES)):
            raise InputError(
                f"{path} is not an instance: it has none of the tables "
                f"{', '.join(INSTANCE_TABLES)}. `steelsched example` writes one to start from"
            )
        if source.has("casts") and not source.has("jobs"):
            raise InputError(
                f"{path} is not an instance: it has casts and no jobs. "
                "`steelsched integrate` turns such charge-level data into one"
            )
        plant = read_settings(source)
        stages = _stages(source)
        jobs, jobs_whole = _jobs(source, stages)
        before = len(problems)
        production = source.table("production", ["job", "product", "quantity"])
        output = read_output(production, jobs if jobs_whole else None, "the jobs table")
        stock = _stock(source.table("stock", ["product", "quantity"], needed=False))
        supplied = {*stock, *(product for made in output.values() for product in made)}
        _require_at_most(production, len(supplied), limits.MAX_PRODUCTS, "products")
        orders = _orders(source, plant, supplied if len(problems) == before else None)
    made = (replace(job, output=output.get(name, {})) for name, job in jobs.items())
    instance = Instance(plant.horizon, stages, tuple(made), orders, stock, plant.start)
    try:
        validate(instance)
    except (InputError, InfeasibleError) as error:
        raise type(error)(f"{path}: {error}") from None
    return instance


def read_output(
    table: Table, jobs: Collection[str] | None, of: str, products: Collection[str] | None = None
) -> dict[str, dict[str, int]]:
    """Quantities by job and product."""
    output: dict[str, dict[str, int]] = {}
    for row in table:
        job, product = row.name("job", jobs, of), row.name("product", products, of)
        quantity = row.whole("quantity")
        if row.is_first(job=job, product=product):
            output.setdefault(job, {})[product] = quantity
    return output


def _require_at_most(table: Table, count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(f"{table.file}: there are {count:,} {what}; the limit is {limit:,}")


def _require_some(table: Table, count: int, limit: int, what: str) -> None:
    _require_at_most(table, count, limit, what)
    table.require_rows(what)


def _stages(source: Source) -> tuple[Stage, ...]:
    table = source.table("stages", ["stage", "setup", *GAPS])
    _require_some(table, len(table), limits.MAX_STAGES, "stages")
    stages = []
    for position, row in enumerate(table):
        name = row.name("stage")
        setup = row.whole("setup", high=limits.MAX_MINUTES, default=0)
        low, high = _gaps(row, first=position == 0)
        if fold(name) in ("job", "charges"):
            row.refuse("stage", f"{quoted(name)} is another column of the jobs table; rename it")
        elif row.is_first(stage=name):
            stages.append(Stage(name, setup, low, high))
    return tuple(stages)


def _gaps(row: Row, first: bool) -> tuple[int, int]:
    if first:
        for column in GAPS:
            if any(numbers.readings(row.text(column)).values()):
                row.refuse(column, "the first stage follows no other, so it has no gap")
        return 0, 0
    before = len(row.table.problems)
    low, high = (row.whole(gap, -limits.MAX_MINUTES, limits.MAX_MINUTES) for gap in GAPS)
    if low > high and len(row.table.problems) == before:
        row.refuse("gap_min", f"the minimum gap, {low:,}, is above the maximum, {high:,}")
    return low, high


def _jobs(source: Source, stages: tuple[Stage, ...]) -> tuple[dict[str, Job], bool]:
    """The jobs by name, and whether that is all of them."""
    table = source.table("jobs", ["job", *(stage.name for stage in stages)], ["charges"])
    _require_some(table, len(table), limits.MAX_JOBS, "jobs")
    jobs = {}
    for row in table:
        name = row.name("job")
        minutes = tuple(row.whole(stage.name, 1, limits.MAX_MINUTES) for stage in stages)
        charges = row.whole("charges", low=1) if row.text("charges") else None
        if row.is_first(job=name):
            jobs[name] = Job(name, minutes, charges=charges)
    return jobs, bool(jobs)


def _stock(table: Table) -> dict[str, int]:
    stock = {}
    for row in table:
        product, quantity = row.name("product"), row.whole("quantity")
        if row.is_first(product=product):
            stock[product] = quantity
    return stock


def _orders(source: Source, plant: PlantSettings, supplied: set[str] | None) -> tuple[Order, ...]:
    table = source.table("orders", ["order", "product", "quantity", "release", "due"])
    _require_some(table, len({row.text("order") for row in table}), limits.MAX_ORDERS, "orders")
    needs: dict[str, dict[str, int]] = {}
    windows: dict[str, tuple[int, tuple[int, int]]] = {}
    for row in table:
        name, product, quantity = row.name("order"), row.name("product"), row.whole("quantity")
        if supplied is not None and product and quantity and product not in supplied:
            hint = did_you_mean(product, supplied) if len(table.problems) < 100 else ""
            row.refuse(
                "product",
                f"{quantity:,} of {quoted(product)} is needed, but no job makes it "
                f"and none is in stock{hint}",
            )
        if row.is_first(order=name, product=product):
            needs.setdefault(name, {})[product] = quantity
        if name in windows and not row.text("release") and not row.text("due"):
            continue
        if (window := _window(row, plant)) and name:
            first, given = windows.setdefault(name, (row.number, window))
            for column, here, there in zip(("release", "due"), window, given, strict=True):
                if here != there:
                    row.refuse(column, f"order {quoted(name)} has another {column} in row {first}")
    return tuple(Order(name, needs[name], *windows[name][1]) for name in needs if name in windows)


def _window(row: Row, plant: PlantSettings) -> tuple[int, int] | None:
    """An order's release and due, or None if either is bad."""
    if not plant.dates_readable:
        for column in ("release", "due"):
            if numbers.readings(row.text(column)):
                continue
            row.date(column)
        return None
    before = len(row.table.problems)
    release, due = row.minute("release", plant.start), row.minute("due", plant.start, due=True)
    if len(row.table.problems) > before:
        return None
    if plant.horizon and release > plant.horizon:
        row.refuse("release", f"minute {release:,} is after the horizon of {plant.horizon:,}")
    if due < release:
        row.note("due", f"the order is due {release - due:,} minutes before its release")
    if due < 0:
        row.note("due", "orders due before minute 0 are late in every plan; is the start right?")
    if release < 0:
        row.note("release", "orders released before minute 0 can start at minute 0")
    return max(release, 0), due
