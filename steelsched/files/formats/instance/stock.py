"""Reads the stock: what is on hand at minute 0, and what arrives later."""

from steelsched import limits
from steelsched.files.formats.instance.common import later_column, may_repeat, require_at_most
from steelsched.files.formats.settings import PlantSettings
from steelsched.files.tabular import dates
from steelsched.files.tabular.cells import StoredDate
from steelsched.files.tabular.source import Source
from steelsched.files.tabular.table import Row, Table
from steelsched.model import Quantity, Receipt
from steelsched.phrases import quoted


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
    require_at_most(table, len(receipts), limits.MAX_RECEIPTS, "arrivals")
    return stock, tuple(receipts)


def _arrival(row: Row, settings: PlantSettings) -> int:
    minute, text = settings.minute(row, "arrives"), row.text("arrives")
    parsed = dates.parse_date(text)
    has_time = parsed.has_time or (isinstance(text, StoredDate) and text.shows_time)
    if minute > 0 and parsed.readings and not has_time:
        row.note("arrives", f"{quoted(text)} has no time, so the stock is on hand from 00:00")
    return minute
