"""An experiment's metrics, looked up by plan and delay condition."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from steelsched.errors import InputError
from steelsched.model import Objective
from steelsched.model.arrays import Floats
from steelsched.simulation import Estimate, estimate

METRICS = {"tardy": "#Tard", "deviation": "Deviation"}
UNITS = {"tardy": "late orders", "deviation": "minutes"}
COLUMNS = (*METRICS, "spent")
UNIFORM = "uniform"
PAPER_ALPHA = 0.15  # the middle of the paper's three
BUFFERS = ("none", "time", "resource", "time-budget", "resource-budget")
NO_ESTIMATE = Estimate(math.nan, math.nan, math.nan)


class PlanKey(NamedTuple):
    """How an instance's schedule was made."""

    objective: str
    buffer: str = "none"
    size: int = 0

    @property
    def buffer_label(self) -> str:
        return self.buffer if self.buffer == "none" else f"{self.buffer} {self.size}"

    @property
    def label(self) -> str:
        return self.objective if self.buffer == "none" else f"{self.objective}, {self.buffer_label}"


class ConditionKey(NamedTuple):
    """The delays that a schedule met."""

    delays: str
    alpha: float | None

    @property
    def label(self) -> str:
        return self.delays if self.alpha is None else f"{self.delays}, {alpha_label(self.alpha)}"


def alpha_label(alpha: float) -> str:
    return f"alpha {alpha:.2f}" if round(alpha, 2) == alpha else f"alpha {alpha:g}"


def objective_rank(objective: str) -> tuple[int, str]:
    known = list(map(str, Objective))
    return known.index(objective) if objective in known else len(known), objective


def mean_of(values: Floats) -> Estimate:
    """The mean over the instances that have a value, with its 95% interval."""
    return estimate(values[~np.isnan(values)])


class Metrics:
    """The rows of metrics.csv, in an order that does not depend on the file's."""

    def __init__(self, metrics: pd.DataFrame) -> None:
        if metrics.empty:
            raise InputError("there are no simulated schedules to report on")
        frame = metrics.astype({"instance": str, "objective": str, "delays": str, "alpha": float})
        position, names = pd.factorize(frame["instance"], sort=True)
        numbers = frame[list(COLUMNS)].to_numpy(float, na_value=math.nan)
        self.instances = len(names)
        self._cells: dict[tuple[PlanKey, ConditionKey], Floats] = {}  # [column, instance]
        keys = frame[[*PlanKey._fields, *ConditionKey._fields]].itertuples(index=False)
        for row, (objective, buffer, size, delays, alpha) in enumerate(keys):
            plan = PlanKey(objective, buffer, 0 if buffer == "none" else int(size))
            key = plan, ConditionKey(delays, None if math.isnan(alpha) else alpha)
            if key not in self._cells:
                self._cells[key] = np.full((len(COLUMNS), self.instances), math.nan)
            self._cells[key][:, position[row]] = numbers[row]
        self.plans = sorted(
            {plan for plan, _ in self._cells},
            key=lambda p: (objective_rank(p.objective), BUFFERS.index(p.buffer), p.size),
        )
        self.conditions = sorted(
            {condition for _, condition in self._cells},
            key=lambda c: (c.delays != UNIFORM, c.alpha is None, c.delays, c.alpha or 0),
        )

    @property
    def unbuffered(self) -> list[PlanKey]:
        return [plan for plan in self.plans if plan.buffer == "none"]

    @property
    def buffered(self) -> list[PlanKey]:
        """The plans with a buffer, each objective's led by its plan without one."""
        objectives = {plan.objective for plan in self.plans if plan.buffer != "none"}
        return [plan for plan in self.plans if plan.objective in objectives]

    @property
    def main_conditions(self) -> list[ConditionKey]:
        """The alphas of the paper's uniform delays, or of the first model in their absence."""
        return [c for c in self.conditions if c.delays == self.conditions[0].delays]

    @property
    def other_conditions(self) -> list[ConditionKey]:
        return [c for c in self.conditions if c.delays != self.conditions[0].delays]

    @property
    def middle_condition(self) -> ConditionKey:
        """The one to show where there is room for only one."""
        return min(self.main_conditions, key=lambda c: abs((c.alpha or 0) - PAPER_ALPHA))

    def count(self, plan: PlanKey, condition: ConditionKey) -> int:
        return int(np.isfinite(self.values(plan, condition, "tardy")).sum())

    def has(self, plan: PlanKey, condition: ConditionKey) -> bool:
        return (plan, condition) in self._cells

    def values(self, plan: PlanKey, condition: ConditionKey, column: str) -> Floats:
        """A column by instance; NaN where the plan did not meet the condition."""
        if not self.has(plan, condition):
            return np.full(self.instances, math.nan)
        return self._cells[plan, condition][COLUMNS.index(column), :]

    def mean(self, plan: PlanKey, condition: ConditionKey, column: str) -> Estimate:
        return mean_of(self.values(plan, condition, column))

    def spent(self, plan: PlanKey) -> float:
        """The mean over instances of the postponement or extra quantity that the buffer took."""
        met = next(condition for condition in self.conditions if self.has(plan, condition))
        return 0.0 if plan.buffer == "none" else self.mean(plan, met, "spent").mean

    def pooled(
        self, plans: Iterable[PlanKey], conditions: list[ConditionKey], column: str
    ) -> Floats:
        """Each instance's mean over plans and conditions; NaN for one that misses any of them."""
        cells = [self.values(plan, condition, column) for plan in plans for condition in conditions]
        return np.asarray(np.mean(cells, axis=0))
