"""The model that scores a query from recent history while its full history is replayed.

A few hours tell a detector nothing of the morning's rise or the nightly job, and wider bands do
not mend that. So it may not flag a value that the series also had at this hour in the last week,
nor page on one that it had at any hour of the last day.
"""

import math
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import msgspec
import numpy as np

from detectors.durations import DAY, HOUR, MINUTE, Duration
from detectors.verdicts import Floats, Rows
from exporter.alerting.timing import SEVERE_SCORE, Span
from exporter.config.values import Limit
from exporter.live.job import Job
from exporter.scoring.admission import Runs
from exporter.source.client import Client
from exporter.source.ranges import tick_at
from exporter.source.reply import Batch
from exporter.source.walk import walk

HISTORY, FEWEST_STEPS = 6 * HOUR, 160
"""It learns this many seconds, or this many steps if that is more."""
DAYS, MARGIN = 7, HOUR
"""The usual range is taken from so many days, and so far to either side of this time of day."""
RENEW_AFTER = 30 * MINUTE

Ranges = dict[bytes, tuple[float, float]]
"""By a series' key, its lowest and highest value."""


def history(step: float) -> float:
    return max(HISTORY, FEWEST_STEPS * step)


def job_for(job: Job) -> Job:
    query = msgspec.structs.replace(job.query, history=Duration(history(job.query.step)))
    if query.missing == "auto":  # A few hours do not tell a steady series from a nightly job.
        query = msgspec.structs.replace(query, missing="ignore")
    # Nor do they tell a filling disk from its nightly backup.
    query = msgspec.structs.replace(query, limit=Limit())
    return replace(job, query=query, provisional=True)


def earlier_hours(now: float) -> list[Span]:
    """The start and end of the stretches that give the usual range, yesterday's first."""
    days_ago = [now - day * DAY for day in range(1, DAYS + 1)]
    return [(then - MARGIN, then + RENEW_AFTER + MARGIN) for then in days_ago]


def rest_of_last_day(now: float) -> list[Span]:
    """The last day without its newest hours, where a fault that is going on would excuse itself."""
    return [(now - DAY, now - HISTORY)]


def excuse(rows: Rows, lowest: Floats, highest: Floats) -> None:
    """Widen each row's band to take in a range, and cap its score by how far out the value is.

    The cap is 1 at the range's edge, and rises with the square of the distance from the expected
    value. So a value just outside the range can warn, but only one well outside it can page.
    """
    value, expected = rows["value"], rows["expected"]
    edge = np.where(value > expected, highest, lowest)
    with np.errstate(all="ignore"):
        share = np.where(value == expected, 0.0, (value - expected) / (edge - expected))
        capped = np.minimum(rows["score"], share**2)
    # Otherwise there is no range, or all of it lies on the other side of the expected value.
    applies = (share >= 0) & ~np.isnan(edge)
    rows["score"] = np.where(applies, capped, rows["score"])
    rows["lower"] = np.where(lowest < rows["lower"], lowest, rows["lower"])
    rows["upper"] = np.where(highest > rows["upper"], highest, rows["upper"])


def withhold_page(rows: Rows, lowest: Floats, highest: Floats) -> None:
    """Cap the score of each row whose value is within a range, so that it can only warn."""
    within = (lowest <= rows["value"]) & (rows["value"] <= highest)
    rows["score"] = np.where(within, np.minimum(rows["score"], SEVERE_SCORE), rows["score"])


@dataclass(frozen=True)
class Guard:
    """A range that each series had in the past, and what it does to the verdicts."""

    stretches: Callable[[float], list[Span]]
    """Gives the times to take the range from, for a present time."""
    finest_step: float
    soften: Callable[[Rows, Floats, Floats], None]
    """Changes rows in place, given the lowest and the highest value for each."""


GUARDS = (
    # What is shorter than five minutes cannot raise an alert.
    Guard(earlier_hours, 5 * MINUTE, excuse),
    # Hourly samples find the levels at which a series stayed, and few of its spikes.
    Guard(rest_of_last_day, HOUR, withhold_page),
)


class UsualRanges:
    """Each series' range for each guard. One thread fetches them."""

    def __init__(self) -> None:
        self.fetched = threading.Event()
        """Set once they have been asked for, even in vain."""
        self._ranges: dict[Guard, Ranges] = {}

    def fetch(self, job: Job, now: float, ended: threading.Event) -> None:
        """Raises SourceError. The days fetched until then are used all the same."""
        fresh: dict[Guard, Ranges] = {guard: {} for guard in GUARDS}
        if not any(self._ranges.values()):
            self._ranges = fresh
        client = Client(job.prometheus)
        try:
            for guard, ranges in fresh.items():
                step = max(job.query.step, guard.finest_step)
                query = job.query.at_step(step)
                for start, end in guard.stretches(now - query.delay):
                    for batch, _ in walk(client, query, tick_at(start, step), tick_at(end, step)):
                        _widen(ranges, batch)
                        if ended.is_set():
                            return
            self._ranges = fresh
        finally:
            self.fetched.set()
            client.close()

    def apply(self, rows: Rows, runs: Runs, key_of_slot: Mapping[int, bytes]) -> None:
        """A series that is too young to have a range keeps its verdicts."""
        keys = [key_of_slot[slot] for slot in runs["slot"].tolist()]
        for guard, ranges in self._ranges.items():
            by_series = [ranges.get(key, (math.nan, math.nan)) for key in keys]
            by_row = np.repeat(np.reshape(by_series, (-1, 2)), runs["stop"] - runs["start"], axis=0)
            guard.soften(rows, *by_row.T)


def _widen(ranges: Ranges, batch: Batch) -> None:
    values = np.where(np.isfinite(batch.values), batch.values, np.nan)
    filled = np.flatnonzero(np.diff(batch.offsets))
    starts = batch.offsets[filled]
    lows, highs = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
    for series, low, high in zip(filled.tolist(), lows.tolist(), highs.tolist(), strict=True):
        if not math.isnan(low):
            key = batch.keys[series]
            earlier_low, earlier_high = ranges.get(key, (low, high))
            ranges[key] = min(low, earlier_low), max(high, earlier_high)
