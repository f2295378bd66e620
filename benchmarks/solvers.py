"""Every solver side by side, as Markdown tables. Run it on a quiet machine.

python benchmarks/solvers.py [weeks] [auto] [appendix] [growth] [speed]
"""

import argparse
import logging
import multiprocessing
import resource
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from statistics import fmean, median

from common import SEED, WEEKS, best_known, print_table, weeks_in_a_row

from steelsched import (
    Delays,
    GeneratorSettings,
    Objective,
    SolveOptions,
    Solver,
    generate,
    read_instance,
    simulate,
    solve,
)
from steelsched.errors import SolverUnavailableError
from steelsched.model.objectives import PAPER_OBJECTIVES

COLUMNS = [
    "mean value",
    "mean gap",
    "best known or better",
    "tardier",
    "proven",
    "median s",
    "most s",
]


def figures(objective, summaries, known):
    """A gap is how far a value falls short of the best known one of the same tardiness."""
    pairs = list(zip(summaries, known, strict=True))
    alike = [(s.value, value) for s, (tardiness, value) in pairs if s.max_tardiness == tardiness]
    gap = f"{fmean(objective.sign * (got - value) for got, value in alike):.1f} min"
    if objective is Objective.TOTAL_EARLINESS:
        gap = f"{fmean((value - got) / abs(value) for got, value in alike):.2%}"
    reached = sum(
        (s.max_tardiness, objective.sign * s.value) <= (tardiness, objective.sign * value)
        for s, (tardiness, value) in pairs
    )
    seconds = [summary.seconds for summary in summaries]
    return [
        f"{fmean(summary.value for summary in summaries):,.1f}",
        gap,
        f"{reached}/{len(pairs)}",
        sum(summary.max_tardiness > tardiness for summary, (tardiness, _) in pairs),
        f"{sum(summary.status == 'optimal' for summary in summaries)}/{len(pairs)}",
        f"{median(seconds):.2f}",
        f"{max(seconds):.2f}",
    ]


def reference_row(names, objective, solver, limit):
    options, known = SolveOptions(solver, limit, seed=1), best_known()
    try:
        summaries = [solve(read_instance(WEEKS / n), objective, options).summary for n in names]
    except SolverUnavailableError:
        return ["refused", *[""] * (len(COLUMNS) - 1)]
    return figures(objective, summaries, [known[name, objective] for name in names])


def weeks(asked):
    names = sorted({name for name, _ in best_known()})[:: asked.every]
    rows = (
        [objective, solver, *reference_row(names, objective, solver, asked.time_limit)]
        for objective in PAPER_OBJECTIVES
        for solver in Solver
    )
    title = f"{len(names)} reference weeks, one core, {asked.time_limit:g} s"
    print_table(title, ["objective", "solver", *COLUMNS], rows)


def auto(_):
    names = sorted({name for name, _ in best_known()})
    rows = (
        [objective, 2, *reference_row(names, objective, Solver.AUTO, 2)]
        for objective in PAPER_OBJECTIVES
    )
    print_table("auto on all reference weeks, one core", ["objective", "limit, s", *COLUMNS], rows)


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
                yield [objective, solver, *figures(objective, summaries, known)]

    title = f"{len(instances)} instances of two days, one core, {asked.time_limit:g} s"
    print_table(title, ["objective", "solver", *COLUMNS], rows())


def grow(count, mixed, limit):
    """A makespan solve ends at the first plan with no late order, so it times that."""
    instance = weeks_in_a_row(count)
    if mixed:
        instance = generate(GeneratorSettings(days=7 * count), SEED, 0)
    options = SolveOptions(time_limit=limit, workers=2)
    first = solve(instance, Objective.MAKESPAN, options).summary
    best = solve(instance, Objective.MIN_EARLINESS, options).summary
    return [
        f"{count}, as one order book" if mixed else count,
        len(instance.jobs),
        f"{len(instance.orders):,}",
        "none found" if first.max_tardiness else f"{first.seconds:.2f}",
        best.value,
        best.bound,
        f"{best.seconds:.1f}",
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        // (1024**2 if sys.platform == "darwin" else 1024),
    ]


def growth(asked):
    def rows():
        for count, mixed in [(1, False), (2, False), (5, False), (10, False), (10, True)]:
            with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as fresh:
                yield fresh.submit(grow, count, mixed, asked.time_limit).result()

    header = ["weeks", "jobs", "orders", "on time after, s", "min-earliness", "bound", "s", "MB"]
    print_table(f"Growth, auto, two cores, {asked.time_limit:g} s", header, rows())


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
    parts = {part.__name__: part for part in (weeks, auto, appendix, growth, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help="all of them by default")
    parser.add_argument("--time-limit", type=float, default=10)
    parser.add_argument("--every", type=int, default=2, help="take every n-th reference week")
    asked = parser.parse_args()
    if unknown := set(asked.parts) - parts.keys():
        parser.error(f"the parts are {', '.join(parts)}, not {', '.join(unknown)}")
    logging.disable(logging.WARNING)
    for name in asked.parts or parts:
        parts[name](asked)
