"""CP Optimizer itself: finding it, its size limit, and its process."""

import os
import signal
import subprocess
import sys
import time
from importlib import metadata

import psutil
import pytest

from steelsched.errors import SolverUnavailableError
from steelsched.files import read_summary, write_instance
from steelsched.generator import GeneratorSettings, generate
from steelsched.solvers import SolveOptions, Solver, solve
from steelsched.solvers.engines.cpo import compact
from steelsched.solvers.engines.cpo.executable import VARIABLE, find_executable
from tests.support import case


def test_the_size_limit_is_not_infeasibility():
    with pytest.raises(SolverUnavailableError, match=r"size limit.*auto, search, cpsat"):
        solve(case("w00"), "makespan", SolveOptions(Solver.CPO))


@pytest.mark.parametrize(
    ("name", "objective"),
    [
        ("w00", "min-earliness"),
        ("w00", "total-earliness"),
        ("w08", "total-earliness"),
        ("w16", "makespan"),
    ],
)
def test_a_week_fits_the_compact_model(name, objective, monkeypatch):
    outcomes, run = [], compact.run
    monkeypatch.setattr(compact, "run", lambda *given: outcomes.append(run(*given)) or outcomes[-1])
    solution = solve(case(name), objective, SolveOptions(Solver.CPO_COMPACT, None, work=0.3))
    assert outcomes[-1].bound is not None
    assert solution.summary.solver == "cpo-compact"


def test_it_is_found_without_an_activated_environment(monkeypatch):
    monkeypatch.setenv("PATH", "")
    assert solve(case("t01"), "makespan", SolveOptions(Solver.CPO)).summary.status == "optimal"


@pytest.mark.skipif(os.name != "posix", reason="the stand-in is a shell script")
def test_a_chosen_executable_wins(tmp_path):
    licensed = tmp_path / "my cpoptimizer"
    licensed.write_text(f'#!/bin/sh\n: > "{tmp_path}/used"\nexec "{find_executable()}" "$@"\n')
    licensed.chmod(0o755)
    solve(case("t01"), "makespan", SolveOptions(Solver.CPO, cpo_executable=str(licensed)))
    assert (tmp_path / "used").exists()
    licensed.write_text("#!/bin/sh\nexit 3\n")
    with pytest.raises(SolverUnavailableError, match="failed"):
        solve(case("t01"), "makespan", SolveOptions(Solver.CPO, cpo_executable=str(licensed)))
    with pytest.raises(SolverUnavailableError, match="not a program"):
        solve(case("t01"), "makespan", SolveOptions(Solver.CPO, cpo_executable=str(tmp_path / "x")))


def test_without_it_the_other_solvers_work(monkeypatch):
    monkeypatch.setattr(metadata, "files", lambda _: None)
    monkeypatch.setenv("PATH", "")
    monkeypatch.delenv(VARIABLE, raising=False)
    with pytest.raises(SolverUnavailableError, match="pip install cplex"):
        solve(case("t01"), "makespan", SolveOptions(Solver.CPO_COMPACT))
    assert solve(case("t01"), "total-earliness").summary.status == "optimal"


def wait_for(condition):
    ends = time.monotonic() + 180
    while not (result := condition()):
        assert time.monotonic() < ends
        time.sleep(0.05)
    return result


def gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.skipif(os.name != "posix", reason="needs process groups")
@pytest.mark.parametrize("ending", ["terminal", "SIGTERM", "SIGKILL"])
def test_no_process_outlives_a_solve(tmp_path, ending):
    write_instance(tmp_path / "days", generate(GeneratorSettings(days=2), 2026, 0))
    words = "solve days --objective total-earliness --solver cpo --time-limit 600 --out plan"
    command = [sys.executable, "-m", "steelsched", *words.split()]
    with subprocess.Popen(command, cwd=tmp_path, start_new_session=True) as run:
        try:
            children = psutil.Process(run.pid).children
            wait_for(lambda: any(not gone(c) and c.cpu_times().user > 2 for c in children()))
            started = children()
            if ending == "terminal":
                os.killpg(run.pid, signal.SIGINT)
            else:
                run.send_signal(getattr(signal, ending))
            status = run.wait(60)
        finally:
            run.kill()
    wait_for(lambda: all(map(gone, started)))
    if ending != "SIGKILL":
        assert status == 130
        assert read_summary(tmp_path / "plan").status == "feasible"
