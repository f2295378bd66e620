"""What workers do. Each function takes and returns values, so a worker needs no shared disk."""

import io
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from steelsched import buffers, solvers
from steelsched.errors import SteelschedError
from steelsched.files import csv_bytes
from steelsched.files.tabular.cells import Value, clean
from steelsched.model import Instance, Objective, Schedule, Solution
from steelsched.simulation import Delays, simulate
from steelsched.solvers.core.options import SolveOptions

METRICS_COLUMNS = (
    *("instance", "objective", "buffer", "size", "spent"),
    *("delays", "alpha", "runs", "tardy", "deviation"),
)
TEXT_COLUMNS = ("instance", "objective", "buffer", "delays", "status", "solver")
TABLES_TEXT = "tables.txt"

_solver_versions = cache(solvers.solver_versions)


class PlanSpec(NamedTuple):
    """How a schedule is made. If `matched`, its budget is what the paper's rule adds at `size`."""

    objective: Objective
    buffer: str = "none"
    size: int = 0
    matched: bool = False

    @property
    def name(self) -> str:
        buffer = "resource-matched" if self.matched else self.buffer
        return str(self.objective) if buffer == "none" else f"{self.objective}+{buffer}-{self.size}"


class BufferSizing(NamedTuple):
    """What a buffer that is sized by simulation expects."""

    delays: Delays
    seed: int
    literal: bool


def solve(
    instance: Instance, objective: Objective, options: SolveOptions
) -> tuple[Solution, dict[str, str]]:
    """The solution, and the versions that found it: a worker's may differ from the command's."""
    solution = solvers.solve(instance, objective, options)
    if solution.stopped_by == "interrupt":
        raise SteelschedError("its worker was interrupted")
    return solution, _solver_versions()


def add_buffer(
    instance: Instance, base: Solution, plan: PlanSpec, unit: int, sizing: BufferSizing
) -> Solution:
    schedule, size = base.schedule, plan.size
    if plan.matched:
        size = buffers.extra_quantity(buffers.resource_buffer(instance, schedule, size, unit))
    if plan.buffer == "time":
        schedule = buffers.time_buffer(instance, schedule, size)
    elif plan.buffer == "resource":
        schedule = buffers.resource_buffer(instance, schedule, size, unit)
    elif plan.buffer == "time-budget":
        schedule = buffers.sized_time_buffer(instance, schedule, size, *sizing)
    else:
        schedule = buffers.sized_resource_buffer(instance, schedule, size, *sizing, unit)
    return replace(base, schedule=schedule)


def measure(
    name: str,
    instance: Instance,
    schedules: Mapping[PlanSpec, Schedule],
    conditions: Sequence[tuple[str, float | None, Delays]],
    runs: int,
    seed: int,
    literal: bool,
) -> bytes:
    """An instance's metrics.csv. One seed gives all of its schedules the same delays."""
    rows: list[Sequence[Value]] = [METRICS_COLUMNS]
    for plan, schedule in schedules.items():
        spent: float = buffers.extra_quantity(schedule)
        if plan.buffer.startswith("time"):
            spent = round(
                buffers.mean_postponement(schedules[PlanSpec(plan.objective)], schedule), 6
            )
        for label, alpha, delays in conditions:
            found = simulate(instance, schedule, delays, runs, seed, literal)
            means = round(found.tardy.mean, 6), round(found.deviation.mean, 6)
            made = str(plan.objective), plan.buffer, plan.size, spent
            rows.append((name, *made, label, alpha, runs, *means))
    return csv_bytes(rows)


def report(metrics: bytes, solves: bytes, about: Mapping[str, str]) -> dict[str, bytes]:
    """The report's files by their path in the results folder."""
    import pandas as pd

    from steelsched.report.experiment import experiment_files, experiment_text

    def read(table: bytes) -> pd.DataFrame:
        """Names such as 007 and NA stay as they are. Only an empty cell is missing."""
        names = dict.fromkeys(TEXT_COLUMNS, clean)
        return pd.read_csv(io.BytesIO(table), converters=names, keep_default_na=False, na_values="")

    tables = read(metrics), read(solves)
    text = experiment_text(*tables).rstrip() + "\n"
    return {**experiment_files(*tables, about), TABLES_TEXT: text.encode()}
