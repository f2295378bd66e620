"""Reads what has happened so far, and the minute that counts as now."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from steelsched.errors import InputError
from steelsched.files.formats.instance.doubts import DOUBTFUL_RATIO
from steelsched.files.formats.schedule_reader import note_other_clock, read_earlier_schedule
from steelsched.files.formats.schedule_writer import (
    ORDERS_FOR_READING,
    SCHEDULE_TABLES,
)
from steelsched.files.formats.synonyms import SYNONYMS
from steelsched.files.tabular.cells import Conventions, fold
from steelsched.files.tabular.header import suggestions
from steelsched.files.tabular.layout import UNKNOWN_HEADING
from steelsched.files.tabular.problems import Place, Problems
from steelsched.files.tabular.source import Source, read_table, stated_headings
from steelsched.files.tabular.table import Row, Table
from steelsched.files.tabular.text import read_bytes
from steelsched.files.tabular.time_column import LATEST, TimeColumn
from steelsched.files.tabular.workbooks.reader import is_workbook
from steelsched.limits import MAX_MINUTES
from steelsched.model import Instance, Job, Quantity
from steelsched.model.values import quantity_argument, whole_argument
from steelsched.phrases import DAY, first_few, moment, quoted

if TYPE_CHECKING:
    from steelsched.revising import Actuals

TIMES = ("start", "end", "expected_end")
TABLES = ("operations", "order_starts")
DETAILS = (*TIMES, "duration", "product", "quantity", "start_clock", "end_clock")
OURS = (
    *("grade", "products", "pinned", "caster"),
    *("planned_end", "planned_start_clock", "planned_end_clock"),
)
"""Columns of a schedule that say nothing of what happened."""
NOT_BEGUN = tuple(map(fold, ("not begun", "not started")))  # in a start cell, in place of a time


def parse_now(
    text: str, instance: Instance, conventions: Conventions | None = None, flag: str = "--now"
) -> int:
    """The minute that a flag's text gives, as a number or as a date and time."""
    problems, text = Problems(), text.strip()
    column = TimeColumn([text], conventions or Conventions(), ",", list)
    try:
        with problems:
            note = lambda message: problems.note(Place(flag), message)  # noqa: E731
            return column.minute(text, note, instance.start, LATEST)
    except ValueError as error:
        raise InputError(f"{flag}: {error}") from None


def parse_minutes(text: str, flag: str) -> int:
    """The length that a flag's text gives, as minutes or such as `8h`."""
    column = TimeColumn([text.strip()], Conventions(), ",", list)
    try:
        with Problems() as problems:
            note = partial(problems.note, Place(flag))
            minutes = column.duration(text.strip(), note, True, "")
    except ValueError as error:
        raise InputError(f"{flag}: {error}") from None
    return whole_argument(flag, minutes, 0, MAX_MINUTES)


def parse_quantity(text: str, flag: str, conventions: Conventions) -> Quantity:
    """The quantity that a flag's text gives."""
    column = TimeColumn([text.strip()], conventions, ",", list)
    try:
        with Problems() as problems:
            quantity = column.quantity(text.strip(), partial(problems.note, Place(flag)))
    except ValueError as error:
        raise InputError(f"{flag}: {error}") from None
    return quantity_argument(flag, quantity)


def read_actuals(
    path: str | Path, instance: Instance, now: int, conventions: Conventions | None = None
) -> Actuals:
    """The real times and output up to `now`, from one table or from a schedule's tables.

    Any row or cell may be missing. An executed schedule counts up to `now`.
    """
    from steelsched.revising import Actuals

    conventions = conventions or Conventions(synonyms=SYNONYMS, horizon=instance.horizon)
    reader = _Reader(instance, now)
    with Problems() as problems:
        source = None
        if not Path(path).exists():
            raise InputError(f"{path}: there is no such file or folder")
        if Path(path).is_dir() or is_workbook(read_bytes(Path(path))):
            source = Source(path, problems)
        if source and any(map(source.has, TABLES)):
            source.conventions = _for_each_table(conventions)
            more = [*DETAILS, "planned_start"]
            operations = source.table("operations", ["job", "stage"], more, False, OURS, [TIMES])
            if operations.has("planned_start") and source.has("summary"):
                until = moment(instance.start, now)
                problems.note(Place(str(path)), f"only what began before {until} is used")
                return Actuals.until(read_earlier_schedule(path, instance), now)
            twin = ["start_clock"]
            orders = source.table(
                "order_starts", ["order", "start"], twin, False, ORDERS_FOR_READING
            )
            source.note_unread(TABLES, SCHEDULE_TABLES)
            reader.from_schedule = source.has("summary")
            reader.read(operations)
            reader.read(orders)
        elif Path(path).is_dir():
            raise InputError(f"{path} has neither an operations nor an order_starts table")
        else:
            reader.read(_single_table(path, problems, conventions))
    starts, ends, expected = reader.times.values()
    not_begun = reader.not_begun - starts.keys() - ends.keys()
    waiting = reader.orders_not_begun - reader.order_starts.keys()
    return Actuals(
        starts, ends, reader.order_starts, expected, reader.made, sorted(not_begun), sorted(waiting)
    )


def _single_table(path: str | Path, problems: Problems, conventions: Conventions) -> Table:
    columns = ["job", "stage", "order", *DETAILS]
    renamed = stated_headings("actuals", columns, conventions, problems)
    groups = [("job", "order"), (*TIMES, "quantity")]
    conventions = replace(conventions, renamed=renamed)
    offer = partial(conventions.offer, "actuals")
    return read_table(path, (), problems, columns, conventions, OURS, offer, groups)


def _for_each_table(conventions: Conventions) -> Conventions:
    """The settings for `actuals`, as they apply to a schedule's two tables."""
    renamed = {}
    for key, heading in conventions.renamed.items():
        column = key.partition(".")[2]
        if fold(column) != "order":
            renamed[f"operations.{column}"] = heading
        if fold(column) in ("order", "start"):
            renamed[f"order_starts.{column}"] = heading
    return replace(conventions, renamed=renamed)


class _Log(NamedTuple):
    """One row's times for an operation. An operation that was paused has several."""

    row: Row
    start: int | None
    end: int | None
    expected_end: int | None


class _Reader:
    """Collects what one or two tables say. A row with no times is work that has not begun."""

    def __init__(self, instance: Instance, now: int) -> None:
        self.instance, self.now = instance, now
        self.jobs = {job.name: job for job in instance.jobs}
        self.stages = {stage.name for stage in instance.stages}
        self.orders = {order.name for order in instance.orders}
        self.times: dict[str, dict[tuple[str, str], int]] = {column: {} for column in TIMES}
        self.order_starts: dict[str, int] = {}
        self.made: dict[str, dict[str, Quantity]] = {}
        self.not_begun: set[tuple[str, str]] = set()
        self.orders_not_begun: set[str] = set()
        self.from_schedule = False

    def read(self, table: Table) -> None:
        is_timed = any(map(table.has, TIMES))
        has_jobs = table.has("job") and (table.has("stage") or not is_timed)
        if table.ok and not has_jobs and (table.has("job") or table.has("stage")):
            lacking = "stage" if table.has("job") else "job"
            spare = [h for k, h in enumerate(table.headings) if k not in table.positions.values()]
            likely = suggestions([lacking], spare, SYNONYMS) or {lacking: UNKNOWN_HEADING}
            offer = ". " + table.conventions.offer("actuals", likely) if spare else ""
            table.refuse(f"the header needs the columns job and stage, or the column order{offer}")
            return
        logs: dict[tuple[str, str], list[_Log]] = {}
        outputs: dict[str, list[Row]] = {}
        for row in table:
            of_job = row.text("job") in self.jobs or not row.is_empty("job")
            of_job = of_job or (has_jobs and not row.text("order"))
            has_output = of_job and not row.is_empty("quantity")
            says_not_begun = fold(row.text("start")) in NOT_BEGUN
            if says_not_begun or all(map(row.is_empty, (*TIMES, "duration"))):
                # An export may list a job that has not begun with its planned quantity, or with 0.
                if says_not_begun or (is_timed and not (has_output and self._is_news(row))):
                    self._not_begun(row, of_job)
                    continue
                if not has_output:
                    row.note(None, "not used, as the row gives no time and no job's quantity")
            elif of_job:
                key = row.name("job", self.jobs), row.name("stage", self.stages)
                logs.setdefault(key, []).append(self._log(row))
            else:
                self._order(row)
            if has_output:
                outputs.setdefault(row.name("job", self.jobs), []).append(row)
            elif of_job and not row.is_empty("product"):
                self._note_lone_product(row)
        for key, found in logs.items():
            if all(log.row.ok for log in found):
                self._operation(key, found)
        for job, rows in outputs.items():
            if job in self.jobs:
                self._output(self.jobs[job], rows)

    def _log(self, row: Row) -> _Log:
        if row.text("order") and not row.is_empty("order"):
            row.note("order", "not used, as the row is about a job; give an order its own row")
        week = self.instance.start
        start = None if row.is_empty("start") else row.minute("start", week, rule=LATEST)
        end, expected = row.end_or_duration(start, week, LATEST), None
        if not row.is_empty("expected_end"):
            expected = row.end("expected_end", start, week, LATEST)
        for column, minute in (("start", start), ("end", end), ("expected_end", expected)):
            if minute is not None and row.ok:
                self._question(row, column, minute, start)
        return _Log(row, start and max(start, 0), end, expected)

    def _question(self, row: Row, column: str, minute: int, start: int | None) -> None:
        """Refuse a time that cannot be true."""
        typed = quoted(row.text(column) or row.text("duration"))
        began = f"the week's start, {moment(self.instance.start, 0)}"
        if minute > self.now and column != "expected_end":
            advice = "; leave it empty, or give it as expected_end" if column == "end" else ""
            now = moment(self.instance.start, self.now)
            row.refuse(column, f"{typed} is after now, {now}{advice}")
        elif column != "start" and start is not None and minute <= start:
            row.refuse(column, f"{typed} is not after the start")
        elif minute < -DAY or (column != "start" and minute <= 0):
            row.refuse(column, f"{typed} is before {began}; give what it made as stock")
        elif minute < 0:
            row.note(column, f"{typed} is {-minute:,} minutes before {began}, and counts as that")
        elif row.text(column):
            note_other_clock(row, column, minute, self.instance)

    def _operation(self, key: tuple[str, str], logs: list[_Log]) -> None:
        """Make one operation of its rows: from the first start to the last end."""
        logs.sort(key=lambda log: (log.end or 0) if log.start is None else log.start)
        what = f"job {quoted(key[0])} at {key[1]}"
        for earlier, log in pairwise(logs):
            if not _can_follow(earlier, log):
                given = f"{what} is already given in row {earlier.row.number}"
                log.row.refuse("job", f"{given}, with times that overlap these; keep the right row")
        starts = [log.start for log in logs if log.start is not None]
        ends = [log.end for log in logs if log.end is not None]
        expected = [log for log in logs if log.expected_end is not None]
        if starts:
            self.times["start"][key] = starts[0]
        if len(set(starts)) > 1:
            logs[-1].row.note(None, f"{what} has several rows, and runs from the first to the last")
        if ends and not (starts and starts[-1] >= ends[-1]):
            self.times["end"][key] = ends[-1]
            for log in expected:
                log.row.note("expected_end", "not used, as the operation has ended")
        elif expected:
            self.times["expected_end"][key] = expected[-1].expected_end or 0
        elif ends:  # taken up again, and still running: the pauses come on top of its minutes
            stage = [stage.name for stage in self.instance.stages].index(key[1])
            worked = sum(end - start for start, end in set(zip(starts, ends, strict=False)))
            left = self.jobs[key[0]].minutes[stage] - worked
            self.times["expected_end"][key] = max(starts[-1] + left, self.now + 1)

    def _order(self, row: Row) -> None:
        order = row.name("order", self.orders)
        if not row.is_empty("start"):
            start = row.minute("start", self.instance.start, rule=LATEST)
            if row.ok:
                self._question(row, "start", start, None)
            start = max(start, 0)
            earlier = self.order_starts.setdefault(order, start)
            if row.ok and earlier != start:
                row.note("start", f"order {quoted(order)} has several starts; the first counts")
                self.order_starts[order] = min(earlier, start)
        for column in filter(row.text, ("end", "expected_end", "duration", "quantity")):
            row.note(column, "not used, as only an order's start counts")

    def _not_begun(self, row: Row, of_job: bool) -> None:
        column, known = ("job", self.jobs) if of_job else ("order", self.orders)
        if (name := row.name(column)) not in known:
            row.note(column, f"not used, as the instance has no {column} {quoted(name)}")
        elif not of_job:
            self.orders_not_begun.add(name)
        elif row.is_empty("stage"):
            self.not_begun.add((name, self.instance.stages[0].name))
        else:
            self.not_begun.add((name, row.name("stage", self.stages)))

    def _is_news(self, row: Row) -> bool:
        """Whether a row with a quantity and no times says what the job really made."""
        job = self.jobs.get(row.name("job"))
        if job is None or row.is_empty("stage"):
            return True
        planned = job.output.get(row.text("product"), sum(job.output.values()))
        is_downgrade = not row.is_empty("product") and row.text("product") not in job.output
        return is_downgrade or row.quantity("quantity") not in (0, planned)

    def _note_lone_product(self, row: Row) -> None:
        job = self.jobs.get(row.text("job"))
        if job and row.text("product") not in job.output:
            row.note("product", "not used, as the row gives no quantity of it")

    def _output(self, job: Job, rows: list[Row]) -> None:
        """What the job made: the sum of its rows at the last stage, or with no stage."""
        last, planned = self.instance.stages[-1].name, sum(job.output.values())
        made: dict[str, Quantity] = {}
        seen, is_schedule = set(), rows[0].table.has("start_clock") or self.from_schedule
        for row in rows:
            quantity, named = row.quantity("quantity"), not row.is_empty("product")
            content = tuple(map(row.text, ("stage", *TIMES, "product", "quantity")))
            if not row.is_empty("stage") and row.name("stage", self.stages) != last:
                if quantity != planned:
                    row.note("quantity", f"not used, as a job's output is its quantity at {last}")
            elif content in seen:
                row.note("quantity", "this repeats an earlier row, and counts once")
            elif not named and quantity == planned and (len(job.output) != 1 or is_schedule):
                continue  # the planned total, which says nothing new
            elif not named and len(job.output) != 1:
                row.refuse(
                    "quantity",
                    f"job {quoted(job.name)} is planned to make {len(job.output)} products; give "
                    "each a row of its own, with a column product",
                )
            else:
                product = row.name("product") if named else next(iter(job.output))
                made[product] = made.get(product, 0) + quantity
            seen.add(content)
        self._question_size(job, sum(made.values()), rows[-1])
        if made and self._is_running(job):
            if made != job.output:
                advice = "give its end or its expected_end beside it"
                rows[-1].note("quantity", f"not used, as the job is still running; {advice}")
        elif made:
            self.made[job.name] = self._with_unlisted(job, made, rows[-1])

    def _question_size(self, job: Job, made: Quantity, row: Row) -> None:
        """Refuse, or else note, an output that seems to be in another unit than the plan."""
        planned, unit = sum(job.output.values()), row.stated("quantity").amount
        if made and planned and max(made / planned, planned / made) > DOUBTFUL_RATIO:
            doubt = f"job {quoted(job.name)} made {made:,}, against {planned:,} planned"
            if unit not in ("", "t") or (unit and made < planned / 500):
                row.refuse("quantity", f"{doubt}; give it in the instance's unit, not in {unit}")
            elif made > planned:
                row.note("quantity", f"{doubt}; is it in the instance's unit?")

    def _is_running(self, job: Job) -> bool:
        """Whether its cast has begun and cannot have ended, so that a quantity is only a part."""
        key = job.name, self.instance.stages[-1].name
        if key in self.times["end"] or key in self.times["expected_end"]:
            return False
        return key in self.times["start"] and self.times["start"][key] + job.minutes[-1] > self.now

    def _with_unlisted(self, job: Job, made: dict[str, Quantity], row: Row) -> dict[str, Quantity]:
        """A planned product with no row is gone after a downgrade, and otherwise as planned."""
        unlisted = {p: quantity for p, quantity in job.output.items() if quantity and p not in made}
        is_downgrade = not made.keys() <= job.output.keys()
        if unlisted:
            taken = "none" if is_downgrade else "as much as planned"
            row.note(
                "product",
                f"job {quoted(job.name)} has no row for {first_few(list(unlisted))}, so it counts "
                f"as having made {taken} of that",
            )
        return made if is_downgrade else unlisted | made


def _can_follow(earlier: _Log, log: _Log) -> bool:
    """Whether two rows of one operation repeat each other, complete each other, or lie apart."""
    if (earlier.start, earlier.end) == (log.start, log.end):
        return True
    if earlier.end is None:
        return log.start in (None, earlier.start)
    return log.start is not None and (
        log.start >= earlier.end or (log.start, log.end) == (earlier.start, None)
    )
