"""Reads the two tables about delays that a plant brings: a scenario, and a log."""

from collections.abc import Collection, Mapping
from pathlib import Path

from steelsched.files.formats.synonyms import SYNONYMS
from steelsched.files.tabular import dates
from steelsched.files.tabular.cells import fold
from steelsched.files.tabular.conventions import Conventions
from steelsched.files.tabular.problems import Problems
from steelsched.files.tabular.source import read_table
from steelsched.files.tabular.table import Row
from steelsched.limits import MAX_MINUTES
from steelsched.model import Instance
from steelsched.phrases import did_you_mean, quoted

LOG_COLUMNS = ("planned", "actual", "stage")
LONGEST_OPERATION = 20 * 1440  # minutes; Excel's day numbers for our years are all larger
DOUBTFUL_RATIO = 50
Log = dict[str, list[tuple[float, float]]]


def read_scenario(path: str | Path, instance: Instance) -> dict[tuple[str, str], int]:
    """Minutes of delay by job and stage. A missing row is no delay, and repeated rows add up."""
    jobs = {job.name for job in instance.jobs}
    stages = {stage.name for stage in instance.stages}
    conventions = Conventions(synonyms=SYNONYMS, horizon=instance.horizon)
    scenario: dict[tuple[str, str], int] = {}
    with Problems() as problems:
        for row in read_table(path, ["job", "stage", "delay"], problems, (), conventions):
            stage = _respelled(row, stages) or row.name("stage", stages)
            key, delay = (row.name("job", jobs), stage), row.duration("delay")
            if row.ok and key in scenario:
                delay += scenario[key]
                row.note("delay", f"the delays of {quoted(key[0])} at {stage} add up to {delay:,}")
            if delay > MAX_MINUTES:
                row.refuse("delay", f"that is above the limit of {MAX_MINUTES:,} in all")
            scenario[key] = delay
    return scenario


def read_delay_log(
    path: str | Path,
    stages: Collection[str] | None = None,
    headings: Mapping[str, str] | None = None,
) -> Log:
    """Planned and actual minutes by stage, or all under "" if there is no stage column.

    A stage's name may differ from one of `stages` in case. `headings` has the log's own.
    """
    log: Log = {}
    conventions = Conventions(synonyms=SYNONYMS, renamed=headings or {})
    spellings: dict[str, str] = {}
    with Problems() as problems:
        table = read_table(path, LOG_COLUMNS[:2], problems, ["stage"], conventions, offer=_offer)
        if len({table.units.get(name, "min")[0] for name in LOG_COLUMNS[:2]}) > 1:
            table.refuse("planned and actual are in different units; give both in minutes")
        for row in table:
            stage = ""
            if table.has("stage"):
                stage = _respelled(row, stages or ()) or row.name("stage")
                if stage not in (stages or ()):
                    stage = spellings.setdefault(fold(stage), stage)
            if minutes := _logged(row):
                if stage and stages and stage not in stages and stage not in log:
                    hint = did_you_mean(stage, stages) if len(log) < 50 else ""
                    row.note("stage", f"no stage draws on the rows of {quoted(stage)} alone{hint}")
                log.setdefault(stage, []).append(minutes)
        if table.ok and not log and not len(problems):
            table.refuse("there are no operations with minutes below the header")
    return log


def _offer(headings: Mapping[str, str]) -> str:
    keys = "".join(f",{column}={heading}" for column, heading in headings.items())
    return f"To keep your headings, check this and add it after the file's name: {keys}"


def _respelled(row: Row, stages: Collection[str]) -> str | None:
    """The one stage whose name differs from the row's in case or spacing alone."""
    typed = row.text("stage")
    like = [] if typed in stages else [stage for stage in stages if fold(stage) == fold(typed)]
    if len(like) != 1:
        return None
    row.note("stage", f"{quoted(typed)} is read as {quoted(like[0])}")
    return like[0]


def _logged(row: Row) -> tuple[float, float] | None:
    """The planned and the actual minutes, or None. Only their ratio is used."""
    minutes = []
    for column in LOG_COLUMNS[:2]:
        text = row.text(column)
        minutes.append(value := row.decimal(column) if text else 0.0)
        if dates.is_excel_day(value):
            row.refuse(
                column,
                f"{quoted(text)} looks like Excel's day number for a date; "
                "give the minutes that the operation took",
            )
        elif not 0 <= value <= LONGEST_OPERATION:
            row.refuse(
                column, f"{quoted(text)} is not a duration of 0 to {LONGEST_OPERATION:,} minutes"
            )
    planned, actual = minutes
    if not row.ok:
        return None
    if not (planned and actual):
        row.note(None, "left out, as its planned or actual minutes are 0 or empty")
        return None
    if max(actual / planned, planned / actual) > DOUBTFUL_RATIO:
        row.note("actual", f"{actual:g} against {planned:g} planned; are both in minutes?")
    return planned, actual
