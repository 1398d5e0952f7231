"""Reads a past range for the API, over a connection of its own."""

from collections.abc import Iterator
from contextlib import closing

from exporter.config.schema import Query
from exporter.live.poller import Poller
from exporter.serving.history.loader import RefusedError
from exporter.source.client import Client
from exporter.source.reply import Batch
from exporter.source.walk import walk

MAX_SAMPLES = 2_000_000
"""That Prometheus is made to evaluate for one result: series times steps."""


def pieces(poller: Poller, query: Query, first: int, last: int) -> Iterator[tuple[Batch, float]]:
    """Each piece from one tick to another, with its end. It gives way to the query's polls."""
    _give_way(poller)
    with closing(Client(poller.job.prometheus)) as client:
        for piece in walk(client, query, first, last):
            yield piece
            _give_way(poller)


def _give_way(poller: Poller) -> None:
    name = poller.job.query.name
    if poller.status.failures:
        raise RefusedError(f"polls of {name} are failing, so no more is asked of Prometheus")
    if poller.status.progress < 1:
        raise RefusedError(f"{name} is still warming up, which comes first")
