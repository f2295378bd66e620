"""The two forms of a command: for one instance, or for a whole experiment with -c CONFIG."""

from typing import TypeVar

import typer

T = TypeVar("T")

EXPERIMENT_ONLY = {"jobs", "overrides", "sweep", "dry_run", "scheduler"}


def is_experiment(context: typer.Context) -> bool:
    """Whether -c was given. An option of the other form is refused, never ignored."""
    if context.params["config"] is None:
        for name, label in given(context).items():
            if name in EXPERIMENT_ONLY:
                context.fail(f"{label} is for a whole experiment, so it needs -c CONFIG.")
        return False
    for name, label in given(context).items():
        if name not in {*EXPERIMENT_ONLY, "config", "out"}:
            context.fail(f"{label} is for one instance. With -c, use --set KEY=VALUE.")
    return True


def given(context: typer.Context) -> dict[str, str]:
    """The parameters on the command line, each with its flag or placeholder."""
    typed = {}
    for parameter in context.command.params:
        source = context.get_parameter_source(name := parameter.name or "")
        if source is not None and source.name == "COMMANDLINE" and name != "as_json":
            flag = parameter.opts[0]
            typed[name] = flag if flag.startswith("-") else parameter.metavar or flag
    return typed


def needed(context: typer.Context, value: T | None, label: str) -> T:
    """The value of a parameter that the one-instance form requires, or a usage error."""
    if value is None:
        other = "" if given(context) else " (or -c CONFIG, for a whole experiment)"
        context.fail(f"Missing {label}{other}.")
    return value
