import pytest

from steelsched.solvers import SolveOptions, solve
from tests.support import case


@pytest.fixture(scope="session")
def planned_week():
    """A reference week, and its min-earliness schedule."""
    week = case("w01")
    return week, solve(week, "min-earliness", SolveOptions(time_limit=None, work=5)).schedule
