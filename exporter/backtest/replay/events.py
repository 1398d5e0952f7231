"""The events of a backtest's range, and the series that each touched."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from exporter.backtest.diagnostics import Notes
from exporter.backtest.replay.traces import Trace
from exporter.config.events.event import Event
from exporter.config.schema import Query
from exporter.events.changes import LOOK_BACK
from exporter.events.occurrences import Occurrence, fetch, scheduled
from exporter.source.client import Client


class Touch(NamedTuple):
    occurrence: Occurrence
    series: int
    """How many it touched."""


class Events:
    def __init__(self, notes: Notes) -> None:
        self._notes = notes
        self._observed: dict[Event, list[Occurrence]] = {}

    def fetch(self, client: Client, query: Query, start: float, end: float) -> None:
        """Read each of a query's conditions, unless an earlier query had it too."""
        for event in query.events:
            if event.when and event not in self._observed:
                since = max(start - LOOK_BACK, 0)
                self._observed[event], errors = fetch(client, [event], since, end, query.step)
                for error in errors.values():
                    self._notes.warn(f"event {event.name!r} is left out: when: {error}")

    def occurrences(self, traces: Sequence[Trace]) -> list[Occurrence]:
        """In order of time."""
        events = dict.fromkeys(event for trace in traces for event in trace.query.events)
        start, end = min(t.span[0] for t in traces), max(t.span[1] for t in traces)
        found = scheduled(events, start - LOOK_BACK, end)
        for event in events:
            if event.when and event not in self._observed:
                self._notes.warn(f"event {event.name!r} is left out: when needs Prometheus")
            found += self._observed.get(event, ())
        return sorted(found, key=lambda each: each.start)


def touches(occurrences: Iterable[Occurrence], traces: Sequence[Trace]) -> list[Touch]:
    """The occurrences that touched any series while it was replayed."""
    series = {trace.series: trace for trace in traces}.values()
    touched: dict[object, list[Trace]] = {}
    found = []
    for each in occurrences:
        if (key := (each.event, *each.scope.items())) not in touched:
            touched[key] = [t for t in series if each.touches(t.query, dict(t.about.labels))]
        if count := sum(each.start <= t.span[1] and each.end >= t.span[0] for t in touched[key]):
            found.append(Touch(each, count))
    return found
