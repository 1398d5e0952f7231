"""When the events that have a PromQL condition happened, such as rollouts."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

from detectors.durations import DAY, HOUR, MINUTE, Duration
from exporter import api
from exporter.config.events.event import Event
from exporter.config.schema import Query
from exporter.events.occurrences import Occurrence, joined, observed
from exporter.live.query import LiveQuery
from exporter.serving.history.loader import Loader, Work
from exporter.serving.history.pieces import pieces
from exporter.serving.history.replay import SHORTEST_LIFE
from exporter.source.errors import SourceError
from exporter.source.ranges import tick_at
from exporter.window import Window

LONGEST_SPAN = DAY
OCCURRENCE_BYTES = 500
"""Roughly, with its labels."""


@dataclass(frozen=True)
class Observed:
    occurrences: list[Occurrence]
    unread: list[str]
    """The names of the events whose condition failed."""

    @property
    def nbytes(self) -> int:
        return len(self.occurrences) * OCCURRENCE_BYTES


class _Key(NamedTuple):
    what: tuple[str, frozenset[Event]]
    span: Window


def get(
    loader: Loader, live: LiveQuery, events: Collection[Event], window: Window, now: float
) -> tuple[Observed | None, api.Fetch]:
    """The occurrences in a range, or in its first day. The fetching gives way to this query."""
    newest, end = now - live.job.query.delay, min(window.end, window.start + LONGEST_SPAN)
    span = Window(max(window.start - HOUR, 0), min(end + HOUR, newest))
    key = _Key((repr(live.job.source_key), frozenset(events)), span)
    for held in loader.held():
        if isinstance(held, _Key) and held.what == key.what:
            is_enough = held.span.start <= window.start and end < held.span.end + SHORTEST_LIFE
            key = held if is_enough else key
    return loader.get(key, lambda: _observe(live, events, key.span))


def _observe(live: LiveQuery, events: Collection[Event], span: Window) -> Work[Observed]:
    found, unread = list[Occurrence](), []
    first, last = (tick_at(time, MINUTE) for time in span)
    for number, event in enumerate(events):
        query = Query(name=event.name, expr=event.when or "", step=Duration(MINUTE))
        try:
            for reply, _ in pieces(live, query, first, last):
                found += observed(event, reply, MINUTE)
                yield number / len(events)
        except SourceError:
            unread.append(event.name)
    return Observed(joined(found), unread)
