"""Solvers side by side on folders of cases, each with a best_known.csv. Run it on a quiet machine.

`plain` is the CP-SAT model of plain_cpsat.py. Every solve has one core. With no folder, it takes
the reference weeks, the uneven weeks and the real weeks of the tests.
"""

import argparse
import logging
import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import plain_cpsat
from common import CASES, COLUMNS, Result, best_known, figures, print_table, warm_up

from steelsched import Objective, SolveOptions, Solver, read_instance, solve
from steelsched.errors import NoScheduleFoundError, SolverUnavailableError

FOLDERS = [CASES / name for name in ("weeks", "uneven", "real")]
REFUSED = "refused"


def run(case, objective, solver, limit):
    """The result, None without a plan, or REFUSED."""
    instance = read_instance(case)
    if solver == "plain":
        began = time.perf_counter()
        found = plain_cpsat.solve(instance, objective, limit, workers=1)
        return found and Result(*found, time.perf_counter() - began)
    try:
        return Result.of(solve(instance, objective, SolveOptions(solver, limit, seed=1)).summary)
    except SolverUnavailableError:
        return REFUSED
    except NoScheduleFoundError:
        return None


def rows(pool, folder, asked):
    known = best_known(folder)
    for objective in dict.fromkeys(objective for _, objective in known):
        names = sorted(name for name, each in known if each == objective)[:: asked.every]
        for solver in asked.solvers:
            tasks = [pool.submit(run, folder / n, objective, solver, asked.limit) for n in names]
            pairs = [
                (task.result(), known[n, objective]) for task, n in zip(tasks, names, strict=True)
            ]
            if taken := [pair for pair in pairs if pair[0] != REFUSED]:
                yield [objective, solver, *figures(Objective(objective), taken)]
            else:
                yield [objective, solver, REFUSED, *[""] * (len(COLUMNS) - 1)]


def prepare():
    logging.disable(logging.WARNING)
    warm_up()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="*", type=Path, default=FOLDERS, metavar="FOLDER")
    parser.add_argument("--solvers", nargs="+", default=[*map(str, Solver), "plain"])
    parser.add_argument("--time-limit", type=float, default=10, dest="limit")
    parser.add_argument("--every", type=int, default=1, help="take every n-th case")
    parser.add_argument("--jobs", type=int, default=1, help="solves at once")
    asked = parser.parse_args()
    with ProcessPoolExecutor(asked.jobs, multiprocessing.get_context("spawn"), prepare) as pool:
        for folder in asked.folders:
            header = ["objective", "solver", *COLUMNS]
            print_table(f"{folder.name}, {asked.limit:g} s", header, rows(pool, folder, asked))
