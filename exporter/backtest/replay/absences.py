"""The spells in which a series would have been reported missing."""

from dataclasses import dataclass

from exporter.alerting.spans import Span
from exporter.backtest.replay.traces import Identity
from exporter.config.schema import Query
from exporter.scoring.episodes import Episode


@dataclass(frozen=True)
class Absence:
    series: str
    episode: Episode
    query: Query
    about: Identity

    @property
    def reported(self) -> Span:
        return self.episode.reported_at, self.episode.end + self.query.step

    @property
    def length(self) -> float:
        return self.reported[1] - self.episode.start
