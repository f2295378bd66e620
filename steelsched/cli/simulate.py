"""`steelsched simulate`."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from steelsched.cli import experiment, forms, options
from steelsched.cli.json_output import record
from steelsched.cli.printing import show, show_schedule, with_interval
from steelsched.cli.saving import save
from steelsched.errors import InputError
from steelsched.model import Instance, Schedule, ScheduleKind
from steelsched.progress import progress

if TYPE_CHECKING:
    from steelsched.model.arrays import Ints
    from steelsched.simulation import Delays, OrderRisk, Simulation

SAMPLING = ("alpha", "delay_models", "runs", "seed")
SHOWN_ORDERS = 5


def simulate(
    context: typer.Context,
    instance_path: options.OptionalInstance = None,
    schedule_path: options.OptionalSchedule = None,
    out: options.Out = None,
    alpha: options.Alpha = None,
    delay_models: options.DelayModels = None,
    runs: Annotated[int, typer.Option(metavar="N", help="Scenarios to draw.")] = 1000,
    seed: options.Seed = 0,
    scenario: Annotated[
        Path | None,
        typer.Option(
            "--delays", metavar="FILE", help="Replay one scenario: a table of job,stage,delay."
        ),
    ] = None,
    literal: options.Literal = False,
    config: experiment.ConfigOption = None,
    jobs: experiment.JobsOption = None,
    overrides: experiment.SetOption = None,
    dry_run: experiment.DryRunOption = False,
    scheduler: experiment.SchedulerOption = None,
) -> None:
    """Run a schedule under delays.

    \b
      steelsched simulate week.xlsx plan --alpha 0.15 --out risk
      steelsched simulate week.xlsx plan --delay-model log:file=log.csv --out risk
      steelsched simulate week.xlsx plan --delays monday.csv --out actual
      steelsched simulate -c quick

    Random delays give metrics.csv and order_risk.csv. One scenario gives the executed schedule.
    """
    if forms.is_experiment(context):
        experiment.run_steps(["simulate"], config, out, jobs, overrides, dry_run, scheduler)
        return
    instance_path = forms.needed(context, instance_path, "INSTANCE")
    schedule_path = forms.needed(context, schedule_path, "SCHEDULE")
    out = forms.needed(context, out, "--out")
    sampling = [flag for name, flag in forms.given(context).items() if name in SAMPLING]
    if scenario and sampling:
        context.fail(f"--delays replays one known scenario, so it cannot go with {sampling[0]}.")
    if not scenario and alpha is None and not delay_models:
        context.fail("Give --alpha (such as 0.15), --delay-model or --delays.")

    from steelsched import files, simulation
    from steelsched.limits import MAX_RUNS

    if not 1 <= runs <= MAX_RUNS:
        context.fail(f"--runs must be from 1 to the limit of {MAX_RUNS:,}, not {runs:,}.")
    instance = files.read_instance(instance_path)
    plan = files.read_schedule(schedule_path, instance)
    if plan.kind is ScheduleKind.EXECUTED:
        raise InputError(f"{schedule_path} has already been executed; simulate its plan")
    tables = files.SCHEDULE_TABLES if scenario else files.SIMULATION_TABLES
    files.check_tables(out, "simulation", tables, [instance_path, schedule_path])
    if scenario:
        executed = simulation.execute(
            instance, plan, files.read_scenario(scenario, instance), literal
        )
        summary = files.read_summary(schedule_path, instance)
        save(out, lambda path: files.write_schedule(path, instance, executed, summary))
        moved = sum(abs(executed.order_starts[o] - at) for o, at in plan.order_starts.items())
        deviation = moved / len(instance.orders)
        record(deviation=deviation)
        show_schedule(f"Wrote {out}", instance, executed, {"deviation": f"{deviation:,.2f} min"})
        return
    delays = options.delays_of(instance, alpha, delay_models)
    result, risks = _sample(instance, plan, delays, runs, seed, literal)
    specs = delay_models or []
    used = files.SimulationSettings(
        alpha if files.uses_alpha(specs) else None, specs, seed, literal
    )
    save(out, lambda path: files.write_simulation(path, instance, plan, used, result, risks))
    record(**vars(result), order_risk=risks)
    _show(out, result, risks)


def _sample(
    instance: Instance, plan: Schedule, delays: Delays, runs: int, seed: int, literal: bool
) -> tuple[Simulation, list[OrderRisk]]:
    from steelsched import simulation

    drawn = 0

    class Counted(simulation.Delays):
        def scenarios(self, *args: Any, **named: Any) -> Iterator[Ints]:
            nonlocal drawn
            for block in super().scenarios(*args, **named):
                yield block
                drawn += len(block)

    counted = Counted(delays.default, delays.by_stage)
    with progress("Simulating", runs, "runs", lambda: drawn / 2):  # each run is drawn twice
        return (
            simulation.simulate(instance, plan, counted, runs, seed, literal),
            simulation.order_risk(instance, plan, counted, runs, seed, literal),
        )


def _show(out: Path, result: Simulation, risks: list[OrderRisk]) -> None:
    figures = {
        "runs": f"{result.runs:,}",
        "late orders": with_interval(*result.tardy),
        "deviation, min": with_interval(*result.deviation),
    }
    show(f"Wrote {out}", figures)
    worst = sorted(risks, key=lambda risk: -risk.late_chance)[:SHOWN_ORDERS]
    if lines := {
        risk.order: f"late in {risk.late_chance:.1%} of runs"
        + (f", waits for {risk.waits_for}" if risk.waits_for else "")
        for risk in worst
        if risk.late_chance
    }:
        show("Orders most at risk", lines)
