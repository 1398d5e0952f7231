"""Tables on the terminal, and how their cells are spelled."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, tzinfo

import rich.table
from rich import box
from rich.console import Console
from rich.segment import Segment, Segments
from rich.text import Text

from exporter.text import printable

NOTHING = "-"
UNWRAPPED = 10_000
"""The width of a report that goes to a file or a pipe."""
_TIMES = ("Start", "Fires")
_WORDS = (
    *_TIMES,
    "Query",
    "Series",
    "Detector",
    "Reason",
    "Alert",
    "Severity",
    "Event",
    "Effect",
    "",
)
"""The headers of the columns that are not numbers."""

Cells = Sequence[str]


@dataclass(frozen=True)
class Table:
    title: str
    headers: Cells
    rows: Sequence[Cells]

    def show(self, console: Console) -> None:
        """Every cell is Text, because rich would read a plain string as markup."""
        if not self.rows:
            return
        console.print()
        console.print(Text(printable(self.title), "bold"))
        whole = self.drawn()
        width = console.measure(whole, options=console.options.update_width(UNWRAPPED)).maximum
        if width > console.width and "Series" in self.headers:
            self._show_with_series_below(console, self.headers.index("Series"))
        else:
            console.print(whole)

    def _show_with_series_below(self, console: Console, column: int) -> None:
        """A name that is folded into a narrow column cannot be read."""
        headers, *rows = ([*row[:column], *row[column + 1 :]] for row in (self.headers, *self.rows))
        lines = console.render_lines(Table("", headers, rows).drawn(wrap=False), pad=False)
        names = ["", "", *(row[column] for row in self.rows)]
        for line, name in zip(lines, names, strict=True):
            console.print(Segments([*line, Segment.line()]))
            if name:
                print_indented(console, "  ", name.replace('",', '", '))

    def drawn(self, *, wrap: bool = True) -> rich.table.Table:
        table = rich.table.Table(
            box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True
        )
        for header in self.headers:
            table.add_column(
                Text(printable(header)),
                justify="left" if header in _WORDS else "right",
                no_wrap=header in _TIMES or not wrap,
                overflow="fold",
            )
        for row in self.rows:
            table.add_row(*(Text(printable(cell)) for cell in row))
        return table


def print_indented(console: Console, lead: str, text: str) -> None:
    """Lines after the first begin under the text, not under what leads it."""
    lines = Text(printable(text)).wrap(console, max(console.width - len(lead), 10))
    for number, line in enumerate(lines):
        line.rstrip()
        console.print(Text(" " * len(lead) if number else lead) + line)


def report_console(*, stderr: bool = False, heeds_columns: bool = False) -> Console:
    """Where a report is printed. It takes any text, whatever the encoding.

    Scripts read some reports by the line, and a parent process may set COLUMNS unasked.
    """
    console = Console(stderr=stderr, highlight=False)
    if not console.is_terminal and not (heeds_columns and "COLUMNS" in os.environ):
        console.width = UNWRAPPED
    if hasattr(console.file, "reconfigure"):
        console.file.reconfigure(errors="backslashreplace")
    return console


def cut(which: str, top: int, count: int) -> str:
    """For the title of a list that shows only its top rows."""
    return f": the {which} {top} of {count:,} (see --top)" if count > top else ""


def moment(time: float, zone: tzinfo) -> str:
    return datetime.fromtimestamp(time, zone).strftime("%Y-%m-%d %H:%M:%S")


def figure(number: float | None) -> str:
    if number is None:
        return NOTHING
    return f"{number:,.{2 if number < 100 else 0}f}" if number < 1e6 else f"{number:.1e}"
