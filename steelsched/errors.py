"""Errors that are told to the user as one message, each with its exit status."""


class SteelschedError(Exception):
    """Base of every error that the package raises on purpose."""

    exit_status = 1


class InputError(SteelschedError):
    """A file, flag or setting is wrong."""

    exit_status = 2


class InfeasibleError(SteelschedError):
    """It is proven that no schedule exists."""


class NoScheduleFoundError(SteelschedError):
    """The solver ran out of time or work. A schedule may still exist."""


class SolverUnavailableError(SteelschedError):
    """The chosen solver is not installed, or cannot take this model."""


class CheckError(SteelschedError):
    """A schedule or timetable breaks the plant's rules."""
