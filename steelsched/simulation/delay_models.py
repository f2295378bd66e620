"""Delay models: how many whole minutes each operation of one stage overruns."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Protocol

import numpy as np

from steelsched.errors import InputError
from steelsched.model.alpha import Alpha, alpha_ends, parse_alpha
from steelsched.model.arrays import Floats, Ints, ints
from steelsched.model.values import real_argument

LONGEST_DELAY = 10**9  # keeps a heavy tail within whole-number arithmetic


class DelayModel(Protocol):
    """With `takes_severity = True`, `draw` also gets each run's place in an alpha range."""

    def draw(self, minutes: Ints, runs: int, rng: np.random.Generator) -> Ints:
        """Delays as [run, operation], for operations of these planned minutes."""


@dataclass(frozen=True)
class AlphaModel:
    """A model whose delays grow with `alpha`: one number, or a range such as "0.1-0.3"."""

    alpha: Alpha

    def __post_init__(self) -> None:
        object.__setattr__(self, "alpha", parse_alpha(self.alpha))

    def alphas(self, runs: int, rng: np.random.Generator, severity: Floats | None) -> Floats:
        """Each run's alpha, as a column.

        `severity` is each run's place in the range, from 0 to 1, which all stages share.
        """
        low, high = alpha_ends(self.alpha)
        if low == high:
            return np.full((1, 1), low)
        return low + (high - low) * (rng.random(runs) if severity is None else severity)[:, None]


@dataclass(frozen=True)
class Uniform(AlphaModel):
    """The paper's model: uniform on 0 to floor(alpha x minutes)."""

    def longest(self, minutes: Ints) -> Ints:
        """The longest delay of operations of these minutes, at the largest alpha."""
        # In floating point 0.29 x 100 is below 29, so alpha is taken as it was written.
        above, below = Fraction(str(alpha_ends(self.alpha)[1])).as_integer_ratio()
        return ints(planned * above // below for planned in minutes.tolist())

    def draw(
        self, minutes: Ints, runs: int, rng: np.random.Generator, severity: Floats | None = None
    ) -> Ints:
        if isinstance(self.alpha, float):
            longest = self.longest(minutes)
        else:
            longest = (self.alphas(runs, rng, severity) * minutes).astype(np.int64)
        return (rng.random((runs, len(minutes))) * (longest + 1)).astype(np.int64)


@dataclass(frozen=True)
class Lognormal(AlphaModel):
    """The mean of Uniform(alpha) with a long tail. `cv` is the standard deviation over the mean."""

    cv: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        _keep_number(self, "cv", 0, 100)

    def draw(
        self, minutes: Ints, runs: int, rng: np.random.Generator, severity: Floats | None = None
    ) -> Ints:
        variance = math.log1p(self.cv**2)
        factor = rng.lognormal(-variance / 2, math.sqrt(variance), (runs, len(minutes)))
        return _whole_minutes(factor * (self.alphas(runs, rng, severity) / 2 * minutes))


@dataclass(frozen=True)
class Breakdowns:
    """Failures come at random, one in `mtbf` working minutes. Repairs are exponential."""

    mtbf: float
    mttr: float

    def __post_init__(self) -> None:
        _keep_number(self, "mtbf", 1, LONGEST_DELAY)
        _keep_number(self, "mttr", 0, LONGEST_DELAY)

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
        for column in ("planned", "actual"):
            logged = np.atleast_1d(np.asarray(getattr(self, column), object))
            minutes = tuple(real_argument(f"A delay log's {column} time", m, 0) for m in logged)
            object.__setattr__(self, column, minutes)
        if not self.planned or len(self.planned) != len(self.actual):
            raise InputError("A delay log needs planned and actual minutes for each operation.")
        if min(self.planned) <= 0:
            raise InputError("A delay log needs planned minutes above 0.")

    def draw(self, minutes: Ints, runs: int, rng: np.random.Generator) -> Ints:
        overruns = np.maximum(np.divide(self.actual, self.planned) - 1, 0)
        return _whole_minutes(rng.choice(np.sort(overruns), (runs, len(minutes))) * minutes)


def _whole_minutes(minutes: Floats) -> Ints:
    return np.rint(np.minimum(minutes, LONGEST_DELAY)).astype(np.int64)


def _keep_number(model: object, field: str, low: float, high: float) -> None:
    object.__setattr__(model, field, real_argument(field, getattr(model, field), low, high))
