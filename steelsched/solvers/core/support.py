"""What an engine, a shortcut or a bound assumes of an instance."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from steelsched.errors import SolverUnavailableError
from steelsched.model.features import Features

if TYPE_CHECKING:
    from steelsched.solvers.core.problem import Problem


class Support(NamedTuple):
    """The instance features for which a method is right. It is refused for any other."""

    method: str
    features: Features

    def holds(self, problem: Problem) -> bool:
        return problem.features <= self.features

    def require(self, problem: Problem) -> None:
        if others := sorted(problem.features - self.features):
            raise SolverUnavailableError(
                f"{self.method} does not support {', '.join(others)}. Use solver auto."
            )
