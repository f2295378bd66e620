"""Results as aligned lines for the terminal."""

import math
import sys
from collections.abc import Mapping, Sequence

from steelsched.cli.json_output import record
from steelsched.model import Instance, Schedule, score
from steelsched.model.objectives import PAPER_OBJECTIVES
from steelsched.phrases import moment
from steelsched.shell import command_line


def show(heading: str, figures: Mapping[str, object]) -> None:
    width = max(map(len, figures), default=0)
    print(heading)
    for label, figure in figures.items():
        print(f"  {plain(label):<{width}}  {plain(str(figure))}")


def show_schedule(
    heading: str, instance: Instance, schedule: Schedule, more: Mapping[str, object] | None = None
) -> None:
    """Print the schedule's lateness, then `more`, then its scores, and record them for --json."""
    figures = scores(instance, schedule)
    record(late_orders=sum(schedule.order_starts[o.name] > o.due for o in instance.orders))
    show(heading, {"late orders": "", **(more or {}), **figures})


def show_next(*commands: Sequence[object]) -> None:
    """Print commands to run next, each given as the words after `steelsched`."""
    print("Next:")
    for words in commands:
        print(f"  {command_line('steelsched', *words)}")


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
