"""Reads the rolling side of charge-level data: orders, their routes, and opening stock."""

from collections.abc import Collection

from steelsched import limits
from steelsched.charges import RollingOrder, RollingStep
from steelsched.errors import InputError
from steelsched.files.formats.settings import PlantSettings
from steelsched.files.tabular.source import Source
from steelsched.files.tabular.table import Row, Table
from steelsched.files.tabular.times import DUE
from steelsched.model import Quantity
from steelsched.phrases import quoted


def read_rolling(
    source: Source, plant: PlantSettings, made: Collection[str] | None
) -> tuple[tuple[RollingOrder, ...], dict[str, Quantity]]:
    """The orders and the stock. `made` holds the charges' products, if those are all known."""
    stock: dict[str, Quantity] = {}
    for row in source.table("stock", ["product", "quantity"], needed=False):
        product = row.name("product")
        stock[product] = stock.get(product, 0) + row.quantity("quantity")
    table = source.table("orders", ["order", "product", "quantity", "release", "deadline"])
    needs = _needs(table, None if made is None else {*made, *stock})
    firsts, windows = _windows(table, plant)
    steps = source.table("routes", ["order", "operation", "minutes"], ["transfer"], needed=False)
    routes = _routes(steps, firsts or None)
    for name in (name for name in firsts if steps.ok and name not in routes):
        firsts[name].note("order", f"{quoted(name)} has no route, so its deadline is its due time")
    orders = (
        RollingOrder(name, needs[name], *windows[name], tuple(routes.get(name, ())))
        for name in needs
        if name in windows
    )
    return tuple(orders), stock


def _needs(table: Table, supplied: Collection[str] | None) -> dict[str, dict[str, Quantity]]:
    needs: dict[str, dict[str, Quantity]] = {}
    for row in table:
        order, product, quantity = row.name("order"), row.name("product"), row.quantity("quantity")
        if row.ok and quantity and supplied is not None and product not in supplied:
            hint = table.hint(product, supplied)
            row.refuse("product", f"no charge makes {quoted(product)}, and none is in stock{hint}")
        if row.is_first(order=order, product=product):
            needs.setdefault(order, {})[product] = quantity
    if len(needs) > limits.MAX_ORDERS:
        raise InputError(
            f"{table.file}: there are more orders than the limit of {limits.MAX_ORDERS:,}"
        )
    table.require_rows("orders")
    return needs


def _windows(
    table: Table, plant: PlantSettings
) -> tuple[dict[str, Row], dict[str, tuple[int, int]]]:
    """Each order's first row, and its release and deadline. Its later rows may leave them out."""
    firsts: dict[str, Row] = {}
    windows: dict[str, tuple[int, int]] = {}
    for row in (row for row in table if row.text("order")):
        first = firsts.setdefault(order := row.name("order"), row)
        given = first is row or row.text("release") or row.text("deadline")
        if not given or not plant.dates_readable:
            continue
        release = row.minute("release", plant.start)
        deadline = row.minute("deadline", plant.start, rule=DUE)
        if release < 0:
            row.note("release", "orders released before minute 0 can start at minute 0")
        window = max(release, 0), deadline
        if row.ok and windows.setdefault(order, window) != window:
            row.refuse(None, f"order {quoted(order)} has other times in row {first.number}")
    return firsts, windows


def _routes(table: Table, orders: Collection[str] | None) -> dict[str, list[RollingStep]]:
    routes: dict[str, list[RollingStep]] = {}
    for row in table:
        routes.setdefault(row.name("order", orders, "the orders table"), []).append(
            RollingStep(
                row.name("operation"),
                row.duration("minutes"),
                row.duration("transfer", default=0),
            )
        )
    return routes
