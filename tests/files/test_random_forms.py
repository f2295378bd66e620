"""A valid instance, saved in random ordinary forms, reads the same or is refused."""

import csv
import os
import random
from dataclasses import replace
from datetime import datetime, timedelta
from decimal import Decimal

import pytest
import xlsxwriter

from steelsched import files
from steelsched.errors import InputError
from steelsched.model.fingerprint import fingerprint
from tests.support import random_plant

ROUNDS = int(os.environ.get("STEELSCHED_FUZZ", "1"))
DURATIONS = {"setup", "minutes"}
DATE_FORMS = {
    "%Y-%m-%d %H:%M": None,
    "%Y%m%dT%H%M%S": None,
    "%d %b %Y %H:%M:%S": None,
    "%d.%m.%Y %H:%M": "day-first",
    "%d/%m/%y %H:%M": "day-first",
    "%m/%d/%Y %I:%M %p": "month-first",
}


class Habits:
    """How one planner spells numbers, dates and durations."""

    def __init__(self, rng):
        self.rng = rng
        self.delimiter = rng.choice(",;\t|") if rng.random() < 0.8 else None  # None: a workbook
        self.mark = {",": ".", ";": ","}.get(self.delimiter) or rng.choice(".,")
        self.number = rng.choice(["f", "f", ",f", ".3f", ",.3f"])
        self.date = rng.choice([*DATE_FORMS, "day number"])
        self.hours, self.noise, self.states = (rng.random() < 0.4 for _ in range(3))

    def settings(self):
        order = DATE_FORMS.get(self.date)
        stated = [["decimal", "point" if self.mark == "." else "comma"], ["date_order", order]]
        return stated if self.states else []

    def cell(self, column, value):
        if isinstance(value, datetime) and self.delimiter:
            if self.date != "day number":
                return value.strftime(self.date)
            days = (value - datetime(1899, 12, 30)) / timedelta(days=1)
            return f"{days:.6f}".replace(".", self.mark)
        if not isinstance(value, int | Decimal) or column == "value":
            return value
        if column in DURATIONS and self.hours:
            return f"{value // 60}:{value % 60:02}"
        if not self.delimiter:
            return float(value) + 1e-9 * self.noise
        text = format(Decimal(value), self.number if column == "quantity" else "f")
        return text.translate({44: 46, 46: 44}) if self.mark == "," else text

    def rows(self, name, table):
        header, *body = table
        if name == "plant":
            body = [row for row in body if row[0] != "decimal"] + self.settings()
        if name == "production" and body and self.rng.random() < 0.3:
            body.append(["Total", None, sum(row[2] for row in body)])
        columns = self.rng.sample(range(len(header)), len(header))
        case = self.rng.choice([str, str.upper, str.title])
        rows = [[case(header[k]) for k in columns]]
        rows += [[self.cell(header[k], row[k]) for k in columns] for row in body]
        if self.rng.random() < 0.3:
            rows = [[*row, "see Müller" if k else "Remark"] for k, row in enumerate(rows)]
        return [["Week 11"], []] * (self.rng.random() < 0.3) + rows

    def save(self, folder, tables):
        tables = {name: self.rows(name, table) for name, table in tables.items()}
        if self.delimiter is None:
            with xlsxwriter.Workbook(
                folder / "w.xlsx", {"default_date_format": "d/m h:mm"}
            ) as book:
                for name, rows in tables.items():
                    sheet = book.add_worksheet(name.title())
                    for number, row in enumerate(rows):
                        sheet.write_row(number, 0, row)
            return folder / "w.xlsx"
        encoding = self.rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])
        quoting = self.rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
        for name, rows in tables.items():
            with (folder / f"{name}.csv").open("w", encoding=encoding, newline="") as file:
                csv.writer(file, delimiter=self.delimiter, quoting=quoting).writerows(rows)
        return folder


def random_week(seed, rng):
    week, unit = random_plant(seed, rules=True), rng.choice([1, 1, 10, Decimal("0.125")])

    def scaled(table):
        return {product: quantity * unit for product, quantity in table.items()}

    return replace(
        week,
        start=datetime(2027, 1, 1, 6) + timedelta(days=rng.randrange(365)),
        jobs=tuple(replace(job, output=scaled(job.output)) for job in week.jobs),
        orders=tuple(replace(order, needs=scaled(order.needs)) for order in week.orders),
        stock=scaled(week.stock),
        receipts=tuple(replace(r, quantity=r.quantity * unit) for r in week.receipts),
    )


@pytest.mark.slow
def test_the_same_instance_or_a_refusal(tmp_path):
    seeds, refused = range(120 * ROUNDS), 0
    for seed in seeds:
        rng = random.Random(seed)
        week, habits = random_week(seed, rng), Habits(rng)
        (folder := tmp_path / str(seed)).mkdir()
        try:
            read = files.read_instance(habits.save(folder, files.instance_tables(week)))
        except InputError:
            assert not habits.states, folder
            refused += 1
        else:
            assert (fingerprint(read), read.start) == (fingerprint(week), week.start), folder
    assert refused < len(seeds) / 3
