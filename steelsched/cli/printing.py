"""Results as aligned lines for the terminal."""

import math
import sys
from collections.abc import Mapping

from steelsched.model import Instance, Schedule, score
from steelsched.model.objectives import PAPER_OBJECTIVES
from steelsched.phrases import moment


def show(heading: str, figures: Mapping[str, object]) -> None:
    width = max(map(len, figures), default=0)
    print(heading)
    for label, figure in figures.items():
        print(f"  {plain(label):<{width}}  {plain(str(figure))}")


def note(message: str) -> None:
    print(f"Note: {message}", file=sys.stderr)


def plain(text: str) -> str:
    """The text on one line, with single spaces."""
    return " ".join(text.split())


def with_interval(mean: float, low: float, high: float) -> str:
    return f"{mean:,.2f}" + (
        "" if math.isnan(low) else f" (95% interval {low:,.2f} to {high:,.2f})"
    )


def scores(instance: Instance, schedule: Schedule) -> dict[str, str]:
    """A schedule's figures under each of the paper's objectives."""
    late = sum(schedule.order_starts[order.name] > order.due for order in instance.orders)
    figures = {"late orders": f"{late:,} of {len(instance.orders):,}"}
    for objective in PAPER_OBJECTIVES:
        tardiness, value = score(instance, schedule, objective)
        figures |= {"max tardiness": f"{tardiness:,} min", objective.label: f"{value:,} min"}
    last = moment(instance.start, max(schedule.order_starts.values()))
    return figures | {"makespan": f"the last order starts at {last}"}
