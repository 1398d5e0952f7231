"""What each series did on earlier days, and what that does to a provisional model's verdicts.

A few hours tell a detector nothing of the morning's rise or the nightly job, and they may hold
nothing but an outage. So a provisional model may not flag a value that the series also had at
this hour in the last week, nor page on one that it had at any hour of the last day. And it may
call a value healthy only if that is usual for this hour.
"""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from detectors.durations import DAY, HOUR, MINUTE
from detectors.verdicts import Floats, Rows
from exporter.alerting.timing import SEVERE_SCORE
from exporter.clock import Clock
from exporter.live.job import Job
from exporter.live.status import Status
from exporter.medians import row_medians
from exporter.source import ranges
from exporter.source.client import Client
from exporter.source.dialect import Dialect
from exporter.source.errors import SourceError
from exporter.source.reply import Batch

RECENT, DAYS = 6 * HOUR, 7
RENEW_AFTER, RETRY_AFTER = 30 * MINUTE, MINUTE


def stretches(now: float) -> list[tuple[float, float, float]]:
    """The start, the end and the finest step of the last day, then of this hour on each day.

    Hourly samples find the levels at which a series stayed, and few of its spikes. The newest
    hours are left out, where a fault that is going on would excuse itself.
    """
    days_ago = [now - day * DAY for day in range(1, DAYS + 1)]
    this_hour = [(then - HOUR, then + RENEW_AFTER + HOUR, 5 * MINUTE) for then in days_ago]
    return [(now - DAY, now - RECENT, HOUR), *this_hour]


class Range(NamedTuple):
    """NaN where it is unknown."""

    low: Floats
    high: Floats

    def holds(self, values: Floats | float) -> NDArray[np.bool_]:
        return (self.low <= values) & (values <= self.high)


def summarize(extremes: Floats) -> Floats:
    """From the lowest and highest value by series and stretch, three ranges for each series.

    They are the last day's, this hour's on any day, and this hour's usual one. That is the one of
    most days or of a week ago, and a little more.
    """
    lows, highs = extremes[:, 1:, 0], extremes[:, 1:, 1]
    low, high = np.fmin(row_medians(lows), lows[:, -1]), np.fmax(-row_medians(-highs), highs[:, -1])
    below, above = np.minimum((high - low) / 2, np.abs([low, high]) / 10)
    widest = np.fmin.reduce(lows, axis=1), np.fmax.reduce(highs, axis=1)
    return np.column_stack([extremes[:, 0], *widest, low - below, high + above])


def excuse(rows: Rows, this_hour: Range, last_day: Range) -> None:
    """Widen each row's band to take in this hour's range, and cap its score.

    The cap is 1 at the range's edge, and rises with the square of the distance from the expected
    value. So a value just outside the range can warn, but only one well outside it can page.
    """
    value, expected = rows["value"], rows["expected"]
    edge = np.where(value > expected, this_hour.high, this_hour.low)
    with np.errstate(all="ignore"):
        share = np.where(value == expected, 0.0, (value - expected) / (edge - expected))
    # Otherwise there is no range, or all of it lies on the other side of the expected value.
    cap = np.where((share >= 0) & ~np.isnan(edge), share**2, np.inf)
    cap = np.where(last_day.holds(value), np.minimum(cap, SEVERE_SCORE), cap)
    rows["score"] = np.minimum(rows["score"], cap)
    rows["lower"] = np.where(this_hour.low < rows["lower"], this_hour.low, rows["lower"])
    rows["upper"] = np.where(this_hour.high > rows["upper"], this_hour.high, rows["upper"])


class UsualRanges:
    """Fetches them, a stretch at each turn. What has loaded is used even if the rest fails."""

    def __init__(self, job: Job, clock: Clock, piece_steps: int) -> None:
        self.job, self.status = job, Status(job.query.name, provisional=True)
        self.dialect, self._piece_steps = Dialect(), piece_steps
        self.is_complete = False
        self.by_key: dict[bytes, Floats] | None = None
        """Each series' row of `summarize`, once all stretches have loaded or one has failed."""
        self._clock, self._due_at, self._stretch = clock, -math.inf, 0
        self._extremes = defaultdict[bytes, Floats](lambda: np.full((DAYS + 1, 2), np.nan))

    def due_in(self) -> float:
        return self._due_at - self._clock.now()

    def fetch(self, client: Client) -> None:
        now, query = self._clock.now(), self.job.query
        start, end, step = stretches(now - query.delay)[self._stretch]
        query = query.at_step(max(query.step, step))
        ticks = range(ranges.tick_at(start, query.step), ranges.tick_at(end, query.step) + 1)
        try:
            for first in ticks[:: self._piece_steps]:
                last = min(first + self._piece_steps, ticks.stop) - 1
                self._take(ranges.fetch(client, query, first, last))
        except SourceError as error:
            self.status.warn_once("ranges", "earlier days did not load", error=error)
            self._due_at = now + RETRY_AFTER
            if not self.is_complete:
                self._publish()
            return
        self._stretch = (self._stretch + 1) % (DAYS + 1)
        if not self._stretch:
            self._publish()
            self._extremes.clear()
            self.is_complete, self._due_at = True, now + RENEW_AFTER

    def _take(self, batch: Batch) -> None:
        values = np.where(np.isfinite(batch.values), batch.values, np.nan)
        filled = np.flatnonzero(np.diff(batch.offsets))
        starts = batch.offsets[filled]
        lows, highs = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
        for series, low, high in zip(filled.tolist(), lows.tolist(), highs.tolist(), strict=True):
            if not math.isnan(low):
                known = self._extremes[batch.keys[series]][self._stretch]
                known[:] = min(low, known[0]), max(high, known[1])  # NaN loses to the first.

    def _publish(self) -> None:
        extremes = np.reshape(list(self._extremes.values()), (-1, DAYS + 1, 2))
        self.by_key = dict(zip(self._extremes, summarize(extremes), strict=True))
