"""The rows of an edited operations table, and what they say of each job."""

from collections.abc import Mapping
from typing import NamedTuple

from steelsched.files.tabular import dates
from steelsched.files.tabular.table import Row
from steelsched.model import Instance, Operation
from steelsched.phrases import clock, moment, quoted

YES = ("yes", "y", "true", "1", "x", "pin", "pinned", "ja", "wahr", "oui", "vrai", "si", "sí", "✓")
NO = ("no", "n", "-", "false", "0", "nein", "falsch", "non", "faux")


class Entry(NamedTuple):
    """One operation as edited. Its end is taken to be the one from before the edit."""

    row: Row
    minutes: int
    start: int | None
    end: int | None
    is_pinned: bool

    @property
    def former_start(self) -> int | None:
        return self.start if self.end is None else self.end - self.minutes

    @property
    def is_changed(self) -> bool:
        return self.start != self.former_start


def read_entry(row: Row, minutes: int, instance: Instance) -> Entry:
    end = None if row.is_empty("end") else row.minute("end", instance.start)
    start = _start(row, None if end is None else end - minutes, instance)
    return Entry(row, minutes, start, end, _is_pinned(row))


def has_begun(entries: Mapping[int, Entry], now: int, free: int) -> bool:
    """Whether the job began before `now`, and was not merely given such a start to move it up.

    `entries` are by stage, and `free` is when the job before it left the first stage. A job that
    has begun may overrun, so its ends alone do not tell.
    """
    for stage, entry in entries.items():
        if entry.former_start is not None and entry.former_start < now:
            return True
        if entry.start is not None and entry.start < now and (stage or entry.start >= free):
            return True
    return False


def facts(entries: Mapping[int, Entry], now: int, instance: Instance) -> dict[int, Operation]:
    """The operations of a job that has begun. A start that was plainly changed is refused."""
    found = {}
    for stage, (row, minutes, start, end, _) in entries.items():
        twins = not row.text("start_clock") or (
            _shows(row, start, instance) and start == row.minute("start", instance.start)
        )
        if start is None or end is None or start > end or end - minutes < now <= start or not twins:
            began = f"began before the replan at {moment(instance.start, now)}"
            row.refuse("start", f"the job {began}, so its times cannot be changed")
        else:
            found[stage] = Operation(start, end)
    return found


def _start(row: Row, former: int | None, instance: Instance) -> int | None:
    """The minute in `start` or in `start_clock`: of the two, the one that was changed."""
    typed = None if row.is_empty("start") else row.minute("start", instance.start)
    if not row.ok or row.is_empty("start_clock"):
        return typed
    if _shows(row, typed, instance) or _shows(row, former, instance):
        return typed
    shown = row.minute("start_clock", instance.start)
    if row.ok and typed not in (None, former, shown):
        row.refuse(
            "start",
            f"this is {moment(instance.start, typed or 0)}, but start_clock is "
            f"{quoted(row.text('start_clock'))}; empty the one that is wrong",
        )
    return shown


def _shows(row: Row, minute: int | None, instance: Instance) -> bool:
    """Whether `start_clock` can be read as this minute, however a spreadsheet has written it."""
    time = None if minute is None else clock(instance.start, minute)
    readings = dates.parse_date(row.text("start_clock")).readings.values()
    return time is not None and (time in readings or time.replace(tzinfo=None) in readings)


def _is_pinned(row: Row) -> bool:
    typed = row.text("pinned")
    word = typed.casefold()
    if word and word not in (*YES, *NO):
        row.refuse("pinned", f"{quoted(typed)} is neither yes nor no; a pin's time goes in start")
    return word in YES
