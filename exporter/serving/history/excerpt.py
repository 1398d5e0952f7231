"""A few hours of several series of one query: their verdicts, and their values a week before.

It finds series that the sidecar has forgotten or never had, since it asks Prometheus by label.
"""

from collections.abc import Generator, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple, Protocol

import numpy as np

from detectors.durations import WEEK
from detectors.verdicts import Row, Rows, blank_rows
from exporter import api
from exporter.config.schema import Query
from exporter.live.query import LiveQuery
from exporter.scoring.episodes import Episode
from exporter.scoring.labels import Series
from exporter.scoring.tracker import Tracker
from exporter.serving.history.loader import Loader, RefusedError, Work
from exporter.serving.history.pieces import MAX_SAMPLES, pieces
from exporter.serving.history.replay import SHORTEST_LIFE
from exporter.serving.history.selection import Selection
from exporter.source.ranges import tick_at
from exporter.window import Window

MAX_VERDICTS = 50_000
"""Verdicts in one excerpt. Each takes 72 bytes, and as much again for last week."""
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
    week_before: dict[str, list[Rows]] = field(default_factory=dict)
    until: float = 0.0
    """Where the verdicts end."""

    @property
    def nbytes(self) -> int:
        stretches = [*self.verdicts.values(), *self.week_before.values()]
        return sum(rows.nbytes for own in stretches for rows in own)

    def rows(self, series_id: str, detector: str) -> Rows:
        return _whole(self.verdicts.get((series_id, detector), []))

    def last_week(self, series_id: str) -> Rows:
        rows = _whole(self.week_before.get(series_id, []))
        rows["timestamp"] += WEEK
        return rows


class Detail(IntEnum):
    """What is fetched besides last week. Only the last needs the detectors' whole history."""

    NOTHING = 0
    VALUES = 1
    VERDICTS = 2


class _Key(NamedTuple):
    what: object
    span: Window
    detail: Detail
    until: float


class ExcerptFetcher:
    """Plans an excerpt within the limits, and finds or starts it."""

    def __init__(
        self, live: LiveQuery, members: Members, window: Window, now: float, *, unflagged: bool
    ) -> None:
        """`unflagged` says that no series was flagged, so there is no need to judge them again."""
        self._live, self._members, self._window = live, members, window
        self._job, query = live.job, live.job.query
        self._newest = now - query.delay
        before, after = (steps * query.step for steps in MARGINS)
        self._span = Window(max(window.start - before, 0), window.end + after)
        self._shards = query.effective_shard(self._job.shard).count
        # What other shards score is never in this one's memory.
        in_memory = (query.keep - 2) * query.step if self._shards == 1 else 0
        self._unkept_until = min(window.end, self._newest - in_memory)
        detail = Detail.VALUES if unflagged else Detail.VERDICTS
        self._detail = detail if window.start < self._unkept_until else Detail.NOTHING
        self._history = live.snapshot.tracker.history if self._detail == Detail.VERDICTS else 0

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
        wanted = _Key(what, self._span, self._detail, min(self._span.end, self._newest))
        held = (key for key in loader.held() if isinstance(key, _Key) and key.what == what)
        # The oldest, so that a page never trades one that is ready for one that is loading.
        key = next(filter(self._is_enough, reversed(list(held))), wanted)
        return loader.get(key, lambda: self._fetch(distinct, key))

    def _is_enough(self, key: _Key) -> bool:
        is_recent = self._newest - key.until < SHORTEST_LIFE
        reaches = self._detail == Detail.NOTHING or self._unkept_until <= key.until or is_recent
        covers = key.span.start <= self._window.start and self._window.end <= key.span.end
        return key.detail >= self._detail and reaches and covers

    def _fetch(self, selections: Mapping[Query, Selection], key: _Key) -> Work[Excerpt]:
        excerpt, (start, end) = Excerpt(until=key.until if key.detail else 0), key.span
        for query, selection in selections.items():
            spare = selection.affordable / len(selections) - 2 * (end - start)
            if spare < 0:
                raise RefusedError("it would cost Prometheus too much")
            earlier = yield from self._values(query, Window(start - WEEK, end - WEEK))
            excerpt.week_before |= {series.id: own for series, own in earlier}
            span = Window(start, key.until)
            if key.detail == Detail.VERDICTS:
                yield from self._judge(excerpt, query, span, min(self._history, spare))
            elif key.detail == Detail.VALUES:
                for series, own in (yield from self._values(query, span)):
                    excerpt.series[series.id] = series
                    excerpt.verdicts[series.id, query.detectors[0]] = own
        return excerpt

    def _values(
        self, query: Query, span: Window
    ) -> Generator[float, None, list[tuple[Series, list[Rows]]]]:
        """Each series' samples, with a score of 0 and no band."""
        query = query.with_events(())  # Or their conditions would be fetched too.
        roster = Tracker(query, {}).roster
        first, last = (max(tick_at(time, query.step), 0) for time in span)
        found: dict[str, tuple[Series, list[Rows]]] = {}
        for batch, _ in pieces(self._live, query, first, last):
            rows = blank_rows(batch.timestamps, batch.values)
            rows["score"] = 0
            for index, key in enumerate(batch.keys):
                series, own = (
                    roster.read(key),
                    rows[batch.offsets[index] : batch.offsets[index + 1]],
                )
                own = own[np.isfinite(own["value"])]
                if isinstance(series, Series) and len(own) and self._members.holds(query, series):
                    found.setdefault(series.id, (series, []))[1].append(own)
            yield 0.0
        return list(found.values())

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


def _whole(stretches: list[Rows]) -> Rows:
    return Row.view(np.concatenate([Row.zeros(0), *stretches]))
