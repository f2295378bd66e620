"""Reads the windows in which a stage or a machine stands still."""

from collections.abc import Collection

from steelsched import limits
from steelsched.files.formats.settings import PlantSettings
from steelsched.files.tabular import dates
from steelsched.files.tabular.cells import fold, means_empty
from steelsched.files.tabular.source import Source
from steelsched.files.tabular.table import PLACE_COLUMNS, Row
from steelsched.files.tabular.time_column import BEGINS, ENDS
from steelsched.model import Downtime
from steelsched.phrases import first_few, quoted

DOWNTIME_COLUMNS = ("stage", "start", "end")
EVERYWHERE = ("", "all", "allstages", "any", "plant", "wholeplant", "alle")  # folded, as * is


def read_downtime(
    source: Source,
    settings: PlantSettings,
    stages: Collection[str],
    machines: Collection[str] = (),
    mills: Collection[str] = (),
) -> tuple[Downtime, ...]:
    """The windows. One that names no place is the whole plant's: all stages and mills stop."""
    places = [*stages, *machines, *mills] if stages else []
    ends = ("end", "duration")
    where = ("stage", *PLACE_COLUMNS) if machines or mills else ("stage",)
    table = source.table("downtime", ["start"], [*where, *ends], False, one_of=[where, ends])
    table.require_at_most(len(table), limits.MAX_DOWNTIME, "windows")
    windows = []
    for row in table:
        start, end = _window(row, settings)
        typed = row.text("stage")
        is_general = typed not in places and (fold(typed) in EVERYWHERE or means_empty(typed))
        if is_general and all(map(row.is_empty, PLACE_COLUMNS)):
            stopped = [*stages, *mills]
            row.note("stage", f"the row names no stage, so it stops {first_few(stopped)}")
        else:
            stopped = [row.place(places, only_stages=len(places) == len(stages))]
        if row.ok and end == start:
            row.note("end", "left out, as the window ends when it starts")
        elif row.ok and end <= 0:
            row.note("end", "left out, as the window is over by minute 0")
        elif row.ok:
            windows += [Downtime(place, max(start, 0), end) for place in stopped]
    return tuple(windows)


def _window(row: Row, settings: PlantSettings) -> tuple[int, int]:
    start = settings.minute(row, "start", BEGINS)
    if not settings.dates_readable:
        row.ok = False
    if not row.ok:
        return 0, 0
    end = row.end_or_duration(start, settings.start, ENDS)
    if end is None:
        return start, _open_end(row, start, settings)
    if row.ok and end < start:
        typed = f"{quoted(row.text('end'))}, before it starts at {quoted(row.text('start'))}"
        row.refuse("end", f"the window ends at {typed}")
    return start, end


def _open_end(row: Row, start: int, settings: PlantSettings) -> int:
    """The end of a stop that has none yet: the horizon."""
    text = row.text("start")
    parsed = dates.parse_date(text)
    is_bare_date = parsed.readings and not (parsed.has_time or getattr(text, "shows_time", False))
    if is_bare_date or row.is_empty("start"):
        row.refuse("end", "the stop can be of that day, or last to the horizon; give its end")
    elif start >= settings.horizon:
        row.note("end", "left out, as the stop has no end and begins after the horizon")
        row.ok = False
    else:
        row.note("end", "the stop has no end, so it lasts to the horizon; give one if it is known")
    return settings.horizon
