import shlex
from typing import NamedTuple

import pytest

from steelsched.cli import main
from steelsched.files import write_schedule
from tests.files.mill import MILL, PLAN, typed


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs a command line in a folder that holds the instance `mill` and its schedule `plan`."""
    monkeypatch.chdir(tmp_path)
    typed(tmp_path / "mill")
    write_schedule("plan", MILL, PLAN)

    def run(line):
        return Outcome(main(shlex.split(line)), *capsys.readouterr())

    return run
