"""The episodes of the series that are missing."""

from detectors.records import Records
from detectors.verdicts import Reason
from exporter.config.schema import Query
from exporter.scoring.episodes import NO_DETECTOR, Episode
from exporter.scoring.labels import series_id
from exporter.scoring.missing.records import Change
from exporter.scoring.roster import NO_SLOT, Roster
from exporter.source.ranges import time_of


class MissingEpisodes:
    """Changed only under the tracker's lock."""

    def __init__(self, roster: Roster, query: Query) -> None:
        self.open: dict[int, Episode] = {}
        """By slot, the episodes of the series that are missing now."""
        self._roster, self._name, self._step = roster, query.name, float(query.step)

    def follow(self, changes: Records[Change], now: float) -> tuple[list[Episode], list[Episode]]:
        """From the changes up to `now`: the episodes that began, and those that ended."""
        began, ended = [], []
        for digest, last_seen, last_value, tick, missing in changes.tolist():
            slot = self._roster.slot_of_id.get(series_id(self._name, digest), NO_SLOT)
            if slot == NO_SLOT or not (series := self._roster.series[slot]):
                continue  # It is another shard's, or is forgotten.
            if missing:
                episode = Episode(series, NO_DETECTOR, time_of(last_seen + 1, self._step))
                episode.peak_value, episode.votes[Reason.MISSING] = last_value, 1
                episode.reported_at = time_of(tick, self._step)
                self.open[slot] = episode
                began.append(episode)
            elif slot in self.open:
                ended.append(self.close(slot, time_of(tick - 1, self._step)))
        for episode in self.open.values():
            episode.end = episode.known_at = now
        return began, ended

    def close(self, slot: int, end: float) -> Episode:
        episode = self.open.pop(slot)
        episode.open, episode.end, episode.known_at = False, end, end
        return episode
