"""This version against another, on the same solves and simulations. Run it on a quiet machine.

Give the Python of an environment that has the other version. Each version does a task in a process
of its own. They take turns, so that both meet the same drift in the machine's speed, and the median
ratio of their times counts. Solves have a work budget, so a slower kernel shows as time and a
weaker search as value.
"""

import argparse
import json
import logging
import os
import resource
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from statistics import median

from common import CASES, print_table

from steelsched import Delays, SolveOptions, read_instance, simulate, solve

TASKS = [
    ("weeks/w03", "makespan"),
    ("weeks/w09", "min-earliness"),
    ("uneven/u01", "min-earliness"),
    ("weeks/w03", "total-earliness"),
    ("weeks/w03", "expected-tardy"),
    ("real/r01", "total-tardiness"),
    ("weeks/w03", "simulate"),
    ("real/r01", "simulate"),
]
RUNS = 100_000


def serve(case, task, work):
    """Do the task once for each line of input. Print its seconds, its value and the peak MB."""
    logging.disable(logging.WARNING)
    week, delays = read_instance(CASES / case), Delays.uniform(0.15)
    if task == "simulate":
        plan = solve(week, "makespan", SolveOptions("search", None, 1e-3)).schedule

    def call():
        if task == "simulate":
            return round(simulate(week, plan, delays, RUNS, 1).tardy.mean)
        given = delays if task.startswith("expected") else None
        return solve(week, task, SolveOptions("auto", None, work, delays=given)).summary.value

    for _ in sys.stdin:
        began = time.perf_counter()
        value = call()
        seconds = time.perf_counter() - began
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(json.dumps([seconds, value, peak]), flush=True)


def in_turns(pythons, arguments, turns, **environment):
    """For each Python, what `serve` printed at each of its turns."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    words, results = [__file__, "--serve", json.dumps(arguments)], [[] for _ in pythons]
    with ExitStack() as stack:
        servers = [
            stack.enter_context(
                subprocess.Popen([each, *words], env=os.environ | environment, **pipes)
            )
            for each in pythons
        ]
        for _ in range(turns):
            for server, own in zip(servers, results, strict=True):
                print(file=server.stdin, flush=True)
                own.append(json.loads(server.stdout.readline()))
    return results


def rows(pythons, work, repeats):
    for case, task in TASKS:
        in_turns(pythons, (case, task, work), 1)  # so that both have compiled, which takes memory
        results = in_turns(pythons, (case, task, work), 1 + repeats)
        theirs, ours = ([seconds for seconds, _, _ in own[1:]] for own in results)
        _, values, peaks = zip(*(own[-1] for own in results), strict=True)
        ratio = median(new / old for old, new in zip(theirs, ours, strict=True))
        times = f"{median(theirs):.2f} / {median(ours):.2f}", f"{ratio:.2f}"
        yield [case, task, *times, "{:,} / {:,}".format(*values), "{:.0f} / {:.0f}".format(*peaks)]


def compiling(python):
    with tempfile.TemporaryDirectory() as empty:
        ((first, later),) = in_turns([python], (*TASKS[5], 1), 2, NUMBA_CACHE_DIR=empty)
    return first[0] - later[0]


if __name__ == "__main__":
    if sys.argv[1:2] == ["--serve"]:
        sys.exit(serve(*json.loads(sys.argv[2])))
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", help="the Python of the other version")
    parser.add_argument("--work", type=float, default=1)
    parser.add_argument("--repeats", type=int, default=5)
    asked = parser.parse_args()
    pythons = asked.python, sys.executable
    header = ["case", "task", "seconds", "ratio", "value", "MB"]
    print_table("The other version / this one", header, rows(pythons, asked.work, asked.repeats))
    print("\nCompiling for a first real week: {:.1f} / {:.1f} s".format(*map(compiling, pythons)))
