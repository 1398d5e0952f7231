"""The series in a CSV file: one for each column of values, and each name in a series column."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from detectors.durations import MINUTE
from detectors.verdicts import Floats, Indices
from exporter.backtest.diagnostics import InputError, Notes, listed, quoted
from exporter.backtest.inputs.files import numbers, times
from exporter.backtest.inputs.files import table as tables
from exporter.backtest.inputs.files.groups import MANY_REPEATS, Group, find_keys, split
from exporter.backtest.inputs.files.header import is_time_name
from exporter.backtest.inputs.files.hints import Hints
from exporter.backtest.inputs.files.roles import TRUTHS, Roles, assign, is_generic
from exporter.backtest.inputs.files.rows import tidy
from exporter.backtest.inputs.files.samples import in_order, spread_cut_times
from exporter.backtest.inputs.files.table import Table
from exporter.backtest.inputs.recording import Recording, labels_in
from exporter.backtest.replay.accuracy import Flags

FEW_ROWS = 5
"""So few may repeat by accident even in a tiny file."""


def read(content: bytes, hints: Hints, notes: Notes) -> list[Recording]:
    """A series with nothing but `value` to go by has an empty name."""
    table = tables.read(content, hints, notes)
    roles = assign(table, hints)
    moments = _read_times(table, roles, hints, notes)
    timed_rows = np.flatnonzero(~np.isnan(moments.early))
    keys = find_keys(table, roles, moments.early, timed_rows, hints, notes)
    roles = replace(roles, values=[column for column in roles.values if column not in keys])
    unused = [n for n in roles.spare if n not in keys and not _is_one_text(table.columns[n])]
    if unused and not hints.columns:
        titles = [quoted(table.title(column)) for column in unused]
        notes.warn(f"not scored: {listed(titles)}; to choose columns, give --column")
    groups = split(table, roles, keys, moments, timed_rows)
    marked = None if roles.label is None else _read_labels(table, roles.label, timed_rows, notes)
    decimal_marks = _decimal_marks(table, roles, hints)
    recordings: list[Recording] = []
    times_were_cut = False
    for column in roles.values:
        about = notes.at(quoted(table.title(column)))
        try:
            values = _read_values(table, column, groups, decimal_marks[column], about)
        except InputError as error:
            about.refuse(str(error))
            continue
        needs_no_title = len(roles.values) == 1 and (keys or is_generic(table.names[column]))
        title = "" if needs_no_title else table.title(column)
        spread = [_spread_if_cut(group, values, moments.precision) for group in groups]
        times_were_cut |= any(spread)
        retimed = [new or old for new, old in zip(spread, groups, strict=True)]
        recordings += _record(table, retimed, title, values, marked, about)
    if times_were_cut:
        unit = "minute" if moments.precision == MINUTE else "second"
        notes.warn(
            f"times seem cut to whole {unit}s, as several rows share each; those rows are spaced "
            f"evenly over their {unit}. If they are of several series, give --series-column"
        )
    return recordings


def _is_one_text(cells: list[str]) -> bool:
    """Whether every row has the same words, such as the name of the account that was exported."""
    return len(set(cells)) == 1 and not numbers.glance(cells[0])


def _decimal_marks(table: Table, roles: Roles, hints: Hints) -> dict[int, str | None]:
    """For each column of values, its own mark or else the one that all the others show."""
    proven = {n: hints.decimal or numbers.proven_mark(table.columns[n]) for n in roles.values}
    shown = set(proven.values()) - {None}
    shared = shown.pop() if len(shown) == 1 else None
    return {column: mark or shared for column, mark in proven.items()}


def _spread_if_cut(group: Group, values: Floats, precision: float) -> Group | None:
    """The group with a time for each row, if it repeats times because they were cut short."""
    if np.count_nonzero(np.diff(group.timestamps) == 0) <= FEW_ROWS:
        return None
    _, clashes = in_order(group.timestamps, values[group.rows])
    if len(clashes) <= FEW_ROWS:
        return None
    spread = spread_cut_times(group.timestamps, values[group.rows], precision)
    return None if spread is None else replace(group, timestamps=spread)


def _read_times(table: Table, roles: Roles, hints: Hints, notes: Notes) -> times.Times:
    parts = [table.columns[column] for column in roles.time]
    cells = parts[0] if len(parts) == 1 else list(map(" ".join, zip(*parts, strict=True)))
    moments = times.read(cells, hints, notes)
    bad = []
    for row in np.flatnonzero(np.isnan(moments.early)).tolist():
        if not is_time_name(parts[0][row]):
            bad.append(row)
        elif [tidy(column[row]) for column in table.columns] != table.names:
            raise InputError(f"line {table.lines[row]} begins another table; give each a file")
    if bad:
        cause = f"{quoted(cells[bad[0]])} is not a time"
        if 2 * len(bad) > len(cells):
            advice = "spell the format out with --time-format, or give --time-column"
            raise InputError(f"line {table.lines[bad[0]]}: {cause}; {advice}")
        notes.about_lines([table.lines[row] for row in bad], f"{cause}; the row is left out")
    return moments


def _read_labels(table: Table, column: int, timed_rows: Indices, notes: Notes) -> Flags:
    cells = table.columns[column]
    truths = {cell: _truth(cell) for cell in set(cells)}
    unreadable = {cell for cell, truth in truths.items() if truth is None}
    if unreadable and (bad := [row for row in timed_rows.tolist() if cells[row] in unreadable]):
        cause = f"the label {quoted(cells[bad[0]])} is neither 0 nor 1; it is taken as 0"
        notes.about_lines([table.lines[row] for row in bad], cause)
    return np.array([bool(truths[cell]) for cell in cells])


def _truth(cell: str) -> bool | None:
    if numbers.is_blank(cell):
        return False
    if quantity := numbers.glance(cell):
        return {0.0: False, 1.0: True}.get(quantity.number)
    return TRUTHS.get(cell.strip().lower())


def _read_values(
    table: Table, column: int, groups: list[Group], mark: str | None, notes: Notes
) -> Floats:
    """By row. Each series is read apart, because each may have a unit of its own."""
    cells = table.columns[column]
    mark = mark or numbers.likely_mark(cells, table.delimiter, notes)
    values = np.full(len(cells), np.nan)
    unit_of_bad: dict[int, str] = {}
    converted = set()
    for group in groups:
        rows = group.rows.tolist()
        found = numbers.read([cells[row] for row in rows], mark)
        values[group.rows] = found.values
        for place in *found.unreadable, *np.flatnonzero(np.isinf(found.values)):
            unit_of_bad[rows[place]] = found.unit
        if found.converted:
            converted.add(found.unit or "plain numbers")
    if bad := sorted(unit_of_bad):
        cause = _why_unusable(cells[bad[0]], values[bad[0]], unit_of_bad[bad[0]])
        if len(bad) > np.isfinite(values).sum():
            raise InputError(f"line {table.lines[bad[0]]}: {cause}, and most others are no better")
        notes.about_lines([table.lines[row] for row in bad], f"{cause}; it is left out")
    if converted:
        notes.warn(f"the units vary, so all values are converted to {listed(sorted(converted))}")
    return values


def _why_unusable(cell: str, value: float, unit: str) -> str:
    if np.isinf(value):
        return f"{quoted(cell)} is not finite"
    if unit:
        return f"{quoted(cell)} is not a number in {unit}"
    if numbers.glance(cell):
        return f"{quoted(cell)} is not a plain number"
    return f"{quoted(cell)} is not a number"


def _record(
    table: Table,
    groups: list[Group],
    title: str,
    values: Floats,
    marked: Flags | None,
    notes: Notes,
) -> Iterator[Recording]:
    contradicting: list[int] = []
    for group in groups:
        name = f"{group.name} {title}".strip()
        kept, clashes = in_order(group.timestamps, values[group.rows])
        lines = [table.lines[row] for row in group.rows[clashes].tolist()]
        if len(lines) > max(FEW_ROWS, MANY_REPEATS * len(group.rows)):
            notes.refuse(
                f"line {min(lines)}: many times repeat with other values; if the rows are of "
                "several series, give --series-column, and otherwise save the times in full"
            )
            continue
        contradicting += lines
        rows = group.rows[kept]
        labelled = None if marked is None else marked[rows]
        samples, measure = (group.timestamps[kept], values[rows]), title if group.keys else ""
        yield Recording(name, *samples, labels_in(name), labelled, group.keys, measure)
    if contradicting:
        cause = "this time came before with another value, which is the one kept"
        notes.about_lines(sorted(contradicting), cause)
