"""Reads changeovers: a row for each pair of grades, or grids with grades down and across."""

import re
from collections.abc import Iterator, Sequence

from steelsched import limits
from steelsched.files.formats.instance.common import require_at_most
from steelsched.files.formats.instance.grids import (
    CHANGEOVER_COLUMNS,
    ChangeoverCell,
    grid_cells,
    stage_named,
)
from steelsched.files.tabular.header import Header, Wanted, find_header, suggestions
from steelsched.files.tabular.source import Source
from steelsched.files.tabular.table import Table
from steelsched.model import Changeover
from steelsched.phrases import quoted

_PER_STAGE = re.compile(r"changeovers?[\s_\-.(]+(.+?)\)?|(.+?)[\s_\-.]+changeovers?", re.IGNORECASE)


def read_changeovers(source: Source, stages: Sequence[str]) -> tuple[Changeover, ...]:
    """Those of the table `changeovers`, and of any table such as `changeovers CC`."""
    tables: dict[str, str | None] = {"changeovers": None}
    for name in source.names:
        if (found := _PER_STAGE.fullmatch(name)) and (
            stage := stage_named(found[1] or found[2], stages)
        ):
            tables[name] = stage
    firsts: dict[tuple[str, str | None, str], ChangeoverCell] = {}
    for name, stage in tables.items():
        for row, column, given in _cells(source, name, stage, stages):
            key = given.stage, given.from_grade, given.to_grade
            first, _, earlier = firsts.setdefault(key, (row, column, given))
            if earlier.minutes != given.minutes:
                since = quoted(given.from_grade) if given.from_grade else "minute 0"
                file = "" if first.table.file == row.table.file else f" of {first.table.file}"
                row.refuse(
                    column,
                    f"{since} to {quoted(given.to_grade)} at {given.stage} takes {given.minutes:,} "
                    f"minutes here, but {earlier.minutes:,} in row {first.number}{file}",
                )
            require_at_most(row.table, len(firsts), limits.MAX_CHANGEOVERS, "changeovers")
    return tuple(changeover for _, _, changeover in firsts.values())


def _cells(
    source: Source, name: str, stage: str | None, stages: Sequence[str]
) -> Iterator[ChangeoverCell]:
    required = CHANGEOVER_COLUMNS[1:] if stage else CHANGEOVER_COLUMNS
    wanted = source.wanted(name, required, ["stage"] if stage else [])
    if (sheet := source.sheet(name, wanted)) is None or not stages:
        return
    blank = Table(sheet, source.problems, source.conventions, ok=True)
    if sheet.rows and not _is_list(find_header(sheet.rows, wanted), wanted):
        yield from grid_cells(blank, stage or (stages[0] if len(stages) == 1 else None), stages)
        return
    for row in source.laid_out(name, sheet, wanted):
        at = (
            stage
            if stage and not row.text("stage")
            else row.name("stage", stages, "the stages table")
        )
        since = row.name("from") if row.text("from") else None
        to = row.name("to")
        if row.is_empty("minutes"):
            continue
        minutes = row.duration("minutes")
        if row.ok:
            yield row, "minutes", Changeover(at, since, to, minutes)


def _is_list(header: Header, wanted: Wanted) -> bool:
    """Whether the header has, in our words or others, two of from, to and minutes."""
    columns = CHANGEOVER_COLUMNS[1:]
    missing = header.missing(columns)
    likely = suggestions(missing, header.spare(), wanted.synonyms)
    return len(missing) - len(likely) <= 1 or bool(wanted.renamed)
