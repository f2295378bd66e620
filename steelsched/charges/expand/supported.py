"""The rules that an expansion keeps. Any other is refused by name."""

from steelsched.errors import InputError
from steelsched.model import Instance, Schedule
from steelsched.model.features import PAPER, features_of

SUPPORTED = PAPER | {"receipts", "carry_over", "orders.late_cost"}


def require_supported(instance: Instance, schedule: Schedule) -> None:
    """Raise InputError if a timetable could break a rule of the instance, or move the past."""
    if rules := sorted(name.rpartition(".")[2] for name in features_of(instance) - SUPPORTED):
        raise InputError(
            f"expand does not support {', '.join(rules)}, which the instance uses, so a timetable "
            "could break them. To see the charges without them, expand a copy that lacks them."
        )
    if schedule.now is not None:
        raise InputError(
            f"expand does not support a replan: it could move charges from before now, minute "
            f"{schedule.now:,}. Expand the plan that the week began with."
        )
    if not schedule.operations:
        raise InputError("The schedule leaves every job out, so there is no charge to place.")
