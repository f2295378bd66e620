"""Runs one function on each of a solve's threads."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from steelsched.solvers.core.budget import Budget
from steelsched.solvers.core.incumbent import Incumbent

Result = TypeVar("Result")


def on_each_worker(
    incumbent: Incumbent, budget: Budget, run: Callable[[int, np.random.Generator, Budget], Result]
) -> list[Result]:
    """Call `run` on each worker, with its number, its own random draws and the whole budget."""
    own, *others = incumbent.rng.spawn(incumbent.options.workers)
    if not others:
        return [run(0, own, budget)]
    with ThreadPoolExecutor(len(others)) as pool:
        started = [
            pool.submit(run, n, rng, budget.for_other_worker()) for n, rng in enumerate(others, 1)
        ]
        return [run(0, own, budget), *(future.result() for future in started)]
