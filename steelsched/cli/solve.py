"""`steelsched solve`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from steelsched.cli import experiment, forms, options
from steelsched.cli.interrupts import caught_interrupts
from steelsched.model import Objective, Solution
from steelsched.progress import progress
from steelsched.solvers.core.options import SolveOptions, Solver

DEFAULT = SolveOptions()
STOP_REASONS = {
    "time": "the time limit",
    "work": "the work budget",
    "stall": "a lack of progress",
    "interrupt": "an interrupt",
}


def solve(
    context: typer.Context,
    instance_path: options.OptionalInstance = None,
    objective: Annotated[
        Objective | None,
        typer.Option(metavar="NAME", help=f"What to optimise: {', '.join(Objective)}."),
    ] = None,
    out: options.Out = None,
    solver: Annotated[
        Solver, typer.Option(metavar="NAME", help=f"One of {', '.join(Solver)}.")
    ] = DEFAULT.solver,
    time_limit: Annotated[
        float | None,
        typer.Option(
            metavar="S",
            help=f"Stop after S seconds: {DEFAULT.time_limit:g} by default, no limit with --work.",
        ),
    ] = None,
    work: Annotated[
        float | None,
        typer.Option(
            metavar="UNITS",
            help="Stop after this much work, which gives the same schedule on every run. "
            "A unit is about a second of one core.",
        ),
    ] = DEFAULT.work,
    workers: Annotated[
        int, typer.Option(metavar="N", help="Threads for the solver.")
    ] = DEFAULT.workers,
    seed: options.Seed = DEFAULT.seed,
    alpha: options.Alpha = None,
    delay_models: options.DelayModels = None,
    literal: options.Literal = DEFAULT.literal,
    cpo_executable: Annotated[
        str | None,
        typer.Option(
            metavar="PATH",
            envvar="STEELSCHED_CPO_EXECUTABLE",
            help="A licensed cpoptimizer, to use in place of the Community Edition.",
        ),
    ] = DEFAULT.cpo_executable,
    config: experiment.ConfigOption = None,
    jobs: experiment.JobsOption = None,
    overrides: experiment.SetOption = None,
    dry_run: experiment.DryRunOption = False,
    scheduler: experiment.SchedulerOption = None,
) -> None:
    """Find a schedule for an instance.

    \b
      steelsched solve week.xlsx --objective min-earliness --out plan
      steelsched solve week.xlsx --objective expected-tardy --alpha 0.15 --out plan
      steelsched solve -c quick

    The worst lateness is always minimised first. Then:

    \b
      {objectives}

    Ctrl-C writes the best schedule so far.
    """
    if forms.is_experiment(context):
        experiment.run_steps(["solve"], config, out, jobs, overrides, dry_run, scheduler)
        return
    instance_path = forms.needed(context, instance_path, "INSTANCE")
    objective = forms.needed(context, objective, f"--objective, one of {', '.join(Objective)}")
    out = forms.needed(context, out, "--out")
    if time_limit is None and work is None:
        time_limit = DEFAULT.time_limit
    settings = SolveOptions(
        solver, time_limit, work, workers, seed, literal=literal, cpo_executable=cpo_executable
    )
    if objective.needs_delays:
        options.require_delays(context, objective)
    else:
        options.note_unused_delays(context, objective)
        alpha = delay_models = None
    _solve(instance_path, objective, settings, alpha, delay_models, out)


def _solve(
    instance_path: Path,
    objective: Objective,
    settings: SolveOptions,
    alpha: float | None,
    delay_models: list[str] | None,
    out: Path,
) -> None:
    from steelsched import files, solvers
    from steelsched.cli.printing import note, scores, show

    instance = files.read_instance(instance_path)
    files.check_tables(out, "schedule", files.SCHEDULE_TABLES, [instance_path])
    if objective.needs_delays:
        settings = replace(settings, delays=options.delays_of(instance, alpha, delay_models))
    with caught_interrupts() as interrupts:
        settings = replace(settings, stop=interrupts.stop)
        try:
            with progress("Solving", settings.time_limit):
                solution = solvers.solve(instance, objective, settings)
                interrupts.searching = False
        except KeyboardInterrupt:
            note("no schedule had been found yet, so nothing was written")
            raise
        files.write_schedule(out, instance, solution.schedule, solution.summary)
        show(f"Wrote {out}", _solve_figures(solution) | scores(instance, solution.schedule))
    if interrupts.stop.is_set() or solution.stopped_by == "interrupt":
        raise KeyboardInterrupt


def _solve_figures(solution: Solution) -> dict[str, str]:
    summary = solution.summary
    status: str = summary.status
    if status != "optimal" and solution.stopped_by in STOP_REASONS:
        status += f", stopped by {STOP_REASONS[solution.stopped_by]}"
    bound = "" if summary.bound is None else f" (bound {round(summary.bound, 2):,})"
    return {
        "objective": summary.objective,
        "value": f"{round(summary.value, 2):,}{bound}",
        "status": status,
        "solver": f"{summary.solver}, {summary.seconds:.2f} s",
    }


solve.__doc__ = (solve.__doc__ or "").format(
    objectives="\n      ".join(f"{objective:<16} {objective.aim}" for objective in Objective)
)
