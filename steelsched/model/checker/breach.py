"""A broken rule, and the work that breaks it."""

from collections.abc import Iterator
from typing import NamedTuple

NO_EQUATION = 0  # a rule that the paper does not have


class Breach(NamedTuple):
    """A broken rule: the paper's equation, or None for a wrong id, and the cause in plant words."""

    equation: int | None
    message: str

    def __str__(self) -> str:
        return f"{self.message} (Eq. {self.equation})" if self.equation else self.message


class Cause(NamedTuple):
    """The jobs and orders whose times make a breach."""

    jobs: tuple[str, ...] = ()
    orders: tuple[str, ...] = ()


Breaches = Iterator[tuple[Breach, Cause]]
