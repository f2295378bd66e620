"""Phrases that messages and pages share."""

from collections.abc import Sequence

SHOWN_PROBLEMS = 30


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(heading: str, problems: Sequence[object], most: int = SHOWN_PROBLEMS) -> str:
    """One message for many problems: the heading, then a line for each."""
    lines = [f"  {problem}" for problem in problems[:most]]
    if len(problems) > most:
        lines.append(f"  ... and {len(problems) - most:,} more")
    return "\n".join([heading, *lines])
