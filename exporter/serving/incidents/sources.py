"""What one query knows of a page's series: from memory at once, and from Prometheus in time."""

from dataclasses import replace

from detectors.verdicts import Row
from exporter import api
from exporter.live.query import LiveQuery
from exporter.pages.model import Line, Signal
from exporter.pages.selection import worst_series
from exporter.scoring.episodes import Episode
from exporter.scoring.groups import shard_labels
from exporter.scoring.labels import Series, exported_name
from exporter.scoring.tracker import MAX_EPISODES
from exporter.serving.history.excerpt import Excerpt, ExcerptFetcher
from exporter.serving.history.loader import Loader
from exporter.serving.history.replay import SHORTEST_LIFE
from exporter.serving.history.selection import Selection, source_labels
from exporter.serving.incidents.focus import Focus, series_name
from exporter.serving.incidents.grouping import logged
from exporter.serving.views import reading
from exporter.window import Window

MAX_REPLAYED = 3
"""Series replayed for a signal that has too many to replay them all."""


class QuerySource:
    def __init__(self, live: LiveQuery, focus: Focus, now: float) -> None:
        self.live, self.snapshot, self._focus, self._now = live, live.snapshot, focus, now
        self.query = query = self.snapshot.query
        self._logged = [e for e in logged(self.snapshot) if focus.holds(query, e.series)]
        tracked = [each for each in self.snapshot.series if each and focus.holds(query, each)]
        self.known = {each.id: each for each in [*(e.series for e in self._logged), *tracked]}
        """The page's series that are tracked, or remembered by their episodes."""
        self.fetch: api.Fetch | None = None
        self._excerpt = Excerpt()
        self._has_all = False
        """Whether the excerpt is of all the series."""

    @property
    def series(self) -> list[Series]:
        return list((self._excerpt.series | self.known).values())

    @property
    def is_ready(self) -> bool:
        """Whether its history may be asked for. Warming up and failing polls come first."""
        return self.live.status.progress == 1 and not self.live.status.failures

    @property
    def may_have_more(self) -> bool:
        """Whether the query could have such series, though none is known."""
        if self._focus.kind == "subject":
            return self.query.subject.labels_in(self._focus.text) is not None
        return self._focus == Focus("query", self.query.name)

    def load(self, loader: Loader, window: Window, episodes: list[Episode], *, muted: bool) -> None:
        """Ask for the history of all the series or, if that costs too much, of the worst."""
        if not self.is_ready:
            return
        # The log cannot tell a normal series from a muted one.
        unflagged = self._is_logged(window) and not episodes and not muted
        fetcher = ExcerptFetcher(self.live, self._focus, window, self._now, unflagged=unflagged)
        selections = [Selection(self.live, self._shared_labels())]
        by_series = self._by_series(window, episodes)
        self._has_all = not by_series or fetcher.can_afford(selections[0], len(by_series))
        if not self._has_all:
            chosen = [each for each in worst_series(by_series) if each in self.known]
            chosen = chosen[: MAX_REPLAYED if episodes else 1] or list(self.known)[:1]
            selections = [Selection(self.live, self._labels_of(each)) for each in sorted(chosen)]
        excerpt, self.fetch = fetcher.get(loader, selections)
        self._excerpt = excerpt or self._excerpt

    def episodes(self, window: Window | None = None) -> list[Episode]:
        """The logged episodes, and replayed ones for each series that has none in the log."""
        shown = [e for e in self._logged if not window or window.meets(e.start, e.end)]
        covered = {episode.series.id for episode in shown}
        is_current = self._now - self.query.delay - self._excerpt.until < SHORTEST_LIFE
        return shown + [
            replace(episode, open=episode.open and is_current and not self._is_tracked(episode))
            for episode in self._excerpt.episodes
            if episode.series.id not in covered
        ]

    def signal(self, window: Window, episodes: list[Episode]) -> Signal | None:
        """This query's part in an incident, or None if it had no series in that window."""
        everyone, by_series = self._excerpt.series | self.known, self._by_series(window, episodes)
        if not everyone:
            return None
        lines = [self._line(everyone[each], by_series[each]) for each in worst_series(by_series)]
        affected = sum(map(bool, by_series.values()))
        among_peers = shard_labels(self.live.job.detectors.values()) is not None
        return Signal(
            self.query.name, self.query, lines, episodes, affected, len(by_series), among_peers
        )

    def _is_logged(self, window: Window) -> bool:
        """Whether the log is sure to hold every episode in a range, even after a restart."""
        tracker = self.snapshot.tracker
        replayed = self._now - tracker.history + tracker.runners[0].model.warmup * self.query.step
        is_mine = bool(self.known) and not tracker.roster.is_sharded
        return is_mine and window.start >= replayed and len(tracker.log) < MAX_EPISODES

    def _by_series(self, window: Window, episodes: list[Episode]) -> dict[str, list[Episode]]:
        """The episodes of each series that was there in a range, the longest there first."""
        presence = {each.id: self._presence(each.id, window) for each in self.series}
        by_series: dict[str, list[Episode]] = {
            each: [] for each in sorted(presence, key=lambda s: -presence[s]) if presence[each] >= 0
        }
        for episode in episodes:
            by_series.setdefault(episode.series.id, []).append(episode)
        return by_series

    def _presence(self, series_id: str, window: Window) -> float:
        """For how much of a range a series had samples: 0 if unknown, and less if none."""
        runner = self.snapshot.runners[0]
        if stretches := self._excerpt.verdicts.get((series_id, runner.name)):
            first, last = stretches[0]["timestamp"][0], stretches[-1]["timestamp"][-1]
            if window.meets(first, last):
                return float(min(last, window.end) - max(first, window.start))
        if self._has_all and self._excerpt.until >= window.end:
            return -1
        slot = reading.slot_of(self.snapshot, series_id)
        return 0 if slot is not None and runner.rows["timestamp"][slot] >= window.start else -1

    def _line(self, series: Series, episodes: list[Episode]) -> Line:
        runners = self.snapshot.tracker.runners
        worst = max(episodes, key=lambda episode: episode.peak_score, default=None)
        number = next((i for i, r in enumerate(runners) if worst and r.name == worst.detector), 0)
        kept, slot = Row.zeros(0), reading.slot_of(self.snapshot, series.id)
        if slot is not None:
            kept = reading.kept(self.snapshot, number, slot, self.query.keep)
            runners[number].apply_policy(kept, self.query)
        rows = reading.joined(self._excerpt.rows(series.id, runners[number].name), kept)
        own = Focus("series", series.id)
        link = own.link(worst.start) if worst and slot is not None and own != self._focus else ""
        name = series_name(self.snapshot, series)
        return Line(name, episodes, rows, self._excerpt.last_week(series.id), link)

    def _shared_labels(self) -> dict[str, str]:
        """The source's labels that all the page's series have, be they known or not."""
        focus, template = self._focus, self.query.subject
        if focus.kind == "query":
            return {}
        if focus.kind == "series":
            return self._labels_of(focus.text)
        if not self.known:
            return template.labels_in(focus.text) or {}
        named = set(map(exported_name, template.labels))
        labels = self._labels_of(next(reversed(self.known))).items()
        return {name: value for name, value in labels if exported_name(name) in named}

    def _labels_of(self, series_id: str) -> dict[str, str]:
        return source_labels(self.snapshot.tracker, self.known[series_id])

    def _is_tracked(self, episode: Episode) -> bool:
        return reading.slot_of(self.snapshot, episode.series.id) is not None
