import errno
import json
import tempfile
from pathlib import Path

import pytest

from steelsched import files, simulation
from steelsched.cli.saving import save
from steelsched.errors import SteelschedError
from tests.files.mill import MILL, PLAN


def test_a_place_taken_during_the_work_costs_neither_side(run, monkeypatch):
    execute = simulation.execute

    def meanwhile(*args):
        Path("ran.xlsx").write_text("mine")
        return execute(*args)

    monkeypatch.setattr(simulation, "execute", meanwhile)
    Path("none.csv").write_text("job,stage,delay\n")
    status, out, err = run("simulate mill plan --delays none.csv --out ran.xlsx --json")
    assert status == 1 and "ran-2.xlsx instead" in err
    assert Path("ran.xlsx").read_text() == "mine"
    assert files.read_schedule(json.loads(out)["out"], MILL).plan == PLAN


def test_a_full_disk_sends_the_result_to_a_temporary_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))

    def write(path):
        if path.parent.name == "full":
            raise OSError(errno.ENOSPC, "No space left")
        path.write_text("result")

    with pytest.raises(SteelschedError, match=r"No space left\nThe result is in .*steelsched-"):
        save(tmp_path / "full" / "plan", write)
    assert [path.read_text() for path in tmp_path.glob("*/plan")] == ["result"]
