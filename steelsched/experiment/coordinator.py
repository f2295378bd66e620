"""Takes an experiment from its config to its report. Only this process touches the disk."""

import shlex
import time
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path

from steelsched import __version__
from steelsched.errors import InputError, SteelschedError
from steelsched.experiment.config.loading import find_config, load_config, shipped_configs
from steelsched.experiment.dispatch import Dispatcher
from steelsched.experiment.executors.cores import usable_cores
from steelsched.experiment.executors.pool import WorkerPool, open_pool
from steelsched.experiment.report_files import ReportFiles
from steelsched.experiment.store import lock
from steelsched.experiment.store.log import RunLog
from steelsched.experiment.store.records import SUPERSEDED
from steelsched.experiment.tasks import work
from steelsched.experiment.tasks.grid import STEPS, TaskGrid
from steelsched.experiment.tasks.status import FolderStatus, folder_status, set_aside_stale
from steelsched.phrases import listed
from steelsched.progress import progress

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
    grid = TaskGrid(load_config(file, overrides), root)
    arguments = ["-c", config, *(["--out", str(out)] if out else [])]
    arguments += [word for override in overrides for word in ("--set", override)]
    run = _ExperimentRun(
        steps, grid, ReportFiles(grid, file.stem), RunLog(root), shlex.join(arguments)
    )
    if dry_run:
        lock.require_free(root)
        return _dry_run_text(steps, run.inspect(), root)
    if not (root / lock.LOCK).exists():
        run.inspect()  # a refusal leaves nothing behind in a folder that is not ours yet
    with lock.holding(root):
        found = run.inspect()
        try:
            return run.execute(found, jobs, scheduler)
        except KeyboardInterrupt:
            run.log.tell(f"Stopping. {CARRY_ON}")
            raise
        except OSError as error:
            run.log.write(f"Stopped by {error}")
            cause = f"{error.filename or root}: {error.strerror or error}"
            raise SteelschedError(f"{cause}. {CARRY_ON}") from None


@dataclass
class _ExperimentRun:
    steps: Sequence[str]
    grid: TaskGrid
    report_files: ReportFiles
    log: RunLog
    arguments: str

    def inspect(self) -> FolderStatus:
        """What there is to do. Raises InputError if an input is missing or a file is in the way."""
        found = folder_status(self.grid)
        found.total["report"] = 1
        if not self.report_files.is_reported(found.content):
            found.to_do["report"] = 1
            self.report_files.check()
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

    def execute(self, found: FolderStatus, jobs: int | None, scheduler: str | None) -> str:
        log, root = self.log, self.grid.root
        log.write(f"steelsched {__version__}: {', '.join(self.steps)} {self.arguments}")
        cores, threads = usable_cores(), self.grid.config.solve.workers
        with open_pool(jobs, max(1, cores // threads), scheduler, log.tell) as pool:
            if found.to_do["report"]:
                self.report_files.start()
            self._give_notes(found, set_aside_stale(self.grid))
            if scheduler is None and found.to_do["solve"] and (jobs or 1) * threads > cores:
                log.tell(
                    f"Note: {(jobs or 1) * threads} solver threads will share {cores} core(s), "
                    "so a time limit buys less search."
                )
            self._run_tasks(found, pool)
            if "report" in self.steps and found.to_do["report"] and not log.failures:
                self._report(found.content or folder_status(self.grid).content, pool)
        if log.failures:
            log.write(f"{log.failures:,} failed")
            raise SteelschedError(
                f"{log.failures:,} task{'s' * (log.failures > 1)} failed, so there are no "
                f"tables; see {log.path}. {CARRY_ON}"
            )
        if (last := self.steps[-1]) == "report":
            return f"{self.report_files.text()}\nThe report is {root / 'report.html'}"
        following = STEPS[STEPS.index(last) + 1]
        return (
            f"{last}: {found.total[last]:,} results are in {root}. "
            f"Next:\n  steelsched {following} {self.arguments}"
        )

    def _run_tasks(self, found: FolderStatus, pool: WorkerPool) -> None:
        steps = [step for step in self.steps if found.to_do[step] and step != "report"]
        if not steps:
            self.log.tell("The results are up to date.")
            return
        counts = (f"{step} {found.to_do[step]:,} of {found.total[step]:,}" for step in steps)
        self.log.tell(f"To do: {', '.join(counts)}")
        total, began = sum(found.to_do[step] for step in steps), time.monotonic()
        dispatcher = Dispatcher(self.grid, steps, self.log)
        with progress("Running", total, "tasks", lambda: dispatcher.done, self.log.tell, delay=0):
            dispatcher.run(pool)
        taken = timedelta(seconds=round(time.monotonic() - began))
        self.log.tell(f"{dispatcher.done:,} of {total:,} tasks done in {taken}")

    def _report(self, content: str, pool: WorkerPool) -> None:
        """A worker draws the charts: Ctrl-C could not stop that here, and it takes memory."""
        if not content:
            raise SteelschedError(f"{self.grid.root} was changed during the run. {CARRY_ON}")
        self.log.tell("Writing the report.")
        metrics, solves = self.report_files.tables()
        future = pool.executor.submit(work.report, metrics, solves, self.report_files.about())
        if error := future.exception():
            self.log.fail("report", error)
        else:
            tables = {"metrics.csv": metrics, "solves.csv": solves}
            self.report_files.publish(tables | future.result(), content)
            self.log.write("report: done")

    def _give_notes(self, found: FolderStatus, set_aside: int) -> None:
        tell = self.log.tell
        if set_aside:
            place = self.grid.root / SUPERSEDED
            tell(f"Note: {set_aside:,} results that no longer apply were moved to {place}.")
        if found.edited:
            tell(f"Note: these instances were edited, and are used so: {', '.join(found.edited)}.")
        if others := sorted(found.releases - {__version__}):
            tell(f"Note: some results are kept from steelsched {', '.join(others)}.")


def _examples(found: FolderStatus, step: str) -> str:
    names = found.examples.get(step, [])
    return ", ".join(names) + (", ..." if 0 < len(names) < found.to_do[step] else "")


def _dry_run_text(steps: Sequence[str], found: FolderStatus, root: Path) -> str:
    lines = [f"A run in {root} would do this. Nothing was written."]
    for step in steps:
        counts = f"{found.to_do[step]:,} of {found.total[step]:,} to do"
        lines.append(f"  {step:<9} {counts:<20} {_examples(found, step)}".rstrip())
    return "\n".join(lines)
