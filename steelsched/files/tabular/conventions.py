"""What the user has stated about a set of tables, and where more can be stated."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import timedelta


@dataclass(frozen=True)
class Conventions:
    """The settings that decide values with two readings, and the user's own headings.

    `renamed` maps TABLE.COLUMN to a heading, and TABLE.table to the name of a file or sheet.
    `synonyms` has words that exports use for our names; they serve for suggestions only.
    Times and durations far beyond `horizon` are questioned.
    """

    decimal: str | None = None
    date_order: str | None = None
    due_time: timedelta | None = None
    encoding: str | None = None
    renamed: Mapping[str, str] = field(default_factory=dict)
    synonyms: Mapping[str, str] = field(default_factory=dict)
    horizon: int | None = None
    settings_file: str | None = None
    settings_delimiter: str = ","

    def advice(self, rewrite: str, setting: str, values: str) -> str:
        """How to remove a doubt: rewrite the cell, or give the setting if there is a place."""
        if self.settings_file is None:
            return rewrite
        return f"{rewrite}, or set {setting} to {values} in {self.settings_file}"
