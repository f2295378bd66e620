import json
import math
import os
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest
import typer

from steelsched.cli.app import app
from steelsched.cli.json_output import jsonable, record, with_json
from steelsched.model import Operation, Stage


def test_every_command_takes_the_flag():
    for name, command in typer.main.get_command(app).commands.items():
        assert any("--json" in option.opts for option in command.params), name


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("check mill plan", {"late_orders": 0, "makespan": 355, "carried_over": []}),
        ("buffer mill plan --time 600 --out a", {"out": "a", "min_earliness": 0}),
        ("simulate mill plan --alpha 0-0.01 --runs 5 --out a", {"out": "a", "runs": 5}),
        ("example week --days 1", {"out": "week"}),
        ("run -c quick --dry-run", {"dry_run": True}),
    ],
)
def test_a_result_is_one_object_of_raw_values(run, line, expected):
    status, out, _ = run(f"{line} --json")
    assert status == 0 and expected.items() <= json.loads(out).items()


def test_an_error_leaves_standard_output_empty(run):
    status, out, err = run("check nowhere --json")
    assert (status, out) == (2, "") and "nowhere" in err


def test_a_failed_check_still_gives_its_result(run):
    Path("plan/order_starts.csv").write_text("order,start\n001,100\nnull,355\n")
    status, out, _ = run("check mill plan --json")
    assert status == 1 and "only 0 is in stock" in str(json.loads(out))


def test_what_a_library_writes_stays_off_standard_output(capfd):
    def command():
        print("text")
        os.write(1, b"library")
        record(value=1)

    with_json(command)(as_json=True)
    out, err = capfd.readouterr()
    assert (json.loads(out), err) == ({"value": 1}, "library")


def test_values_take_jsons_types():
    values = [Operation(1, 2), Stage("CC"), Decimal("1.5"), math.nan, np.arange(2), Path("a")]
    stage = {"name": "CC", "setup": 0, "gap_min": 0, "gap_max": 0}
    assert jsonable(values) == [{"start": 1, "end": 2}, stage, 1.5, None, [0, 1], "a"]
