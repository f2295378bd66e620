"""Means with 95% intervals."""

import math
from collections.abc import Sequence
from functools import cache
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


class Estimate(NamedTuple):
    mean: float
    low: float
    high: float


def estimate(values: Sequence[float] | NDArray[Any]) -> Estimate:
    """The mean with Student's 95% interval. One value has no interval: its ends are NaN."""
    sample = np.asarray(values, np.float64)
    if len(sample) < 2:
        return Estimate(float(sample[0]) if len(sample) else math.nan, math.nan, math.nan)
    mean = float(sample.mean())
    margin = _student(len(sample) - 1) * float(sample.std(ddof=1)) / math.sqrt(len(sample))
    return Estimate(mean, mean - margin, mean + margin)


@cache
def _student(freedom: int) -> float:
    """The 97.5% point of Student's t, without the weight of SciPy."""
    if freedom > 1000:
        normal = NormalDist().inv_cdf(0.975)
        return normal + (normal**3 + normal) / (4 * freedom)
    # With t = sqrt(freedom) x tan(angle), the angle's density is cos(angle) ** (freedom - 1).
    angle = np.linspace(0, math.pi / 2, 20_001)
    density = np.cos(angle) ** (freedom - 1)
    area = np.concatenate([[0], np.cumsum(density[1:] + density[:-1])])
    return math.sqrt(freedom) * math.tan(np.interp(0.95 * area[-1], area, angle))
