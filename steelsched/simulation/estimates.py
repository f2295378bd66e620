"""Means with 95% intervals."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


class Estimate(NamedTuple):
    """A mean, and the ends of its 95% interval."""

    mean: float
    low: float
    high: float


def estimate(values: Sequence[float] | NDArray[Any]) -> Estimate:
    """The mean with Student's 95% interval. One value has no interval: its ends are NaN."""
    sample = np.asarray(values, np.float64)
    if len(sample) < 2:
        return Estimate(float(sample[0]) if len(sample) else math.nan, math.nan, math.nan)
    from scipy.special import stdtrit  # loaded on first use, as most commands need no interval

    mean = float(sample.mean())
    margin = float(stdtrit(len(sample) - 1, 0.975) * sample.std(ddof=1) / math.sqrt(len(sample)))
    return Estimate(mean, mean - margin, mean + margin)
