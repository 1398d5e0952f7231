"""Finds a page's incident, and gathers what the queries have on it."""

from collections.abc import Iterator

from exporter import api
from exporter.events.occurrences import Occurrence, scheduled
from exporter.live.fleet import Fleet
from exporter.pages.model import MAX_CHARTS, Incident, Story
from exporter.pages.selection import nearby_events, overlapping_incidents, suggested_events
from exporter.scoring.episodes import Episode
from exporter.serving.history import conditions
from exporter.serving.history.loader import Loader
from exporter.serving.incidents import grouping
from exporter.serving.incidents.focus import Focus
from exporter.serving.incidents.grouping import Entry
from exporter.serving.incidents.sources import QuerySource
from exporter.window import Window

LONGEST_WINDOW = 12_000
"""In steps: a little over eight days of minutes."""
QUIET_WINDOW = 60
"""Steps to either side of a time at which no incident is known."""


class StoryBuilder:
    """The episode logs give an incident at once. History may then add to it, or reveal one."""

    def __init__(self, fleet: Fleet, focus: Focus, at: float | None) -> None:
        self.now, self._focus, self._at = fleet.clock.now(), focus, at
        self._everywhere = [QuerySource(live, focus, self.now) for live in fleet.queries.values()]
        trusts_memory = fleet.shard.count == 1 and any(each.known for each in self._everywhere)
        self.sources = [
            source
            for source in self._everywhere
            if source.known or (source.may_have_more and not (trusts_memory and source.is_ready))
        ]
        self._step = min((source.query.step for source in self.sources), default=60.0)
        self._events = {event for source in self.sources for event in source.query.events}
        self.observed = conditions.Observed([], [])
        self._observing: api.Fetch | None = None
        self._group: list[Entry] = []
        self._regroup(None)

    @property
    def is_loading(self) -> bool:
        fetches = [self._observing, *(source.fetch for source in self.sources)]
        return any(fetch and fetch.state == "loading" for fetch in fetches)

    def load(self, loader: Loader) -> None:
        """Never waits. If history widens the incident, it asks again for the wider range."""
        for _ in range(2):
            window = self._window
            self._ask(loader, window)
            self._regroup(window)
            if self.is_loading or self._window == window:
                break

    def story(self) -> Story:
        incident, window = self._incident, self._window
        during = incident.window if incident else window
        found = (source.signal(during, self._episodes_of(source)) for source in self.sources)
        signals = [signal for signal in found if signal]
        examples = [(s.snapshot, series) for s in self.sources for series in s.series[:1]]
        return Story(
            subject=self._focus.title(*examples[0]) if examples else self._focus.text,
            window=window,
            incident=incident and grouping.regraded(incident, signals),
            signals=signals,
            events=nearby_events(self._occurrences(window), window, during.start),
            others=self._others(incident) if incident else [],
            suggested_events=suggested_events(incident, self._focus.match(*examples[0]))
            if incident
            else [],
        )

    def _ask(self, loader: Loader, window: Window) -> None:
        """The affected signals have Prometheus to themselves until they are drawn."""
        conditional = [event for event in self._events if event.when]
        if conditional and (live := next((s.live for s in self.sources if s.is_ready), None)):
            found, self._observing = conditions.get(loader, live, conditional, window, self.now)
            self.observed = found or self.observed
        muted = any(each.event.kind == "maintenance" for each in self._occurrences(window))
        by_onset = dict.fromkeys(snapshot for snapshot, _ in self._group)
        affected = [s for snapshot in by_onset for s in self.sources if s.snapshot is snapshot]
        rest = sorted((s for s in self.sources if s not in affected), key=lambda s: not s.known)
        for sources in affected[:MAX_CHARTS], rest[: max(MAX_CHARTS - len(affected), 0)]:
            for source in sources:
                source.load(loader, window, self._episodes_of(source), muted=muted)
            if self.is_loading:
                break

    def _regroup(self, window: Window | None) -> None:
        entries = [Entry(s.snapshot, e) for s in self.sources for e in s.episodes(window)]
        if self._at is None and window:  # History is not to move the page to another incident.
            entries = [each for each in entries if window.meets(each[1].start, each[1].end)]
        self._group = grouping.around(entries, self._at)

    def _episodes_of(self, source: QuerySource) -> list[Episode]:
        return [episode for snapshot, episode in self._group if snapshot is source.snapshot]

    @property
    def _incident(self) -> Incident | None:
        return grouping.describe(self._focus, self._group) if self._group else None

    @property
    def _window(self) -> Window:
        if incident := self._incident:
            start, end = incident.surroundings(max(each.query.step for each, _ in self._group))
        else:
            end = min((self._at or self.now) + QUIET_WINDOW * self._step, self.now)
            start = end - 2 * QUIET_WINDOW * self._step
        start = max(start, incident.start - LONGEST_WINDOW / 10 * self._step if incident else 0, 0)
        return Window(start, min(end, self.now, start + LONGEST_WINDOW * self._step))

    def _occurrences(self, window: Window) -> Iterator[Occurrence]:
        everyone = [(s.query, series.labels) for s in self.sources for series in s.series]
        for each in [*scheduled(self._events, *window), *self.observed.occurrences]:
            is_near = window.meets(each.start, each.end)
            if is_near and any(each.touches(query, labels) for query, labels in everyone):
                yield each

    def _others(self, incident: Incident) -> list[Incident]:
        snapshots = [source.snapshot for source in self._everywhere]
        return overlapping_incidents(incident, grouping.everywhere(snapshots, incident.window))
