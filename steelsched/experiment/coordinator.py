"""Takes an experiment from its config to its report. Only this process touches the disk."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from steelsched import __version__
from steelsched.errors import InputError, SteelschedError
from steelsched.experiment.config.loading import find_config, load_config, shipped_configs
from steelsched.experiment.dispatch import Dispatcher
from steelsched.experiment.executors.cores import usable_cores
from steelsched.experiment.executors.pool import Pool, open_pool
from steelsched.experiment.store import lock
from steelsched.experiment.store.log import Journal, Progress
from steelsched.experiment.store.records import SUPERSEDED
from steelsched.experiment.summary_files import Front
from steelsched.experiment.tasks import work
from steelsched.experiment.tasks.grid import STEPS, Grid
from steelsched.experiment.tasks.status import Survey, survey, tidy
from steelsched.phrases import listed

CARRY_ON = "Finished results are kept, and the same command carries on."


def run_experiment(
    steps: Sequence[str],
    config: str | None,
    out: Path | None = None,
    jobs: int | None = None,
    overrides: Sequence[str] = (),
    dry_run: bool = False,
    scheduler: str | None = None,
) -> str:
    """Do what is still to do in these consecutive steps. Returns the text for standard output."""
    if not config:
        raise InputError(f"-c needs a YAML file or one of {', '.join(shipped_configs())}")
    file = find_config(config)
    root = Path("out", file.stem) if out is None else out
    grid = Grid(load_config(file, overrides), root)
    arguments = ["-c", config, *(["--out", str(out)] if out else [])]
    arguments += [word for override in overrides for word in ("--set", override)]
    run = _Run(steps, grid, Front(grid, file.stem), Journal(root), shlex.join(arguments))
    if dry_run:
        lock.require_free(root)
        return _forecast(steps, run.inspect(), root)
    if not (root / lock.LOCK).exists():
        run.inspect()  # a refusal leaves nothing behind in a folder that is not ours yet
    with lock.holding(root):
        found = run.inspect()
        try:
            return run.carry_out(found, jobs, scheduler)
        except KeyboardInterrupt:
            run.journal.tell(f"Stopping. {CARRY_ON}")
            raise
        except OSError as error:
            run.journal.log(f"Stopped by {error}")
            cause = f"{error.filename or root}: {error.strerror or error}"
            raise SteelschedError(f"{cause}. {CARRY_ON}") from None


@dataclass
class _Run:
    steps: Sequence[str]
    grid: Grid
    front: Front
    journal: Journal
    arguments: str

    def inspect(self) -> Survey:
        """What there is to do. Raises InputError if an input is missing or a file is in the way."""
        found = survey(self.grid)
        found.total["report"] = 1
        if not self.front.is_reported(found.content):
            found.to_do["report"] = 1
            self.front.check()
        if found.conflicts:
            raise InputError(listed("These files are in the way of new results:", found.conflicts))
        for step in STEPS[: STEPS.index(self.steps[0])]:
            if found.to_do[step]:
                raise InputError(
                    f"{found.to_do[step]:,} of the {found.total[step]:,} results of {step} are "
                    f"missing from {self.grid.root}, or out of date ({_examples(found, step)}). "
                    f"Run this first:\n  steelsched {step} {self.arguments}"
                )
        return found

    def carry_out(self, found: Survey, jobs: int | None, scheduler: str | None) -> str:
        journal, root = self.journal, self.grid.root
        journal.log(f"steelsched {__version__}: {', '.join(self.steps)} {self.arguments}")
        cores, threads = usable_cores(), self.grid.config.solve.workers
        with open_pool(jobs, max(1, cores // threads), scheduler, journal.tell) as pool:
            if found.to_do["report"]:
                self.front.start()
            self._give_notes(found, tidy(self.grid))
            if scheduler is None and found.to_do["solve"] and (jobs or 1) * threads > cores:
                journal.tell(
                    f"Note: {(jobs or 1) * threads} solver threads will share {cores} core(s), "
                    "so a time limit buys less search."
                )
            self._run_tasks(found, pool)
            if "report" in self.steps and found.to_do["report"] and not journal.failures:
                self._report(found.content or survey(self.grid).content, pool)
        if journal.failures:
            journal.log(f"{journal.failures:,} failed")
            raise SteelschedError(
                f"{journal.failures:,} task{'s' * (journal.failures > 1)} failed, so there are no "
                f"tables; see {journal.path}. {CARRY_ON}"
            )
        if (last := self.steps[-1]) == "report":
            return f"{self.front.text()}\nThe report is {root / 'report.html'}"
        following = STEPS[STEPS.index(last) + 1]
        return (
            f"{last}: {found.total[last]:,} results are in {root}. "
            f"Next:\n  steelsched {following} {self.arguments}"
        )

    def _run_tasks(self, found: Survey, pool: Pool) -> None:
        steps = [step for step in self.steps if found.to_do[step] and step != "report"]
        if not steps:
            self.journal.tell("The results are up to date.")
            return
        counts = (f"{step} {found.to_do[step]:,} of {found.total[step]:,}" for step in steps)
        self.journal.tell(f"To do: {', '.join(counts)}")
        with Progress(self.journal, sum(found.to_do[step] for step in steps)) as progress:
            Dispatcher(self.grid, steps, self.journal, progress).run(pool)

    def _report(self, content: str, pool: Pool) -> None:
        """A worker draws the charts: Ctrl-C could not stop that here, and it takes memory."""
        if not content:
            raise SteelschedError(f"{self.grid.root} was changed during the run. {CARRY_ON}")
        self.journal.tell("Writing the report.")
        metrics, solves = self.front.tables()
        future = pool.executor.submit(work.report, metrics, solves, self.front.about())
        if error := future.exception():
            self.journal.fail("report", error)
        else:
            tables = {"metrics.csv": metrics, "solves.csv": solves}
            self.front.publish(tables | future.result(), content)
            self.journal.log("report: done")

    def _give_notes(self, found: Survey, set_aside: int) -> None:
        tell = self.journal.tell
        if set_aside:
            place = self.grid.root / SUPERSEDED
            tell(f"Note: {set_aside:,} results that no longer apply were moved to {place}.")
        if found.edited:
            tell(f"Note: these instances were edited, and are used so: {', '.join(found.edited)}.")
        if others := sorted(found.releases - {__version__}):
            tell(f"Note: some results are kept from steelsched {', '.join(others)}.")


def _examples(found: Survey, step: str) -> str:
    names = found.examples.get(step, [])
    return ", ".join(names) + (", ..." if 0 < len(names) < found.to_do[step] else "")


def _forecast(steps: Sequence[str], found: Survey, root: Path) -> str:
    lines = [f"A run in {root} would do this. Nothing was written."]
    for step in steps:
        counts = f"{found.to_do[step]:,} of {found.total[step]:,} to do"
        lines.append(f"  {step:<9} {counts:<20} {_examples(found, step)}".rstrip())
    return "\n".join(lines)
