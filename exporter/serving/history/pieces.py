"""Reads a past range for the API, over a connection of its own."""

from collections.abc import Iterator
from contextlib import closing

from exporter.config.schema import Query
from exporter.live.query import LiveQuery
from exporter.serving.history.loader import RefusedError
from exporter.source.client import Client
from exporter.source.reply import Batch
from exporter.source.walk import walk

MAX_SAMPLES = 2_000_000
"""The most that Prometheus is made to evaluate for one result: series times steps."""


def pieces(live: LiveQuery, query: Query, first: int, last: int) -> Iterator[tuple[Batch, float]]:
    """Each piece from one tick to another, with its end. It gives way to the query's polls."""
    _give_way(live)
    with closing(Client(live.job.prometheus)) as client:
        for piece in walk(client, query, first, last):
            yield piece
            _give_way(live)


def _give_way(live: LiveQuery) -> None:
    name = live.job.query.name
    if live.status.failures:
        raise RefusedError(f"polls of {name} are failing, so no more is asked of Prometheus")
    if live.status.progress < 1:
        raise RefusedError(f"{name} is still warming up, which comes first")
