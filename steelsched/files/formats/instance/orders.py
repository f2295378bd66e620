"""Reads the order book and the stock."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from steelsched import limits
from steelsched.files.formats.settings import PlantSettings, later_column, may_repeat
from steelsched.files.tabular import dates, units
from steelsched.files.tabular.cells import StoredDate
from steelsched.files.tabular.layout import with_joined_names
from steelsched.files.tabular.source import Source
from steelsched.files.tabular.table import Row, Table, date_column
from steelsched.files.tabular.time_column import DUE
from steelsched.model import Order, Quantity, Receipt
from steelsched.model.validation import suggested_carry_over
from steelsched.phrases import did_you_mean, quoted

ORDER_COLUMNS = ("order", "product", "quantity", "release", "due")
OWN_ID = "give each line its own id, or number the lines in a column line"


class BookForm(NamedTuple):
    """What differs between an instance's orders table and that of charge-level data."""

    due: str = "due"
    maker: str = "job"
    horizon_binds: bool = True


def orders_table(source: Source, settings: PlantSettings, form: BookForm) -> Table:
    columns, later = [*ORDER_COLUMNS[:-1], form.due], ["late_cost"]
    ignored = ("line", *may_repeat(settings, *later))
    table = source.table("orders", columns, [*later, "line"], ignored=ignored)
    if table.has("line"):
        tell_lines_apart(table, form)
    return table


def tell_lines_apart(table: Table, form: BookForm) -> None:
    """Make each line an order, if the lines of some order cannot be taken together.

    They cannot if they repeat a product, or differ in their times or their cost.
    """
    heading = quoted(table.heading("line"))
    if not all(row.text("line")[:1].isdecimal() for row in table) or not _lines_differ(table, form):
        table.note(f"column not read: {heading}; the rows of one order start together")
        return
    parts = [table.positions["order"], table.positions["line"]]
    table.records = with_joined_names(table.records, parts)
    first = quoted(next(iter(table)).text("order"))
    table.note(f"each {heading} is an order of its own, such as {first}, as those of one differ")


def name_lines_as_known(table: Table, known: Collection[str], form: BookForm) -> None:
    """Name an export's rows as the `known` orders are named: with their line, or without it.

    A new order's lines are told apart if the known ones are, or if they cannot be taken together.
    """
    plain, rows = table.records, list(table)
    parts = [table.positions["order"], table.positions["line"]]
    orders: dict[str, list[Row]] = {}
    for row in rows:
        orders.setdefault(row.text("order"), []).append(row)
    table.records = joined = with_joined_names(plain, parts)
    apart = {row.number for row in table if row.text("line") and row.text("order") in known}
    table.records = plain
    if not apart and not any(name in known for name in orders):
        tell_lines_apart(table, form)
        return
    is_by_line = bool(apart)
    for name, lines in orders.items():
        together = [row for row in lines if row.number not in apart]
        differ = _lines_differ(together, form)
        if name not in known and (is_by_line or differ):
            apart.update(row.number for row in together)
        elif differ:
            together[0].refuse(
                "line",
                f"the week has {quoted(name)} as one order, but its lines now repeat a product or "
                "differ in times or cost; make them agree, or give the added lines another id",
            )
    table.records = [
        new if new[0] in apart else old for old, new in zip(plain, joined, strict=True)
    ]


def refuse_missing_lines(table: Table, known: Collection[str]) -> None:
    """Refuse an export's rows that name, with no line, an order that is `known` by its lines.

    They would come in as a new order, even if their lines have started.
    """
    exported = {row.text("order") for row in table}
    lines: dict[str, list[str]] = {}
    for name in known:
        if numbered := re.fullmatch(r"(.+)-\d[^-]*", name):
            lines.setdefault(numbered[1], []).append(name)
    for row in table:
        name = row.text("order")
        if name in known or row.text("line") or name not in lines:
            continue
        if exported.isdisjoint(lines[name]):  # or else the export has both, as orders of their own
            row.refuse(
                "order",
                f"the week has {quoted(name)} by its lines, such as {quoted(min(lines[name]))}; "
                "number them in a column line, or name each as the week does",
            )


def _lines_differ(rows: Iterable[Row], form: BookForm) -> bool:
    times = ("release", form.due)
    columns = [*times, *map(date_column, times), "late_cost"]
    products, firsts = set(), dict[tuple[str, str], str]()
    for row in rows:
        order = row.text("order")
        if (order, row.text("product")) in products:
            return True
        products.add((order, row.text("product")))
        for column in filter(row.text, columns):
            if firsts.setdefault((order, column), row.text(column)) != row.text(column):
                return True
    return False


def read_orders(
    table: Table, settings: PlantSettings, supplied: Collection[str] | None, form: BookForm
) -> tuple[Order, ...]:
    """The orders. `supplied` holds the products that are made or stocked, if all are known."""
    table.require_at_most(len({row.text("order") for row in table}), limits.MAX_ORDERS, "orders")
    table.require_rows("orders")
    needs: dict[str, dict[str, Quantity]] = {}
    windows: dict[str, tuple[Row, tuple[int, int]]] = {}
    unsupplied = []
    for row in table:
        name, product, quantity = row.name("order"), row.name("product"), row.quantity("quantity")
        if supplied is not None and product and quantity and product not in supplied:
            unsupplied.append((row, product, quantity))
        if _is_first_line(row, name, product):
            needs.setdefault(name, {})[product] = quantity
        if name in windows and row.is_empty("release") and row.is_empty(form.due):
            continue
        if (window := _window(row, settings, form.due)) and name:
            first, given = windows.setdefault(name, (row, window))
            for column, here, there in zip(("release", form.due), window, given, strict=True):
                if here != there:
                    message = f"order {quoted(name)} has another {column} in row {first.number}"
                    row.refuse(column, f"{message}; {OWN_ID}")
    _judge_unfillable(unsupplied, windows, settings, supplied or (), form)
    costs = _late_costs(table, settings)
    return tuple(
        Order(name, needs[name], *windows[name][1], costs.get(name, 1))
        for name in needs
        if name in windows
    )


def _is_first_line(row: Row, order: str, product: str) -> bool:
    first = row.table.first_row(("order", order, product), row.number)
    if order and product and first != row.number:
        what = f"order {quoted(order)} with product {quoted(product)}"
        row.refuse("order", f"{what} is already given in row {first}; {OWN_ID}")
    return bool(order and product) and first == row.number


def _window(row: Row, settings: PlantSettings, column: str) -> tuple[int, int] | None:
    """An order's release and due, or None if either is bad."""
    times = Row(row.table, row.number, row.cells)
    has_none = row.text("release") and row.is_empty("release")  # such as 00.00.0000
    release = 0 if has_none else settings.minute(times, "release")
    due = settings.minute(times, column, DUE)
    if not times.ok:
        return None
    if due < 0:
        row.note(column, "orders due before minute 0 are late in every plan; is the start right?")
    elif due < release:
        row.note(column, f"the order is due {release - due:,} minutes before its release")
    if release < 0:
        row.note("release", "orders released before minute 0 can start at minute 0")
    return max(release, 0), due


def _late_costs(table: Table, settings: PlantSettings) -> dict[str, int]:
    firsts: dict[str, tuple[int, int]] = {}

    def read(row: Row) -> tuple[str, int]:
        name, cost = row.text("order"), row.whole("late_cost", high=limits.MAX_LATE_COST)
        first, given = firsts.setdefault(name, (row.number, cost))
        if row.ok and cost != given:
            row.refuse("late_cost", f"order {quoted(name)} has another late_cost in row {first}")
        return unicodedata.normalize("NFC", name), cost

    costs = dict(later_column(table, "late_cost", settings, read).values())
    return _per_minute(costs, table) if costs and table.states_units else costs


def _per_minute(costs: dict[str, int], table: Table) -> dict[str, int]:
    """The costs of one minute, if the table states them for an hour or a day, and they divide."""
    rows = [row for row in table if row.text("late_cost")]
    stated = units.together({row.stated("late_cost") for row in rows})
    heading = units.of_heading(table.heading("late_cost"), "late_cost")
    row, period = rows[0], stated.per or heading.time
    if heading.amount:
        row.note("late_cost", f"the cost is per {heading.amount}, but counts for the whole order")
    if period in ("", "minutes"):
        return costs
    if " or " in period:
        row.refuse("late_cost", f"the costs are stated for {period}; give all for one minute")
        return costs
    size, per = units.MINUTES_IN.get(period), period.removesuffix("s")
    if size and size > 1 and not any(cost % size for cost in costs.values()):
        row.note("late_cost", f"the costs are per {per}, so they are divided by {size:,}")
        return {order: int(cost / size) for order, cost in costs.items()}
    factor = f", but every cost shown is {size:,.0f} times too large" if size and size > 1 else ""
    row.note(
        "late_cost",
        f"the unit per {per} is not used, as the costs give no whole numbers for a minute; "
        f"they count per minute, so orders rank as they should{factor}",
    )
    return costs


def _judge_unfillable(
    unsupplied: list[tuple[Row, str, Quantity]],
    windows: Mapping[str, tuple[Row, tuple[int, int]]],
    settings: PlantSettings,
    supplied: Collection[str],
    form: BookForm,
) -> None:
    """Refuse the orders that no plan can fill or, with `carry_over`, note those that are due."""
    tell, outcome = Row.note, "The order stays unfilled"
    if settings.carry_over is None:
        minute = suggested_carry_over(settings.horizon)
        tell = Row.refuse
        outcome = f"To plan the rest, add the plant setting carry_over, such as {minute}"

    def is_due_later(order: str) -> bool:
        if settings.carry_over is None or order not in windows:
            return False
        return windows[order][1][1] >= settings.carry_over

    hints: dict[str, str] = {}
    for row, product, quantity in unsupplied:
        if product not in hints:
            hints[product] = did_you_mean(product, supplied) if len(hints) < 100 else ""
        lack = f"{quantity:,} of {quoted(product)} is needed, but no {form.maker} makes it"
        lack += " and none is in stock"
        hint = hints[product]
        if hint or not is_due_later(row.text("order")):
            tell(row, "product", f"{lack}{hint or '.'} {outcome}")
    for name, (row, (release, _)) in windows.items():
        if form.horizon_binds and 0 < settings.horizon < release and not is_due_later(name):
            late = f"minute {release:,} is after the horizon of {settings.horizon:,}"
            tell(row, "release", f"{late}. {outcome}")


def stock_table(source: Source, settings: PlantSettings) -> Table:
    columns, later = ["product", "quantity"], ["arrives"]
    return source.table("stock", columns, later, False, may_repeat(settings, *later))


def read_stock(
    table: Table, settings: PlantSettings
) -> tuple[dict[str, Quantity], tuple[Receipt, ...]]:
    """The opening stock, in which a product's rows add up, and the receipts."""
    arrivals = later_column(table, "arrives", settings, lambda row: _arrival(row, settings))
    stock: dict[str, Quantity] = {}
    receipts = []
    for row in table:
        product, quantity = row.name("product"), row.quantity("quantity")
        arrives = max(0, arrivals.get(row.number, 0))
        first = table.first_row((product, str(quantity), str(arrives)), row.number)
        if row.ok and first != row.number:
            row.note(None, f"this repeats row {first}, and both count")
        if row.ok and arrives:
            receipts.append(Receipt(product, quantity, arrives))
        elif row.ok:
            stock[product] = stock.get(product, 0) + quantity
    table.require_at_most(len(receipts), limits.MAX_RECEIPTS, "arrivals")
    return stock, tuple(receipts)


def _arrival(row: Row, settings: PlantSettings) -> int:
    minute, text = settings.minute(row, "arrives"), row.text("arrives")
    parsed = dates.parse_date(text)
    has_time = parsed.has_time or (isinstance(text, StoredDate) and text.shows_time)
    if minute > 0 and parsed.readings and not has_time:
        row.note("arrives", f"{quoted(text)} has no time, so the stock is on hand from 00:00")
    return minute
