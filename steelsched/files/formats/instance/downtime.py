"""Reads the windows in which a stage stands still."""

from collections.abc import Collection

from steelsched import limits
from steelsched.files.formats.instance.common import require_at_most
from steelsched.files.formats.settings import PlantSettings
from steelsched.files.tabular.source import Source
from steelsched.files.tabular.times import BEGINS, ENDS
from steelsched.model import Downtime
from steelsched.phrases import quoted

DOWNTIME_COLUMNS = ("stage", "start", "end")


def read_downtime(
    source: Source, settings: PlantSettings, stages: Collection[str]
) -> tuple[Downtime, ...]:
    table = source.table("downtime", DOWNTIME_COLUMNS, needed=False)
    require_at_most(table, len(table), limits.MAX_DOWNTIME, "windows")
    windows = []
    for row in table:
        start, end = settings.minute(row, "start", BEGINS), settings.minute(row, "end", ENDS)
        typed = f"{quoted(row.text('end'))}, before it starts at {quoted(row.text('start'))}"
        if row.ok and end < start:
            row.refuse("end", f"the window ends at {typed}")
        stage = row.name("stage", stages or None, "the stages table")
        if row.ok and end == start:
            row.note("end", "left out, as the window ends when it starts")
        elif row.ok and end <= 0:
            row.note("end", "left out, as the window is over by minute 0")
        elif row.ok:
            windows.append(Downtime(stage, max(start, 0), end))
    return tuple(windows)
