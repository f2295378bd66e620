"""Starting the real command, watching its processes, and looking at what it wrote."""

import csv
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from steelsched.experiment import run_experiment
from steelsched.experiment.config.loading import load_experiment
from steelsched.experiment.tasks.grid import STEPS

TINY = str(Path(__file__).with_name("tiny.yaml"))
COMMAND = [sys.executable, "-c", "import sys; from steelsched.cli import main; sys.exit(main())"]
TABLES = ("metrics.csv", "table3.csv", "table4.csv", "findings.csv", "paired.csv", "tables.txt")
PATIENCE = 300  # seconds: a busy machine may be compiling
ENDLESS = (  # the second objective never ends, so a test can act while workers are busy
    "solve.objectives=makespan,total-earliness",
    "solve.work.total-earliness=100000",
    "generator.days=7",
)


def arguments(command, out, *more, sets=(), config=TINY):
    overrides = [word for setting in sets for word in ("--set", setting)]
    return [*COMMAND, command, "-c", str(config), "--out", str(out), *map(str, more), *overrides]


def cli(command, out, *more, sets=(), config=TINY, **options):
    words = arguments(command, out, *more, sets=sets, config=config)
    return subprocess.run(words, capture_output=True, text=True, timeout=PATIENCE, **options)


def up_to(step, out, *sets, config=TINY, **options):
    """The steps as far as this one, coordinated by the test's own process."""
    steps = STEPS[: STEPS.index(step) + 1]
    return run_experiment(steps, str(config), out, overrides=sets, **{"jobs": 1, **options})


def to_do(out, *sets, config=TINY):
    """How many tasks of each step a dry run lists."""
    steps = up_to("report", out, *sets, config=config, dry_run=True).steps
    return [counts["to_do"] for counts in steps.values()]


@contextmanager
def started(words, **options):
    """A process in a group of its own, as a shell starts one. None of it outlives the block."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, **options}
    with psutil.Popen(words, start_new_session=True, **options) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                for member in [*process.children(recursive=True), process]:
                    with suppress(psutil.NoSuchProcess):
                        member.kill()


def wait_for(condition, process=None):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert process is None or process.poll() is None, process.communicate()
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return found


def all_gone(processes):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                return False
    return True


def logged(out, text):
    log = out / "steelsched.log"
    return log.exists() and text in log.read_text("utf-8")


def config_of(file, overrides=()):
    """The settings of a config without a sweep."""
    (only,) = load_experiment(Path(file), overrides).combinations
    return only.config


def rows(file):
    with file.open(encoding="utf-8", newline="") as text:
        return list(csv.DictReader(text))


def ask_too_much(instance):
    """Add an order that no schedule can serve."""
    product = rows(instance / "orders.csv")[0]["product"]
    with (instance / "orders.csv").open("a") as orders:
        orders.write(f"huge,{product},999999,0,100\n")


def tables(out):
    return {name: (out / name).read_bytes() for name in TABLES}


def metrics(out):
    return {file.parent.name: file.read_bytes() for file in out.glob("metrics/*/metrics.csv")}


def stamps(out):
    """Changes whenever a file is written, even with the same bytes."""
    files = (f for f in out.rglob("*") if f.is_file() and f.suffix not in (".log", ".lock"))
    return {f.relative_to(out).as_posix(): (f.stat().st_ino, f.stat().st_mtime_ns) for f in files}


def rewritten(out, before):
    """The result folders that were written since `before`."""
    changed = (name for name, stamp in stamps(out).items() if before.get(name) != stamp)
    folders = {name.rpartition("/")[0] for name in changed}
    return {f for f in folders if f.startswith(("instances", "schedules", "metrics"))}
