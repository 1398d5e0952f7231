"""The spells in which a series would have been reported missing."""

from dataclasses import dataclass

from exporter.alerting.timing import MISSING, Alert
from exporter.scoring.episodes import Episode


@dataclass(frozen=True)
class Absence:
    series: str
    episode: Episode
    step: float

    @property
    def alert(self) -> Alert | None:
        """AnomalyMissing, if the series was reported for long enough to raise it."""
        episode = self.episode
        reported = episode.reported_at, episode.end + self.step
        return next(iter(MISSING.alerts([reported], until=episode.end)), None)
