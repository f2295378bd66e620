"""Measurements of `auto`, as Markdown tables. Run it on a quiet machine.

python benchmarks/solvers.py [appendix] [growth] [cores] [compiling] [options] [speed]
"""

import argparse
import logging
import multiprocessing
import os
import resource
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from statistics import fmean, median

from common import CASES, COLUMNS, SEED, WEEKS, Result, figures, print_table, weeks_in_a_row

from steelsched import (
    Delays,
    GeneratorSettings,
    Objective,
    SolveOptions,
    Solver,
    generate,
    jit,
    read_instance,
    simulate,
    solve,
)
from steelsched.model.objectives import PAPER_OBJECTIVES

REAL = {
    "changeover_minutes": (15, 90),
    "stops": 20,
    "not_before_share": 0.1,
    "late_costs": (1, 1, 1, 2, 5),
    "receipts": 20,
    "load": 1.1,
}


def appendix(asked):
    instances = [generate(GeneratorSettings(days=2), SEED, index) for index in range(5)]

    def rows():
        for objective in PAPER_OBJECTIVES:
            found = {
                solver: [
                    solve(instance, objective, SolveOptions(solver, asked.time_limit)).summary
                    for instance in instances
                ]
                for solver in (Solver.CPO, Solver.AUTO)
            }
            ranked = (
                min(both, key=lambda s: (s.max_tardiness, objective.sign * s.value))
                for both in zip(*found.values(), strict=True)
            )
            known = [(summary.max_tardiness, summary.value) for summary in ranked]
            for solver, summaries in found.items():
                pairs = list(zip(map(Result.of, summaries), known, strict=True))
                yield [objective, solver, *figures(objective, pairs)]

    title = f"{len(instances)} instances of two days, one core, {asked.time_limit:g} s"
    print_table(title, ["objective", "solver", *COLUMNS], rows())


def long_instances():
    for count in (1, 2, 5, 10):
        yield f"{count} in a row", weeks_in_a_row(count), Objective.MIN_EARLINESS
    yield "10, as one book", generate(GeneratorSettings(days=70), SEED, 0), Objective.MIN_EARLINESS
    real = generate(GeneratorSettings(days=70, **REAL), SEED, 0)
    yield "10, with every rule", real, Objective.TOTAL_TARDINESS


def grow(instance, objective, limit):
    best = solve(instance, objective, SolveOptions(time_limit=limit, workers=2)).summary
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak // (1024**2 if sys.platform == "darwin" else 1024)
    sizes = (f"{n:,}" for n in (len(instance.jobs), len(instance.orders), best.value, best.bound))
    return [objective, *sizes, f"{best.seconds:.1f}", megabytes]


def growth(asked):
    def rows():
        for name, instance, objective in long_instances():
            with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as fresh:
                yield [name, *fresh.submit(grow, instance, objective, asked.time_limit).result()]

    header = ["weeks", "objective", "jobs", "orders", "value", "bound", "s", "MB"]
    print_table(f"Growth, auto, two cores, {asked.time_limit:g} s", header, rows())


def cores(asked):
    """The same solves on one core and on two. A short limit leaves something to gain."""
    limit, delays = asked.time_limit / 5, Delays.uniform(0.15)
    folders = {
        Objective.MAKESPAN: "real",
        Objective.MIN_EARLINESS: "uneven",
        Objective.TOTAL_EARLINESS: "weeks",
        Objective.TOTAL_TARDINESS: "real",
        Objective.EXPECTED_TARDY: "weeks",
    }

    def summary(instance, objective, seed, workers):
        planned_for = delays if objective.needs_delays else None
        options = SolveOptions(time_limit=limit, workers=workers, seed=seed, delays=planned_for)
        return solve(instance, objective, options).summary

    def rows():
        for objective, name in folders.items():
            cases = [read_instance(case) for case in sorted((CASES / name).glob("*/"))[:6]]
            one, two = (
                [summary(case, objective, seed, workers) for case in cases for seed in (1, 2)]
                for workers in (1, 2)
            )
            ranks = [
                [(s.max_tardiness * bool(objective.first), objective.sign * s.value) for s in pair]
                for pair in zip(one, two, strict=True)
            ]
            means = (f"{fmean(s.value for s in each):,.2f}" for each in (one, two))
            yield [
                objective,
                name,
                *means,
                sum(b < a for a, b in ranks),
                sum(b > a for a, b in ranks),
            ]

    header = ["objective", "cases", "mean, one core", "two cores", "two better", "two worse"]
    print_table(f"A second core, 12 solves of {limit:g} s", header, rows())


def compiling(_):
    """A first solve with an empty cache of kernels, less the same solve again."""

    def rows():
        cases = [(each, WEEKS / "w00") for each in PAPER_OBJECTIVES]
        for objective, case in [*cases, (Objective.TOTAL_TARDINESS, CASES / "real" / "r00")]:
            with tempfile.TemporaryDirectory() as folder:
                line = [sys.executable, "-m", "steelsched", "solve", case, "--objective", objective]
                line += ["--work", "1", "--workers", "1", "--out"]
                settings = {"env": os.environ | {"NUMBA_CACHE_DIR": folder}, "capture_output": True}
                times = []
                for name in ("first", "second"):
                    began = time.perf_counter()
                    subprocess.run([*line, f"{folder}/{name}"], check=True, **settings)
                    times.append(time.perf_counter() - began)
                yield [objective, f"{times[0] - times[1]:.1f}"]

    print_table("Compiling", ["first solve", "s"], rows())


def without_option(option):
    """The CPU seconds of compiling for a real week, and of a solve, without an option of Numba."""
    jit._OPTIONS.pop(option, None)
    week, seconds = read_instance(CASES / "real" / "r01"), []
    with tempfile.TemporaryDirectory() as empty:
        os.environ["NUMBA_CACHE_DIR"] = empty
        for _ in range(3):
            began = time.process_time()
            solve(week, Objective.TOTAL_TARDINESS, SolveOptions("auto", None, 0.4))
            seconds.append(time.process_time() - began)
    solving = fmean(seconds[1:])
    return [option, f"{seconds[0] - solving:.1f}", f"{solving:.2f}"]


def options(_):
    """What each undocumented option pays. Under `taskset -c 0` all meet the same noise."""
    names = "none", "_nrt", "no_cfunc_wrapper"
    with ProcessPoolExecutor(len(names), multiprocessing.get_context("spawn")) as pool:
        header = ["without", "compiling, s", "solving, s"]
        print_table("Numba's options", header, pool.map(without_option, names))


def speed(_):
    def seconds(action):
        times = []
        for _ in range(9):
            began = time.perf_counter()
            action()
            times.append(time.perf_counter() - began)
        return median(times)

    week, runs = read_instance(WEEKS / "w00"), 50_000
    plan = solve(week, Objective.MIN_EARLINESS).schedule
    each = seconds(lambda: simulate(week, plan, Delays.uniform(0.15), runs)) / runs
    command = [sys.executable, "-m", "steelsched", "--help"]
    helping = seconds(lambda: subprocess.run(command, capture_output=True, check=True))
    rows = [
        ["simulating a week once, with its draws and metrics", f"{each * 1e6:.1f} µs"],
        ["`steelsched --help`", f"{helping:.2f} s"],
    ]
    print_table("Speed", ["what", "median of 9"], rows)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (appendix, growth, cores, compiling, options, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help="all of them by default")
    parser.add_argument("--time-limit", type=float, default=10)
    asked = parser.parse_args()
    if unknown := set(asked.parts) - parts.keys():
        parser.error(f"the parts are {', '.join(parts)}, not {', '.join(unknown)}")
    logging.disable(logging.WARNING)
    for name in asked.parts or parts:
        parts[name](asked)
