"""Delay models: how many whole minutes each operation overruns."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from fractions import Fraction
from typing import Protocol

import numpy as np

from steelsched.errors import InputError
from steelsched.model import Instance
from steelsched.model.arrays import Floats, Ints, ints

MOST_ALPHA = 100
LONGEST_DELAY = 10**9  # keeps a heavy tail within whole-number arithmetic
BLOCK_RUNS = 500


class DelayModel(Protocol):
    def draw(self, minutes: Ints, runs: int, rng: np.random.Generator) -> Ints:
        """Delays as [run, operation], for operations of these planned minutes."""


@dataclass(frozen=True)
class Uniform:
    """The paper's model: uniform on 0 to floor(alpha x minutes)."""

    alpha: float

    def __post_init__(self) -> None:
        _require_range("alpha", self.alpha, 0, MOST_ALPHA)

    def longest(self, minutes: Ints) -> Ints:
        # In floating point 0.29 x 100 is below 29, so alpha is taken as it was written.
        above, below = Fraction(str(self.alpha)).as_integer_ratio()
        return ints(planned * above // below for planned in minutes.tolist())

    def draw(self, minutes: Ints, runs: int, rng: np.random.Generator) -> Ints:
        return (rng.random((runs, len(minutes))) * (self.longest(minutes) + 1)).astype(np.int64)


@dataclass(frozen=True)
class Lognormal:
    """The mean of Uniform(alpha) with a long tail. `cv` is the standard deviation over the mean."""

    alpha: float
    cv: float = 1.0

    def __post_init__(self) -> None:
        _require_range("alpha", self.alpha, 0, MOST_ALPHA)
        _require_range("cv", self.cv, 0, 100)

    def draw(self, minutes: Ints, runs: int, rng: np.random.Generator) -> Ints:
        variance = math.log1p(self.cv**2)
        factor = rng.lognormal(-variance / 2, math.sqrt(variance), (runs, len(minutes)))
        return _whole_minutes(factor * (self.alpha / 2 * minutes))


@dataclass(frozen=True)
class Breakdowns:
    """Failures come at random, one in `mtbf` working minutes. Repairs are exponential."""

    mtbf: float
    mttr: float

    def __post_init__(self) -> None:
        _require_range("mtbf", self.mtbf, 1, LONGEST_DELAY)
        _require_range("mttr", self.mttr, 0, LONGEST_DELAY)

    def draw(self, minutes: Ints, runs: int, rng: np.random.Generator) -> Ints:
        failures = rng.poisson(minutes / self.mtbf, (runs, len(minutes)))
        return _whole_minutes(rng.gamma(failures, self.mttr))


@dataclass(frozen=True)
class Resampled:
    """Each operation overruns by the same share as one drawn from a plant's log.

    A logged operation that ended early counts as no delay.
    """

    planned: tuple[float, ...]
    actual: tuple[float, ...]

    def __post_init__(self) -> None:
        if not self.planned or len(self.planned) != len(self.actual):
            raise InputError("A delay log needs planned and actual minutes for each operation.")
        if min(self.planned) <= 0 or min(self.actual) < 0:
            raise InputError("A delay log needs planned minutes above 0 and actual ones from 0.")

    def draw(self, minutes: Ints, runs: int, rng: np.random.Generator) -> Ints:
        overruns = np.maximum(np.divide(self.actual, self.planned) - 1, 0)
        return _whole_minutes(rng.choice(np.sort(overruns), (runs, len(minutes))) * minutes)


class Purpose(IntEnum):
    """What scenarios are drawn for. Each purpose has its own stream, so evaluation is unbiased."""

    JUDGE = 0
    SEARCH = 1
    CHOOSE = 2
    SIZE_BUFFERS = 3


@dataclass(frozen=True)
class Delays:
    """A delay model for every stage: its own where it has one, else the default."""

    default: DelayModel
    by_stage: Mapping[str, DelayModel] = field(default_factory=dict)

    @classmethod
    def uniform(cls, alpha: float) -> "Delays":
        return cls(Uniform(alpha))

    def models(self, instance: Instance) -> list[DelayModel]:
        """The model of each stage, in route order."""
        names = [stage.name for stage in instance.stages]
        if unknown := sorted(self.by_stage.keys() - set(names)):
            raise InputError(
                f"Delays are given for stage {unknown[0]}, but the stages are {', '.join(names)}."
            )
        return [self.by_stage.get(name, self.default) for name in names]

    def scenarios(
        self, instance: Instance, runs: int, seed: int, purpose: Purpose = Purpose.JUDGE
    ) -> Iterator[Ints]:
        """Blocks of delays as [run, job, stage]. They do not depend on any schedule."""
        if runs < 1 or seed < 0:
            raise InputError(f"Runs start at 1 and seeds at 0, not {runs} and {seed}.")
        minutes = np.array([job.minutes for job in instance.jobs], np.int64)
        models = self.models(instance)
        streams = [np.random.default_rng([seed, purpose, k]) for k in range(len(models))]
        for done in range(0, runs, BLOCK_RUNS):
            block = np.empty((min(BLOCK_RUNS, runs - done), *minutes.shape), np.int64)
            for k, (model, rng) in enumerate(zip(models, streams, strict=True)):
                block[:, :, k] = model.draw(minutes[:, k], len(block), rng)
            yield block

    def sample(self, instance: Instance, runs: int, seed: int, purpose: Purpose) -> Ints:
        """The same scenarios in one array."""
        return np.concatenate(list(self.scenarios(instance, runs, seed, purpose)))


def _whole_minutes(minutes: Floats) -> Ints:
    return np.rint(np.minimum(minutes, LONGEST_DELAY)).astype(np.int64)


def _require_range(name: str, value: float, least: float, most: float) -> None:
    if not least <= value <= most:
        raise InputError(f"{name} must be from {least} to {most:,}, not {value}.")
