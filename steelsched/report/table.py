"""A table of formatted cells, and its forms for the terminal, Markdown and LaTeX."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import groupby
from textwrap import fill

from steelsched.report.wording import printable

TERMINAL_WIDTH = 100
WIDEST_TABLE = 120
GAP = "  "
PROSE = 60  # letters: a column with longer cells gets room to wrap
SHRINK_TO_FIT = r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}"
LATEX = {
    **{special: "\\" + special for special in "&%$#_{}"},
    **{special: "{" + special + "}" for special in "[]*"},  # would be read as arguments of \\
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "±": r"$\pm$",
    "\ufffd": "?",
}


@dataclass(frozen=True)
class ReportColumn:
    """A heading. Neighbours with the same `group` share it as a heading above their own."""

    title: str
    numeric: bool = False
    group: str = ""

    @property
    def full_title(self) -> str:
        return f"{self.group}, {self.title}" if self.group else self.title


@dataclass(frozen=True)
class ReportTable:
    """Cells are plain text, escaped only on the way out. `name` is the stem of exported files."""

    name: str
    title: str
    columns: Sequence[ReportColumn]
    rows: Sequence[Sequence[str]]
    note: str = ""

    @property
    def groups(self) -> list[tuple[str, int]]:
        """The upper headings and the columns that each spans; empty if there are none."""
        if not any(column.group for column in self.columns):
            return []
        return [(group, len(list(run))) for group, run in groupby(c.group for c in self.columns)]

    @property
    def css_classes(self) -> list[str]:
        """Each column's classes on a page: whether it has numbers or prose, and starts a group."""
        classes = []
        for i, column in enumerate(self.columns):
            prose = not column.numeric and any(len(row[i]) > PROSE for row in self.rows)
            first = column.group and (i == 0 or self.columns[i - 1].group != column.group)
            flags = {"number": column.numeric, "prose": prose, "first": first}
            classes.append(" ".join(name for name, holds in flags.items() if holds))
        return classes

    def files(self) -> dict[str, bytes]:
        return {
            f"tables/{self.name}.md": self.markdown().encode(),
            f"tables/{self.name}.tex": self.latex().encode(),
        }

    def text(self) -> str:
        """The table for a terminal. One that is too wide is printed a column group at a time."""
        every = range(len(self.columns))
        blocks = [self._block(every)]
        if self.groups and max(map(len, blocks[0].splitlines())) > WIDEST_TABLE:
            blocks = [
                self._block([i for i in every if self.columns[i].group in ("", group)])
                for group, _ in self.groups
                if group
            ]
        note = fill(self.note, TERMINAL_WIDTH, break_on_hyphens=False)
        return "\n".join([self.title, "\n\n".join(blocks), note]).strip()

    def _block(self, chosen: Sequence[int]) -> str:
        columns = [self.columns[i] for i in chosen]
        lines = [[c.title for c in columns], *([row[i] for i in chosen] for row in self.rows)]
        lines = [list(map(printable, line)) for line in lines]
        widths = [max(len(line[i]) for line in lines) for i in range(len(columns))]
        above = []
        for group, run in groupby(range(len(columns)), lambda i: columns[i].group):
            spanned = list(run)
            room = len(GAP.join(" " * widths[i] for i in spanned))
            widths[spanned[0]] += max(0, len(group) - room)
            above.append(group.center(room))
        lines.insert(1, ["-" * width for width in widths])
        body = [
            GAP.join(
                cell.rjust(width) if column.numeric else cell.ljust(width)
                for cell, width, column in zip(line, widths, columns, strict=True)
            )
            for line in lines
        ]
        return "\n".join(line.rstrip() for line in [GAP.join(above), *body] if line.strip())

    def markdown(self) -> str:
        def line(cells: Sequence[str]) -> str:
            return f"| {' | '.join(map(escape_markdown, cells))} |"

        rule = f"|{'|'.join('--:' if c.numeric else '---' for c in self.columns)}|"
        body = [line([c.full_title for c in self.columns]), rule, *map(line, self.rows)]
        parts = [f"**{escape_markdown(self.title)}**", "\n".join(body), escape_markdown(self.note)]
        return "\n\n".join(parts).rstrip() + "\n"

    def latex(self) -> str:
        """A booktabs table. Columns of long text wrap, and a long table runs over pages."""

        def line(cells: Sequence[str], escape: Callable[[str], str] = escape_latex) -> str:
            return " & ".join(map(escape, cells)) + r" \\"

        layout = "".join(map(self._latex_column, range(len(self.columns))))
        head = [r"\toprule", line([c.title for c in self.columns]), r"\midrule"]
        if self.groups:
            spans = [rf"\multicolumn{{{n}}}{{c}}{{{escape_latex(g)}}}" for g, n in self.groups]
            head.insert(1, line(spans, str))
        body = [*map(line, self.rows), r"\bottomrule"]
        caption = escape_latex(f"{self.title}. {self.note}".strip())
        caption = rf"\caption{{{caption}}}\label{{tab:{self.name}}}"
        if len(self.rows) > 40 or any(len(cell) > 200 for row in self.rows for cell in row):
            lines = [
                r"% Needs \usepackage{booktabs,longtable}",
                rf"\begin{{longtable}}{{{layout}}}",
            ]
            lines += [caption + r" \\", *head, r"\endfirsthead", *head, r"\endhead", *body]
            lines += [r"\end{longtable}"]
        else:
            lines = [r"% Needs \usepackage{booktabs,graphicx}", r"\begin{table}"]
            lines += [r"\centering\footnotesize", caption, SHRINK_TO_FIT + "{%"]
            lines += [rf"\begin{{tabular}}{{{layout}}}", *head, *body]
            lines += [r"\end{tabular}}", r"\end{table}"]
        return "\n".join(lines) + "\n"

    def _latex_column(self, index: int) -> str:
        if self.columns[index].numeric:
            return "r"
        return r"p{0.33\linewidth}" if any(len(row[index]) > 40 for row in self.rows) else "l"


def escape_markdown(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|&~$]", r"\\\g<0>", printable(text))


def escape_latex(text: str) -> str:
    escaped = "".join(LATEX.get(letter, letter) for letter in printable(text))
    return re.sub(r"-(?=-)", "-{}", escaped)  # two hyphens would be set as a dash
