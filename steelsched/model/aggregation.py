"""Eqs. (1)-(2): the gaps and minutes of a job, from those of its charges."""

from collections.abc import Sequence


def gap_limits(charge_minutes: tuple[int, int], transport: tuple[int, int]) -> tuple[int, int]:
    """Eq. (1): the least and most gap to a stage, which is the transport and one charge there."""
    return charge_minutes[0] + transport[0], charge_minutes[1] + transport[1]


def stage_minutes(casting: int, reference: Sequence[int]) -> tuple[int, ...]:
    """Eq. (2): minutes by stage that end with `casting`, and differ as those of `reference` do.

    For a job, the reference is the quickest charge at each stage. For a charge, it is its job.
    """
    return tuple(casting - reference[-1] + minutes for minutes in reference)
