"""One series' past: its samples from Prometheus, judged again by its query's detectors."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from detectors.durations import DAY
from detectors.records import Records
from detectors.verdicts import Floats, Row, Rows
from exporter import api
from exporter.live.query import LiveQuery
from exporter.scoring import recent
from exporter.scoring.labels import Series
from exporter.scoring.outcome import Outcome
from exporter.scoring.tracker import Tracker
from exporter.serving.history.loader import Loader, RefusedError, Work
from exporter.serving.history.pieces import pieces
from exporter.serving.history.selection import Selection, source_labels
from exporter.source.ranges import tick_at

MAX_VERDICTS = 300_000
"""Verdicts in one replay, over all its detectors. Each takes 37 bytes."""
SLACK = 1 / 14
"""A replay covers this much more than the longest span, so that it serves while time passes."""
EARLIER = 7 * DAY
"""How far before a range its values may be asked for, to be laid under it."""
SHORTEST_LIFE = 300.0
"""Seconds for which a replay of the present is used, even if it no longer meets what is kept."""


@dataclass(frozen=True)
class Replay:
    packed: list[Records[recent.Kept]]
    """For each detector, its verdicts before policy."""
    lead: Floats
    """Up to a week of the samples before those: a row of times and a row of values."""

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in (*self.packed, self.lead))

    def verdicts(self, detector: int) -> Rows:
        return recent.unpack(self.packed[detector])

    def samples(self) -> tuple[Floats, Floats]:
        """All the times and values."""
        judged = self.packed[0]
        return np.append(self.lead[0], judged["timestamp"]), np.append(
            self.lead[1], judged["value"]
        )


class _Key(NamedTuple):
    series: str
    settings: object
    """All that decides the verdicts before policy."""
    start: float
    end: float


class Replayer:
    """Plans the replay of one series within the limits, and finds or starts it."""

    def __init__(self, live: LiveQuery, series: Series) -> None:
        self._live, self._series = live, series
        self._job = live.job
        query = self._job.query
        self._selection = Selection(live, source_labels(live.snapshot.tracker, series))
        fitting = MAX_VERDICTS // len(self._job.detectors) * query.step
        most = min(self._selection.affordable / 2, fitting)
        self.longest_span = float(min(most / (1 + SLACK), api.LONGEST_SPAN))

    def get(
        self, loader: Loader, start: float, end: float, newest: float
    ) -> tuple[Replay | None, api.Fetch]:
        """A replay that covers a range no longer than `longest_span`, if it is ready.

        `newest` is the time of the last sample that Prometheus can be trusted to have.
        """
        reach = self.longest_span * (1 + SLACK)
        last = min((start + end + reach) / 2, newest)
        settings = repr(self._job.state_key), self._job.query.events
        wanted = _Key(self._series.id, settings, max(last - reach, 0), last)
        own = [key for key in loader.held() if isinstance(key, _Key) and key[:2] == wanted[:2]]
        wanted = next((key for key in own if _covers(key, start, end, newest)), wanted)
        return loader.get(wanted, lambda: self._replay(wanted.start, wanted.end))

    def _replay(self, start: float, end: float) -> Work[Replay]:
        query = self._selection.query
        tracker = Tracker(query, self._job.detectors)
        tracker.applies_policy = False
        lead = min(max(tracker.history, EARLIER), self._selection.affordable - (end - start))
        first, last = max(tick_at(start - lead, query.step), 0), tick_at(end, query.step)
        parts: list[list[Rows]] = [[Row.zeros(0)] for _ in tracker.runners]
        leads = [np.zeros((2, 0))]
        for batch, until in pieces(self._live, query, first, last):
            outcome = tracker.feed(batch, until, warming=True)
            if outcome.failures:
                raise RefusedError(f"the detector {outcome.failures[0][0]} failed on it")
            slot = tracker.roster.slot_of_id.get(self._series.id)
            for runner, part in zip(tracker.runners, parts, strict=True):
                rows = _rows_of(outcome, runner.name, slot)
                part.append(rows[rows["timestamp"] >= start])
            early = rows[(rows["timestamp"] < start) & (rows["timestamp"] >= start - EARLIER)]
            leads.append(np.array([early["timestamp"], early["value"]]))
            yield (tick_at(until, query.step) + 1 - first) / (last + 1 - first)
        packed = [recent.pack(Row.view(np.concatenate(part))) for part in parts]
        return Replay(packed, np.concatenate(leads, axis=1))


def _covers(key: _Key, start: float, end: float, newest: float) -> bool:
    reaches_end = end <= key.end or newest - key.end < SHORTEST_LIFE
    return key.start <= max(start, 0) and reaches_end


def _rows_of(outcome: Outcome, detector: str, slot: int | None) -> Rows:
    runs = outcome.runs[outcome.runs["slot"] == slot]
    span = slice(runs["start"][0], runs["stop"][-1]) if len(runs) else slice(0)
    rows = outcome.rows[detector][span]
    return rows[np.flatnonzero(~np.isnan(rows["timestamp"]))]
