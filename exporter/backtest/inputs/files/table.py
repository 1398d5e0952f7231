"""Finds the table in a CSV file: its delimiter, its header and its cells."""

import re
from array import array
from collections.abc import Sequence
from dataclasses import dataclass

from exporter.backtest.diagnostics import InputError, Notes
from exporter.backtest.inputs.files import influx, numbers
from exporter.backtest.inputs.files.content import MAX_CELLS, MAX_SERIES, too_many
from exporter.backtest.inputs.files.header import find_header, is_time_name
from exporter.backtest.inputs.files.hints import Hints
from exporter.backtest.inputs.files.rows import (
    HEAD_COLUMNS,
    Line,
    NumberedRows,
    read_head,
    read_rows,
)
from exporter.backtest.inputs.files.times import Kind, kind_of
from exporter.text import counted

DELIMITERS = "\t;|,"
"""The comma is last, because it also splits a number in a file that has another delimiter."""


@dataclass(frozen=True)
class Table:
    names: list[str]
    """Empty strings if there is no header."""
    columns: list[list[str]]
    lines: Sequence[int]
    """The line on which each row begins."""
    delimiter: str

    def title(self, column: int) -> str:
        return self.names[column] or f"column {column + 1}"


def read(content: bytes, hints: Hints, notes: Notes) -> Table:
    if content.count(b"\n") > MAX_CELLS:
        raise too_many(MAX_CELLS, "cells")
    delimiter, head = _find_delimiter(content, hints)
    if content.count(delimiter.encode()) > MAX_CELLS:
        raise too_many(MAX_CELLS, "cells")
    rows = read_rows(content, delimiter)
    if influx.is_flux(head) and not hints.chooses_columns:
        return _fill(influx.plain_rows(rows, notes), influx.COLUMNS, delimiter, notes)
    names, first_line = find_header(head, hints)
    if len(names) > MAX_SERIES + 1:
        raise too_many(MAX_SERIES, "series")
    body = ((line, cells) for line, cells in rows if line >= first_line)
    return _fill(body, names, delimiter, notes)


def _find_delimiter(content: bytes, hints: Hints) -> tuple[str, list[Line]]:
    """The delimiter, and the first rows as it splits them."""
    declared = re.match(rb'"?sep=([^\n\x80-\xff"])', content, re.IGNORECASE)
    candidates = hints.delimiter or (declared[1].decode() if declared else DELIMITERS)
    heads = {delimiter: read_head(content, delimiter) for delimiter in candidates}
    fitness = {delimiter: _fitness(head, hints) for delimiter, head in heads.items()}
    if candidates == DELIMITERS and not any(fitness.values()):
        # Spaces split dates and names too, so they are tried only when all else fails.
        return " ", read_head(content, " ")
    best = max(fitness, key=fitness.__getitem__)
    return best, heads[best]


def _fitness(head: list[Line], hints: Hints) -> int:
    """How many rows, split one way, look like data or like a header."""
    fitness = 0
    for line in head:
        cells = line.cells[:HEAD_COLUMNS]
        if len(cells) < 2:
            continue
        has_date = any(kind_of(cell, hints) == Kind.DATE for cell in cells)
        values = sum(numbers.is_blank(cell) or bool(numbers.glance(cell)) for cell in cells)
        if has_date or values > 1:
            fitness += 1
        if any(map(is_time_name, cells)):
            fitness += 1
    return fitness


def _fill(rows: NumberedRows, names: list[str], delimiter: str, notes: Notes) -> Table:
    width = len(names)
    cells: list[str] = []
    lines, long, short = array("i"), array("i"), array("i")
    for line, row in rows:
        if len(row) != width:
            if "".join(row[width:]).strip():
                long.append(line)
                continue
            if any(names[len(row) :]) and len(row) > 1:
                short.append(line)
            row = (row + [""] * width)[:width]
        cells += row
        lines.append(line)
        if len(cells) > MAX_CELLS:
            raise too_many(MAX_CELLS, "cells")
    expected = f"the table has {counted(width, 'column')}"
    if len(long) > len(lines):
        cause = "quote cells that hold the delimiter, or give --delimiter"
        raise InputError(f"line {long[0]}: {expected}, and most rows have more; {cause}")
    if not lines:
        raise InputError("has a header but no rows")
    if long:
        notes.about_lines(long, f"{expected}, and this row has more; it is left out")
    if short:
        notes.about_lines(short, f"{expected}, and this row has fewer; the last are taken as blank")
    return Table(names, [cells[column::width] for column in range(width)], lines, delimiter)
