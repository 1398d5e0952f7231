"""A few hours of several series of one query: their verdicts, and their values a week before.

It finds series that the sidecar has forgotten or never had, since it asks Prometheus by label.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from detectors.durations import WEEK
from detectors.verdicts import Floats, Row, Rows, blank_rows
from exporter import api
from exporter.config.schema import Query
from exporter.live.query import LiveQuery
from exporter.pages.model import Window
from exporter.scoring.episodes import Episode
from exporter.scoring.labels import Series
from exporter.scoring.tracker import Tracker
from exporter.serving.history.loader import Loader, RefusedError, Work
from exporter.serving.history.pieces import MAX_SAMPLES, pieces
from exporter.serving.history.replay import SHORTEST_LIFE
from exporter.serving.history.selection import Selection
from exporter.source.ranges import tick_at

MAX_VERDICTS = 100_000
"""In one excerpt. Each takes 72 bytes."""
MARGINS = 120, 360
"""Steps fetched before and after the range asked for, so that it serves as an incident grows."""


class Members(Protocol):
    """Which series are wanted. Equal ones share a cached excerpt."""

    def holds(self, query: Query, series: Series) -> bool: ...


@dataclass
class Excerpt:
    """By the ids of its series."""

    series: dict[str, Series] = field(default_factory=dict)
    episodes: list[Episode] = field(default_factory=list)
    verdicts: dict[tuple[str, str], list[Rows]] = field(default_factory=dict)
    """By detector too. They are after policy, in stretches."""
    week_before: dict[str, list[Floats]] = field(default_factory=dict)
    """Stretches with a row of times and a row of values."""
    judged_until: float = 0.0

    @property
    def nbytes(self) -> int:
        judged = sum(each.nbytes for own in self.verdicts.values() for each in own)
        return judged + sum(each.nbytes for own in self.week_before.values() for each in own)

    def rows(self, series_id: str, detector: str) -> Rows:
        stretches = self.verdicts.get((series_id, detector), [])
        return Row.view(np.concatenate([Row.zeros(0), *stretches]))

    def last_week(self, series_id: str) -> Rows:
        stretches = self.week_before.get(series_id, [])
        times, values = np.concatenate([np.zeros((2, 0)), *stretches], axis=1)
        return blank_rows(times + WEEK, values)


class _Key(NamedTuple):
    what: object
    span: Window
    judged_until: float
    """0 where memory has the verdicts, and only last week is fetched."""


class Excerpter:
    """Plans an excerpt within the limits, and finds or starts it."""

    def __init__(self, live: LiveQuery, members: Members, window: Window, now: float) -> None:
        self._live, self._members, self._window = live, members, window
        self._job, query = live.job, live.job.query
        self._newest = now - query.delay
        before, after = (steps * query.step for steps in MARGINS)
        self._span = Window(max(window.start - before, 0), window.end + after)
        self._shards = query.effective_shard(self._job.shard).count
        # What other shards score is never in this one's memory.
        in_memory = (query.keep - 2) * query.step if self._shards == 1 else 0
        self._unkept_until = min(window.end, self._newest - in_memory)
        self._judges = window.start < self._unkept_until
        self._history = live.snapshot.tracker.history if self._judges else 0

    def can_afford(self, selection: Selection, size: int) -> bool:
        """Whether all of a selection that has `size` wanted series here fits the limits."""
        length = self._span.end - self._span.start
        verdicts = size * self._shards * len(self._job.detectors) * length / self._job.query.step
        return verdicts <= MAX_VERDICTS and self._history + 2 * length <= selection.affordable

    def get(
        self, loader: Loader, selections: Sequence[Selection]
    ) -> tuple[Excerpt | None, api.Fetch]:
        distinct = {each.query: each for each in selections}
        what = self._members, repr(self._job.state_key), tuple(distinct)
        judged_until = min(self._span.end, self._newest) if self._judges else 0
        held = (key for key in loader.held() if isinstance(key, _Key) and key.what == what)
        key = next(filter(self._is_enough, held), _Key(what, self._span, judged_until))
        return loader.get(key, lambda: self._fetch(distinct, key))

    def _is_enough(self, key: _Key) -> bool:
        is_recent = self._newest - key.judged_until < SHORTEST_LIFE
        judged = not self._judges or self._unkept_until <= key.judged_until or is_recent
        return judged and key.span.start <= self._window.start and self._window.end <= key.span.end

    def _fetch(self, selections: Mapping[Query, Selection], key: _Key) -> Work[Excerpt]:
        excerpt, (start, end) = Excerpt(judged_until=key.judged_until), key.span
        for number, (query, selection) in enumerate(selections.items()):
            spare = selection.affordable / len(selections) - 2 * (end - start)
            if spare < 0:
                raise RefusedError("it would cost Prometheus too much")
            yield from self._read_last_week(excerpt, query, key.span)
            if key.judged_until:
                judged = Window(start, key.judged_until)
                for done in self._judge(excerpt, query, judged, min(self._history, spare)):
                    yield (number + done) / len(selections)
        return excerpt

    def _read_last_week(self, excerpt: Excerpt, query: Query, span: Window) -> Iterator[float]:
        roster = Tracker(query, {}).roster
        first, last = (max(tick_at(time - WEEK, query.step), 0) for time in span)
        found: dict[str, list[Floats]] = {}
        for batch, _ in pieces(self._live, query, first, last):
            for place, key in enumerate(batch.keys):
                series = roster.read(key)
                if isinstance(series, Series) and self._members.holds(query, series):
                    own = slice(batch.offsets[place], batch.offsets[place + 1])
                    samples = np.array([batch.timestamps[own], batch.values[own]])
                    found.setdefault(series.id, []).append(samples[:, np.isfinite(samples[1])])
            yield 0.0
        excerpt.week_before |= found

    def _judge(self, excerpt: Excerpt, query: Query, span: Window, lead: float) -> Iterator[float]:
        tracker, evaluated = Tracker(query, self._job.detectors), 0
        first = max(tick_at(span.start - lead, query.step), 0)
        last = tick_at(span.end, query.step)
        verdicts: dict[tuple[str, str], list[Rows]] = {}
        episodes: list[Episode] = []
        for batch, until in pieces(self._live, query, first, last):
            # The plan counted the series of today, and there may have been more.
            if (evaluated := evaluated + len(batch.values)) > 2 * MAX_SAMPLES:
                raise RefusedError("it would cost Prometheus too much")
            outcome = tracker.feed(batch, until, warming=True)
            episodes += outcome.began
            for series, detector, rows in outcome.stretches(tracker.roster, since=span.start):
                if self._members.holds(query, series):
                    excerpt.series[series.id] = series
                    verdicts.setdefault((series.id, detector), []).append(rows)
            yield (tick_at(until, query.step) + 1 - first) / (last + 1 - first)
        excerpt.verdicts |= verdicts
        excerpt.episodes += [
            episode
            for episode in episodes
            if episode.end >= span.start and episode.series.id in excerpt.series
        ]
