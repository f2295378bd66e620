"""`steelsched report`."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from steelsched.cli import experiment, forms, options
from steelsched.cli.progress import progress

USUAL_ALPHA = 0.15
MOST_SCHEDULES = 12


def report(
    context: typer.Context,
    instance_path: options.OptionalInstance = None,
    schedule_paths: Annotated[
        list[Path] | None,
        typer.Argument(metavar="SCHEDULE...", help="Its schedules: plans, or executed ones."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="PAGE.html", help="The page to write. With -c, the results folder."),
    ] = None,
    export: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="Also write the charts as SVG, PNG and PDF, and the tables as Markdown and LaTeX.",
        ),
    ] = None,
    alpha: options.Alpha = None,
    delay_models: options.DelayModels = None,
    runs: Annotated[int, typer.Option(metavar="N", help="Scenarios to draw.")] = 1000,
    seed: options.Seed = 0,
    literal: options.Literal = False,
    config: experiment.ConfigOption = None,
    jobs: experiment.JobsOption = None,
    overrides: experiment.SetOption = None,
    dry_run: experiment.DryRunOption = False,
    scheduler: experiment.SchedulerOption = None,
) -> None:
    """Write a page with the Gantt chart and the orders at risk.

    \b
      steelsched report week.xlsx plan --out plan.html
      steelsched report week.xlsx plan buffered --alpha 0.2 --out compared.html
      steelsched report -c quick

    The page is one file and works offline. It compares several schedules, and sets an executed one
    against its plan. Without --alpha or --delay-model, risk is that of uniform delays at 0.15.
    """
    if forms.is_experiment(context):
        experiment.run_steps(["report"], config, out, jobs, overrides, dry_run, scheduler)
        return
    instance_path = forms.needed(context, instance_path, "INSTANCE")
    paths = forms.needed(context, schedule_paths or None, "SCHEDULE")
    out = forms.needed(context, out, "--out")
    if out.suffix.lower() not in (".html", ".htm"):
        context.fail(f"--out is a web page, so it must end in .html, not {out}.")
    paths = list({path.resolve(): path for path in paths}.values())
    if len(paths) > MOST_SCHEDULES:
        context.fail(f"A page holds up to {MOST_SCHEDULES} schedules, not {len(paths):,}.")

    from steelsched import files
    from steelsched.cli.printing import show
    from steelsched.files.limits import MAX_RUNS
    from steelsched.report.page import is_page
    from steelsched.report.schedule import Sampling, ScheduleReport, outcome_of

    if not 1 <= runs <= MAX_RUNS:
        context.fail(f"--runs must be from 1 to the limit of {MAX_RUNS:,}, not {runs:,}.")
    instance = files.read_instance(instance_path)
    schedules = [(files.read_schedule(p, instance), files.read_summary(p, instance)) for p in paths]
    if alpha is None and not delay_models:
        alpha = USUAL_ALPHA
    delays = options.delays_of(instance, alpha, delay_models)
    sampling = Sampling(delays, _described(alpha, delay_models or []), runs, seed, literal)
    files.check_file(out, is_page)
    if export:
        files.check_folder(export, "report", [])
    with progress("Reporting"):
        outcomes = [
            outcome_of(instance, name, schedule, sampling, summary)
            for name, (schedule, summary) in zip(_names(paths), schedules, strict=True)
        ]
        made = ScheduleReport(instance, _names([instance_path])[0], outcomes, sampling)
        page, exports = made.page(), made.exports() if export else {}
    if export:
        files.write_folder(export, exports, "report")
    files.write_file(out, page)
    print(f"Wrote {out}" + (f", and {len(exports)} files in {export}" if export else ""))
    for section in made.sections:
        show(section.name, {f.label.lower(): f"{f.value} {f.detail}" for f in section.figures})


def _described(alpha: float | None, specs: Sequence[str]) -> str:
    from steelsched.files import uses_alpha

    if not specs:
        return (
            f"uniform at alpha {alpha:g} (each operation runs up to {100 * (alpha or 0):g}% longer)"
        )
    return ", ".join(
        [*specs, *([f"alpha {alpha:g}"] if alpha is not None and uses_alpha(specs) else [])]
    )


def _names(paths: Sequence[Path]) -> list[str]:
    """The shortest ends of the paths that tell them apart. A page shows no more of the disk."""
    from steelsched.report.wording import printable

    parts = [Path(os.path.abspath(path)).parts for path in paths]  # noqa: PTH100, keeps links' names
    for depth in range(1, max(map(len, parts)) + 1):
        names = [Path(*own[-depth:]).as_posix() for own in parts]
        if len(set(names)) == len(names):
            break
    return [printable(name) for name in names]
