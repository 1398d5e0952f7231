"""The `change` events, such as rollouts, that came shortly before something went wrong."""

from collections.abc import Collection, Iterable

from detectors.durations import MINUTE
from exporter.config.events.event import Event
from exporter.config.schema import Query
from exporter.event_text import relative_to_onset
from exporter.events.occurrences import Occurrence, fetch, joined
from exporter.source.client import Client
from exporter.source.errors import SourceError

LOOK_BACK = 30 * MINUTE
"""A change that ended longer ago than this is not named."""
LOOK_AHEAD = 2 * MINUTE
"""A scrape may show a change a little later than its effect."""


def before(
    onset: float, occurrences: Iterable[Occurrence], query: Query, labels: dict[str, str]
) -> str:
    """In words, the change to a series that began nearest to an onset, or ""."""
    near = (
        each
        for each in occurrences
        if each.event.kind == "change"
        and each.start - LOOK_AHEAD <= onset <= each.end + LOOK_BACK
        and each.touches(query, labels)
    )
    change = min(near, key=lambda each: abs(onset - each.start), default=None)
    return relative_to_onset(change.title, change.start, onset) if change else ""


class Changes:
    """The changes before a query's open episodes. While none is open, nothing is fetched."""

    def __init__(self) -> None:
        self.found: list[Occurrence] = []
        self._events: list[Event] = []
        self._start = self._end = 0.0
        """The range that has been searched."""

    def look_up(
        self, client: Client, query: Query, onsets: Collection[float], now: float
    ) -> dict[str, SourceError]:
        """Fetch what these onsets need. Returns each failed condition's error, by name."""
        events = [event for event in query.events if event.kind == "change"]
        if events != self._events:
            self.found, self._events, self._end = [], events, 0.0
        if not events or not onsets:
            return {}
        start, end = min(onsets) - LOOK_BACK, min(max(onsets) + LOOK_AHEAD, now)
        has_begun = self._start <= start <= self._end
        if has_begun and end <= self._end:
            return {}
        found, errors = fetch(client, events, self._end if has_begun else start, end, query.step)
        self.found = joined([*found, *(each for each in self.found if each.end >= start)])
        if not errors:
            self._start, self._end = start, end
        return errors
