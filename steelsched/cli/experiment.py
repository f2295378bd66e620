"""The commands that work from an experiment's config, and the options that they share."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from steelsched.cli import json_output

ConfigOption = Annotated[
    str | None,
    typer.Option(
        "--config",
        "-c",
        metavar="CONFIG",
        help="A YAML file, or a shipped config: quick, small, paper, paper-cpo, robust, "
        "replan, sensitivity, ties.",
    ),
]
ResultsOption = Annotated[
    Path | None,
    typer.Option(
        "--out",
        metavar="DIR",
        help="The results folder.",
        show_default="out/<config name>",
    ),
]
JobsOption = Annotated[
    int | None,
    typer.Option(
        "--jobs",
        min=1,
        metavar="N",
        help="Tasks to run side by side.",
        show_default="as many as the cores allow",
    ),
]
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change a setting of the config, such as instances.count=10. Repeatable.",
    ),
]
SweepOption = Annotated[
    list[str] | None,
    typer.Option(
        "--sweep",
        metavar="KEY=V1,V2",
        help="Run for each of these values, such as generator.window=720,1440. Repeatable.",
    ),
]
DryRunOption = Annotated[
    bool,
    typer.Option("--dry-run", help="Say what would be done, and write nothing."),
]
SchedulerOption = Annotated[
    str | None,
    typer.Option(
        "--scheduler",
        metavar="ADDRESS",
        help="Send the tasks to this Dask scheduler, such as tcp://head:8786.",
    ),
]


def run_steps(
    steps: Sequence[str],
    config: str | None,
    out: Path | None = None,
    jobs: int | None = None,
    overrides: Sequence[str] | None = None,
    dry_run: bool = False,
    scheduler: str | None = None,
    sweep: Sequence[str] | None = None,
) -> None:
    """Run `steps`, named as their commands are, and print the outcome."""
    from steelsched.experiment.coordinator import RunOutcome, TasksFailedError, run_experiment
    from steelsched.experiment.results import summary_rows

    def show(outcome: RunOutcome) -> None:
        if outcome.text:
            typer.echo(outcome.text)
        json_output.record(
            out=outcome.folder,
            dry_run=dry_run,
            steps=outcome.steps,
            notes=outcome.notes,
            failures=outcome.failures,
        )
        if outcome.has_tables:
            json_output.record(**summary_rows(outcome.folder))

    changes = [*(overrides or ()), *(f"sweep.{entry}" for entry in sweep or ())]
    try:
        show(run_experiment(steps, config, out, jobs, changes, dry_run, scheduler))
    except TasksFailedError as error:
        show(error.outcome)
        raise


def generate(
    config: ConfigOption,
    out: ResultsOption = None,
    jobs: JobsOption = None,
    overrides: SetOption = None,
    sweep: SweepOption = None,
    dry_run: DryRunOption = False,
    scheduler: SchedulerOption = None,
) -> None:
    """Generate an experiment's instances, or copy in your own."""
    run_steps(["generate"], config, out, jobs, overrides, dry_run, scheduler, sweep)


def run(
    config: ConfigOption,
    out: ResultsOption = None,
    jobs: JobsOption = None,
    overrides: SetOption = None,
    sweep: SweepOption = None,
    dry_run: DryRunOption = False,
    scheduler: SchedulerOption = None,
) -> None:
    """Run a whole experiment, from instances to the report.

    The steps are generate, solve, buffer, simulate and report. The same command carries on after
    an interruption, and redoes only what a change affects.
    """
    steps = ["generate", "solve", "buffer", "simulate", "report"]
    run_steps(steps, config, out, jobs, overrides, dry_run, scheduler, sweep)
