"""`example --real`, and `buffer` on a week with decimals."""

import json
from decimal import Decimal

from steelsched import files
from steelsched.cli import main
from steelsched.generator.example import example_week
from steelsched.model.fingerprint import fingerprint
from tests.charges.plants import plan_in_turn


def test_the_real_example_reads_back_without_a_note(tmp_path, capsys):
    path = tmp_path / "week.xlsx"
    assert main(["example", str(path), "--real", "--days", "2"]) == 0
    assert main(["check", str(path)]) == 0
    said = capsys.readouterr()
    assert "--objective total-tardiness" in said.out
    assert not said.err
    assert fingerprint(files.read_instance(path)) == fingerprint(example_week(2, real=True))


def test_a_resource_buffer_takes_a_unit_with_decimals(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    week = example_week(2)
    files.write_instance("week", week)
    files.write_schedule("plan", week, plan_in_turn(week))
    command = ["buffer", "week", "plan", "--resource", "1", "--out", "more", "--unit"]
    assert main([*command, "187.125", "--json"]) == 0
    added = [
        q for extra in files.read_schedule("more", week).extra.values() for q in extra.values()
    ]
    assert set(added) == {Decimal("187.125")}
    assert json.loads(capsys.readouterr().out)["extra_output"] == 187.125 * len(added)
    assert [main([*command, unit]) for unit in ("0", "-1", "many", "0.0001")] == [2] * 4
