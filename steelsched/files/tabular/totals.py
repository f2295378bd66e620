"""Finds rows of totals and subtotals, which would otherwise be read as data."""

import re
from collections.abc import Collection, Sequence
from decimal import Decimal

from steelsched.files.tabular import dates, numbers
from steelsched.files.tabular.cells import NumberedRow

_LABEL = re.compile(
    r"(?<![^\W\d])(?:(?:sub|grand|sous)?[ -]?tota(?:ls?|le|al|ux)|(?:zwischen|gesamt)?summe|sum"
    r"|suma|somme|gesamt|(?:gesamt|teil)?ergebnis|result|итого|всего)(?![^\W\d]|-[^\W\d])"
    r"|[合小総总][計计]|^(?:計|\*+|\u03c3)$",
    re.MULTILINE,
)
_LABEL_PART = re.compile(r"tota|sum|somme|gesamt|ergebnis|result|\*")  # far quicker to look for
Sums = dict[tuple[int, str], Decimal]  # by position and decimal mark


def is_called_total(cells: Sequence[str]) -> bool:
    text = "\n".join(cells).lower()
    return bool((not text.isascii() or _LABEL_PART.search(text)) and _LABEL.search(text))


def find_totals(
    rows: Sequence[NumberedRow], positions: Collection[int], key: int | None
) -> set[int]:
    """The rows that are called a total, or have no `key`, and whose numbers are sums of others.

    A total adds up all rows above it, those since the last total, or all the rest. In a row with a
    key, only the cells at the `positions` can call it one: a customer may be called Total.
    """

    def is_candidate(cells: Sequence[str]) -> bool:
        if key is not None and not (key < len(cells) and cells[key]):
            return True
        return is_called_total(cells) and is_called_total(
            [cells[k] for k in positions if k < len(cells)]
        )

    candidates = {number for number, cells in rows if is_candidate(cells)}
    if not candidates:
        return set()
    totals = set()
    above: Sums = {}
    group: Sums = {}
    for number, cells in rows:
        values = _values(cells, positions)
        if (
            number in candidates
            and (_add_up(values, group) or _add_up(values, above))
            and (is_called_total(cells) or _is_only_numbers(cells, positions, values))
        ):
            totals.add(number)
            group = {}
            continue
        for sums in (above, group):
            for place, value in values.items():
                sums[place] = sums.get(place, 0) + value
    number, cells = rows[0]
    doubled = {place: 2 * value for place, value in _values(cells, positions).items()}
    if (
        len(rows) > 2
        and number in candidates
        and is_called_total(cells)
        and _add_up(doubled, above)
    ):
        totals.add(number)
    return totals


def _values(cells: Sequence[str], positions: Collection[int]) -> Sums:
    values: Sums = {}
    for k in (k for k in positions if k < len(cells) and cells[k]):
        found = numbers.readings(cells[k])
        if not found and (minutes := dates.duration(cells[k])) is not None:
            found = dict.fromkeys((numbers.POINT, numbers.COMMA), minutes)
        values |= {(k, mark): v for mark, v in found.items() if abs(v) < numbers.LARGEST}
    return values


def _add_up(values: Sums, sums: Sums) -> bool:
    agree = {
        k
        for (k, mark), value in values.items()
        if (k, mark) in sums and abs(sums[k, mark] - value) < Decimal("1e-4")
    }
    return bool(values) and agree == {k for k, _ in values}


def _is_only_numbers(cells: Sequence[str], positions: Collection[int], values: Sums) -> bool:
    return {k for k in positions if k < len(cells) and cells[k]} == {k for k, _ in values}
