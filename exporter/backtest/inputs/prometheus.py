"""Fetches a past range from Prometheus."""

from collections.abc import Iterable, Iterator

import numpy as np

from detectors.base import find_usable
from detectors.verdicts import Floats
from exporter.backtest.diagnostics import InputError
from exporter.config.schema import Query
from exporter.scoring.labels import Series
from exporter.scoring.roster import Roster
from exporter.source.client import Client
from exporter.source.reply import Batch
from exporter.source.walk import PassedOver, walk

TRIES = 7
MAX_GATHERED = 20_000_000
"""Samples of one query that --offline holds in memory."""

Piece = tuple[Batch, float]


def pieces(
    client: Client, query: Query, first: int, last: int, passed_over: PassedOver | None = None
) -> Iterator[Piece]:
    """`walk`, with the patience of a command that would have to start again from nothing."""
    return walk(client, query, first, last, passed_over=passed_over, tries=TRIES)


def gather(
    fetched: Iterable[Piece], roster: Roster, most: int
) -> list[tuple[Series, Floats, Floats]]:
    """Each series that the roster accepts, whole, with its timestamps and values."""
    parts: dict[int, list[Floats]] = {}
    count = 0
    for batch, _ in fetched:
        if (count := count + len(batch.values)) > MAX_GATHERED:
            raise InputError(f"--offline takes up to {MAX_GATHERED:,} samples; shorten the range")
        roster.dropped["histogram"] += batch.histograms
        slots = roster.fill(batch.keys, most)
        samples = np.split(np.array([batch.timestamps, batch.values]), batch.offsets[1:], axis=1)
        for index in np.flatnonzero(slots >= 0).tolist():
            parts.setdefault(int(slots[index]), []).append(samples[index])
    gathered = []
    for slot, series in enumerate(roster.series):
        timestamps, values = np.hstack(parts.pop(slot))
        usable = find_usable(timestamps, values)
        if series and usable.sum() > 1:
            gathered.append((series, timestamps[usable], values[usable]))
    return gathered
