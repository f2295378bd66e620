import shutil
from typing import NamedTuple

import pytest

from tests.experiment.runs import cli


class Finished(NamedTuple):
    out: object
    stdout: str
    stderr: str


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """An undisturbed run on one worker, which other runs must equal. Tests only read it."""
    out = tmp_path_factory.mktemp("finished") / "out"
    done = cli("run", out, "--jobs", 1)
    assert done.returncode == 0, done.stderr
    return Finished(out, done.stdout, done.stderr)


@pytest.fixture
def results(finished, tmp_path):
    """A copy of that run's folder."""
    return shutil.copytree(finished.out, tmp_path / "out")
