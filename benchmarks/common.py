"""What the benchmarks share: instances, and tables to print."""

import csv
from dataclasses import replace
from pathlib import Path

from steelsched import GeneratorSettings, Instance, generate

WEEKS = Path(__file__).parents[1] / "tests" / "cases" / "weeks"
SEED = 2026


def best_known():
    with (WEEKS / "best_known.csv").open() as file:
        return {
            (row["case"], row["objective"]): (int(row["max_tardiness"]), int(row["value"]))
            for row in csv.DictReader(file)
        }


def weeks_in_a_row(count):
    """Generated weeks as one instance, in which any job may serve any week."""
    jobs, orders = [], []
    for n in range(count):
        week = generate(GeneratorSettings(), SEED, n)
        shift = n * week.horizon
        jobs += [replace(job, name=f"W{n}{job.name}") for job in week.jobs]
        orders += [
            replace(o, name=f"W{n}{o.name}", release=o.release + shift, due=o.due + shift)
            for o in week.orders
        ]
    return Instance(count * week.horizon, week.stages, tuple(jobs), tuple(orders))


def print_table(title, header, rows):
    print(f"\n{title}\n", flush=True)
    print("| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|")
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
