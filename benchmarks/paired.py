"""This version against another, on the same solves and simulations.

Give the Python of an environment that has the other version. Each version does a task in a process
of its own. The two run at once on one core, so that both meet the same changes in the machine's
speed, and the median ratio of their CPU times counts. That needs Linux. Solves have a work budget,
so a slower kernel shows as time and a weaker search as value.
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

from steelsched import (
    Delays,
    SolveOptions,
    read_instance,
    read_schedule,
    simulate,
    solve,
    write_schedule,
)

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


def serve(case, task, work, plan_folder):
    """Do the task once for each line of input. Print its CPU seconds, its value and the peak MB."""
    logging.disable(logging.WARNING)
    week, delays = read_instance(CASES / case), Delays.uniform(0.15)
    plan = read_schedule(plan_folder, week) if task == "simulate" else None

    def call():
        if task == "simulate":
            return round(simulate(week, plan, delays, RUNS, 1).tardy.mean)
        given = delays if task.startswith("expected") else None
        return solve(week, task, SolveOptions("auto", None, work, delays=given)).summary.value

    for _ in sys.stdin:
        began = time.process_time()
        value = call()
        seconds = time.process_time() - began
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(json.dumps([seconds, value, peak]), flush=True)


def side_by_side(pythons, arguments, repeats, **environment):
    """For each Python, what `serve` printed at each repeat."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    words, results = [__file__, "--serve", json.dumps(arguments)], [[] for _ in pythons]
    with ExitStack() as stack:
        servers = [
            stack.enter_context(
                subprocess.Popen([each, *words], env=os.environ | environment, **pipes)
            )
            for each in pythons
        ]
        for _ in range(repeats):
            for server in servers:
                print(file=server.stdin, flush=True)
            for server, own in zip(servers, results, strict=True):
                own.append(json.loads(server.stdout.readline()))
    return results


def rows(pythons, work, repeats):
    for case, task in TASKS:
        with tempfile.TemporaryDirectory() as folder:
            week, arguments = read_instance(CASES / case), (case, task, work, f"{folder}/plan")
            if task == "simulate":
                plan = solve(week, "makespan", SolveOptions("search", None, 1e-3)).schedule
                write_schedule(arguments[-1], week, plan)
            side_by_side(pythons, arguments, 1)  # so that both have compiled, which takes memory
            results = side_by_side(pythons, arguments, 1 + repeats)
        theirs, ours = ([seconds for seconds, _, _ in own[1:]] for own in results)
        _, values, peaks = zip(*(own[-1] for own in results), strict=True)
        ratio = median(new / old for old, new in zip(theirs, ours, strict=True))
        times = f"{median(theirs):.2f} / {median(ours):.2f}", f"{ratio:.2f}"
        yield [case, task, *times, "{:,} / {:,}".format(*values), "{:.0f} / {:.0f}".format(*peaks)]


def compiling(pythons):
    with tempfile.TemporaryDirectory() as empty:
        results = side_by_side(pythons, (*TASKS[5], 1, None), 2, NUMBA_CACHE_DIR=empty)
    return [first[0] - later[0] for first, later in results]


if __name__ == "__main__":
    if sys.argv[1:2] == ["--serve"]:
        sys.exit(serve(*json.loads(sys.argv[2])))
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", help="the Python of the other version")
    parser.add_argument("--work", type=float, default=1)
    parser.add_argument("--repeats", type=int, default=3)
    asked = parser.parse_args()
    pythons = asked.python, sys.executable
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    header = ["case", "task", "seconds", "ratio", "value", "MB"]
    print_table("The other version / this one", header, rows(pythons, asked.work, asked.repeats))
    print("\nCompiling for a first real week: {:.1f} / {:.1f} s".format(*compiling(pythons)))
