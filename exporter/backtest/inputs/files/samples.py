"""Puts a file's samples in order, each time once."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from detectors.verdicts import Floats, Indices
from exporter.backtest.diagnostics import Notes
from exporter.backtest.inputs.files.content import MAX_SERIES, too_many
from exporter.backtest.inputs.files.times import EARLIEST, LATEST
from exporter.backtest.inputs.recording import Recording
from exporter.iterables import group_by
from exporter.text import counted

LEAST_GAP = 0.001
"""Seconds. Times are read to the millisecond."""
SEPARATE_LEVELS = 3.0
"""Rows belong to several series if neighbours differ so many times more than rows a time apart."""


class SeriesPart(NamedTuple):
    """Samples as a file gives them. A series may come in several parts, in any order."""

    number: int
    """Its place among the file's parts, from 1."""
    name: str
    labels: dict[str, str]
    timestamps: Floats
    values: Floats


def join(parts: Iterable[SeriesPart], notes: Notes) -> Iterator[Recording]:
    """A series for each name."""
    by_name = group_by(parts, lambda part: part.name)
    if len(by_name) > MAX_SERIES:
        raise too_many(MAX_SERIES, "series")
    for name, parts in by_name.items():
        timestamps = np.concatenate([part.timestamps for part in parts])
        timestamps[(timestamps < EARLIEST) | (timestamps >= LATEST)] = np.nan
        values = np.concatenate([part.values for part in parts])
        kept, _ = in_order(timestamps, values)
        if lost := len(values) - len(kept):
            cause = "repeated, unreadable or not finite"
            notes.warn(f"series {parts[0].number}: {counted(lost, 'sample')} left out as {cause}")
        yield Recording(name, timestamps[kept], values[kept], parts[0].labels)


def in_order(timestamps: Floats, values: Floats) -> tuple[Indices, Indices]:
    """The places of the samples to keep, oldest first, and of those that contradict one.

    As in the sidecar, the first finite sample at a time is the one that counts.
    """
    usable = np.flatnonzero(np.isfinite(timestamps) & np.isfinite(values))
    _, first, time_of = np.unique(timestamps[usable], return_index=True, return_inverse=True)
    kept = usable[first]
    return kept, usable[values[usable] != values[kept][time_of]]


def spread_cut_times(timestamps: Floats, values: Floats, precision: float) -> Floats | None:
    """The rows that share a time, spaced evenly over the `precision` seconds that it stands for.

    None unless the times look cut short: they are in order, mostly move on by just `precision`, and
    the values do not take turns between several levels, as those of several series would.
    """
    gaps = np.diff(timestamps)
    moves = gaps[gaps != 0]
    if not len(moves) or moves.min() < precision or np.median(moves) != precision:
        return None
    _, firsts, time_of, sharing = np.unique(
        timestamps, return_index=True, return_inverse=True, return_counts=True
    )
    if precision / sharing.max() < LEAST_GAP or _take_turns(values, int(np.median(sharing))):
        return None
    places = np.arange(len(timestamps)) - firsts[time_of]
    spread: Floats = np.round(timestamps + precision * places / sharing[time_of], 3)
    return spread


def _take_turns(values: Floats, series: int) -> bool:
    """Whether values differ far more from the next than from the one `series` rows on."""
    values = np.where(np.isfinite(values), values, np.nan)
    to_next, to_own_next = (np.abs(values[lag:] - values[:-lag]) for lag in (1, series))
    if np.isnan(to_next).all() or np.isnan(to_own_next).all():
        return False
    return bool(np.nanmedian(to_next) > SEPARATE_LEVELS * np.nanmedian(to_own_next))
