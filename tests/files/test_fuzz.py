"""No cell and no byte gives a traceback. STEELSCHED_FUZZ=N runs N times as long."""

import io
import os
import random
import zipfile
from contextlib import suppress
from pathlib import Path

import pytest

from steelsched import files
from steelsched.errors import SteelschedError
from steelsched.files.tabular import dates, numbers
from steelsched.files.tabular.text import decode
from tests.files.mill import TABLES, typed

pytestmark = pytest.mark.slow
ROUNDS = int(os.environ.get("STEELSCHED_FUZZ", "1"))
SAVED = Path(__file__).parents[1] / "cases" / "files"
PIECES = [
    *"0123456789.,:-+/ eETZhm'\"\t\n;|#*()[]%\x00\xa0²٣\uff19年月日\u2212\u200b",
    *(
        "2027",
        "9999",
        "1900",
        "12-31",
        "23:59:59",
        "24:00",
        "46461",
        ".999",
        "e999",
        "e-999",
        "000",
    ),
    *("mar", "pm", "+14:00", "min", "days", "Total", "CC", "nan", "inf", "9" * 30, "2027-03-15 "),
]
WEEK = TABLES | {
    "plant": TABLES["plant"] + "carry_over,5000\ndue_time,24:00\nencoding,\ndecimal,\nformat,1\n",
    "jobs": "job,BOF,CC,grade,not_before\n007,100,90,A,0\nNA,200,180,B,2027-03-15 08:00\n",
    "stock": "product,quantity,arrives\nbloom,50,\nslab,1.5,600\n",
    "downtime": "stage,start,end\nCC,2027-03-16 06:00,2000\n",
    "changeovers": "CC,A,B\n,5,5\nA,0,40\nB,60,0\n",
    "changeovers_BOF": "stage,from,A,B\nBOF,A,0,40\nBOF,B,60,0\n",
}


def junk(rng):
    return "".join(rng.choices(PIECES, k=rng.choice([0, 1, 1, 2, 3, 5, 8])))


def mutated(rng, data):
    data = bytearray(data)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(data) + 1)
        data[at : at + rng.randint(0, 3)] = rng.choice([rng.randbytes(1), junk(rng).encode()])
    return bytes(data)


def test_parsers_give_a_value_or_none():
    rng = random.Random(1)
    for _ in range(5000 * ROUNDS):
        text = junk(rng)
        assert all(value.is_finite() for value in numbers.readings(text).values()), text
        assert all(time.year >= 1900 for time in dates.parse_date(text).readings.values()), text
        assert (minutes := dates.duration(text)) is None or minutes.is_finite(), text
        assert (time := dates.time_of_day(text)) is None or time.days <= 1, text
        with suppress(ValueError):
            assert "\x00" not in decode(mutated(rng, text.encode("utf-16")))[0]


def test_any_cell_gives_an_instance_or_a_message(tmp_path):
    rng, read = random.Random(2), 0
    for _ in range(150 * ROUNDS):
        name = rng.choice(list(WEEK))
        rows = [line.split(",") for line in WEEK[name].splitlines()]
        for row in rng.choices(rows, k=rng.randint(1, 2)):
            row[rng.randrange(len(row))] = '"' + junk(rng).replace('"', '""') + '"'
        data = "\n".join(map(",".join, rows)).encode()
        data = mutated(rng, data) if rng.random() < 0.3 else data
        with suppress(SteelschedError):
            read += bool(files.read_instance(typed(tmp_path, **WEEK | {name: data})))
    assert read


@pytest.mark.parametrize("case", ["mixed-due/week.xlsx", "ods/week.ods"])
def test_any_damage_to_a_workbook_gives_an_instance_or_a_message(tmp_path, case):
    rng, read, book = random.Random(3), 0, zipfile.ZipFile(SAVED / case)
    for _ in range(50 * ROUNDS):
        damaged = rng.choice([n for n in book.namelist() if "sheet" in n or "content" in n])
        with zipfile.ZipFile(buffer := io.BytesIO(), "w") as copy:
            for name in book.namelist():
                data = book.read(name)
                if name == damaged:
                    value = rng.choice(
                        [b"1e308", b"-1", b"2958466", b"0.5", b"60", b"nan", b"1e12"]
                    )
                    data = rng.choice([mutated(rng, data), data.replace(b"46461.75", value), data])
                copy.writestr(name, data)
        (tmp_path / "week.xlsx").write_bytes(buffer.getvalue())
        with suppress(SteelschedError):
            read += bool(files.read_instance(tmp_path / "week.xlsx"))
    assert read
