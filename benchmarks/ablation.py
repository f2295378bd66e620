"""Each method of the solvers switched off in turn, on the kinds of week where it takes part.

Solves have a work budget, so the values repeat and do not depend on the machine's load. A row
compares the same cases and seeds with and without the method. A change above zero is a loss, and
its 95% interval is in brackets.
"""

import argparse
import logging
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from functools import cache
from pathlib import Path
from unittest.mock import patch

from common import CASES, SEED, WORKS, print_table, weeks_in_a_row

from steelsched import (
    Delays,
    GeneratorSettings,
    Objective,
    SolveOptions,
    generate,
    read_instance,
    solve,
)
from steelsched.simulation import estimate
from steelsched.solvers import strategy
from steelsched.solvers.proofs import beam, nested
from steelsched.solvers.search import delays, late_chance, population, sequences, works_search
from steelsched.solvers.search.claims import ClaimAnnealer

BUSY = {"load": 1.15, "mills": 2, "mill_load": 0.95, "due_spread": 600}
"""On lighter works most solves end at the same plan, with any method or without it."""


def nothing(*_):
    return None


def setting(module, **values):
    return patch.object(module, "PARAMETERS", replace(module.PARAMETERS, **values))


def switch(owner, name, value=nothing):
    return patch.object(owner, name, value)


# By method: the kinds of week on which it takes part, and what switches it off.
METHODS = {
    "nested search": (["paper, min", "uneven"], [switch(nested, "fits")]),
    "beam for deadlines": (["uneven"], [switch(strategy, "_with_beam")]),
    "CP-SAT in auto": (["uneven", "small"], [switch(strategy, "cpsat", strategy.search)]),
    "repair by the week": (["five weeks"], [switch(strategy, "repair")]),
    "asking for no tardiness": (["tight, tardiness"], [switch(strategy, "try_on_time")]),
    "prices and beam": (["paper, total", "own grades"], [switch(beam, "fits")]),
    "population": (["real", "own grades"], [setting(population, founding=1)]),
    "time warp": (["real"], [setting(population, relaxed=0)]),
    "time warp on works": (["works"], [setting(works_search, relaxed=0)]),
    "price of time": (["real"], [setting(sequences, time_price=0)]),
    "swaps of like jobs": (["real"], [setting(sequences, alike=0)]),
    "crossover": (["real", "own grades"], [setting(population, two_parents=0)]),
    "annealing of claims": (
        ["real", "paper, late"],
        [switch(ClaimAnnealer, "run", lambda _, work, *__: work)],
    ),
    "moves by short changeovers": (
        ["real", "own grades"],
        [setting(sequences, cheap_with_shared_grades=0, cheap_with_own_grades=0)],
    ),
    "table of chances": (
        ["paper, late"],
        [switch(late_chance, "SUPPORT", late_chance.SUPPORT._replace(features=frozenset()))],
    ),
    "drawn starts": (["paper, late", "tight, late"], [setting(late_chance, starts=0)]),
    "works annealer": (["works"], [switch(strategy, "search_works")]),
    "first without mills": (["works"], [setting(works_search, without_mills=1e-6)]),
    "successive halving": (["works"], [setting(works_search, most_runs=1)]),
    "refining the mills": (["works"], [switch(works_search, "refine", lambda plan, *_: plan)]),
    "padded start": (["real, delayed"], [switch(delays.DelaySearch, "start_from_padded")]),
    "earlier stops": (["real, delayed"], [setting(delays, stop_margin=0, margin=0.7)]),
    "annealing on scenarios": (
        ["real, delayed", "real, late"],
        [setting(delays, padded_share=0.99)],
    ),
}


def folder(path):
    cases = sorted(case for case in path.iterdir() if case.is_dir())
    return lambda n: read_instance(cases[n * 3 % len(cases)])


def tight(n):
    """The paper's weeks in which it is hardest to have no order late."""
    return read_instance(CASES / "weeks" / ("w16", "w17", "w09")[n % 3])


def generated(**settings):
    return lambda n: generate(GeneratorSettings(**settings), SEED, n)


def kinds(own_grades):
    """By kind of week: its n-th case, and the objective."""
    weeks, real = folder(CASES / "weeks"), folder(CASES / "real")
    return {
        "paper, min": (weeks, "min-earliness"),
        "paper, total": (weeks, "total-earliness"),
        "paper, late": (weeks, "expected-tardy"),
        "tight, tardiness": (tight, "total-tardiness"),
        "tight, late": (tight, "expected-tardy"),
        "small": (folder(CASES / "shops"), "total-tardiness"),
        "five weeks": (lambda n: weeks_in_a_row(5 + n), "min-earliness"),
        "uneven": (lambda n: read_instance(CASES / f"uneven/u0{n % 6}"), "min-earliness"),
        "real": (real, "total-tardiness"),
        "real, delayed": (real, "expected-tardiness"),
        "real, late": (real, "expected-tardy"),
        "works": (generated(**WORKS | BUSY), "total-tardiness"),
    } | ({"own grades": (folder(own_grades), "total-tardiness")} if own_grades else {})


def run(kind, method, number, seed, asked):
    """The cost, its distance from the bound, and whether it is proven."""
    logging.disable(logging.WARNING)
    case, objective = kinds(asked.own_grades)[kind]
    instance, objective = case(number), Objective(objective)
    given = Delays.uniform(0.15) if objective.needs_delays else None
    options = SolveOptions("auto", None, asked.work, seed=seed, delays=given)
    with ExitStack() as stack:
        for each in METHODS[method][1] if method else ():
            stack.enter_context(each)
        summary = solve(instance, objective, options).summary
    gap = None if summary.bound is None else abs(summary.value - summary.bound)
    proven = summary.status == "optimal"
    return objective.sign * summary.value, gap, proven


def compared(objective, pairs):
    """The cells of a row, from pairs of results with and without the method."""

    def change(column):
        known = [(on, off) for on, off in pairs if on[column] is not None]
        if not known:
            return ""
        changes = [off[column] - on[column] for on, off in known]
        if Objective(objective).criterion.deadlines:
            return "{:+,.0f} min [{:,.0f}, {:,.0f}]".format(*estimate(changes))
        sizes = [max(abs(on[0]), 1) for on, _ in known]
        shares = [100 * each / size for each, size in zip(changes, sizes, strict=True)]
        return "{:+,.1f}% [{:,.1f}, {:,.1f}]".format(*estimate(shares))

    worse, better = (sum(sign * (off[0] - on[0]) > 0 for on, off in pairs) for sign in (1, -1))
    proofs = [sum(result[2] for result in results) for results in zip(*pairs, strict=True)]
    return [change(0), f"{worse} / {better}", change(1), "{} / {}".format(*proofs)]


def rows(pool, asked):
    known = kinds(asked.own_grades)

    @cache
    def results(kind, method):
        runs = [(n, seed) for n in range(asked.cases) for seed in range(1, asked.seeds + 1)]
        return [pool.submit(run, kind, method, n, seed, asked) for n, seed in runs]

    wanted = [
        (method, kind)
        for method in asked.methods
        for kind in METHODS[method][0]
        if kind in known and kind in (asked.kinds or known)
    ]
    tasks = [(results(kind, None), results(kind, method)) for method, kind in wanted]
    for (method, kind), (on, off) in zip(wanted, tasks, strict=True):
        pairs = [(a.result(), b.result()) for a, b in zip(on, off, strict=True)]
        yield [method, kind, *compared(known[kind][1], pairs)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--methods", nargs="+", default=list(METHODS), choices=METHODS)
    parser.add_argument("--kinds", nargs="+")
    parser.add_argument("--own-grades", type=Path, help="cases in which each job has its own grade")
    parser.add_argument("--cases", type=int, default=3, help="of each kind")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--work", type=float, default=2)
    parser.add_argument("--jobs", type=int, default=1, help="solves at once")
    asked = parser.parse_args()
    header = ["without", "weeks", "cost", "worse / better", "gap to bound", "proofs with / without"]
    with ProcessPoolExecutor(asked.jobs, multiprocessing.get_context("spawn")) as pool:
        title = f"{asked.cases} cases x {asked.seeds} seeds, work {asked.work:g}"
        print_table(title, header, rows(pool, asked))
