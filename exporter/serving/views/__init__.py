"""Answers the JSON API's questions from the queries' snapshots, one module for each path."""

from exporter.serving.views.detail import NotFoundError, series_detail
from exporter.serving.views.episodes import episode_page, episode_ranking
from exporter.serving.views.moved import movers
from exporter.serving.views.ongoing import incident
from exporter.serving.views.queries import health
from exporter.serving.views.ranking import series_page, series_ranking
from exporter.serving.views.signals import subject_signals

__all__ = [
    "NotFoundError",
    "episode_page",
    "episode_ranking",
    "health",
    "incident",
    "movers",
    "series_detail",
    "series_page",
    "series_ranking",
    "subject_signals",
]
