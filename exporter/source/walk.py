"""Walks a fixed range of the past, in the pieces and with the retries of the sidecar's polls."""

import itertools
import time
from collections.abc import Callable, Iterator

from exporter.config.schema import Query
from exporter.source.backlog import Backlog, backoff
from exporter.source.client import Client
from exporter.source.errors import SourceError
from exporter.source.ranges import time_of
from exporter.source.reply import Batch

PassedOver = Callable[[float, float, SourceError], None]


def walk(
    client: Client,
    query: Query,
    first: int,
    last: int,
    *,
    tries: int = 1,
    passed_over: PassedOver | None = None,
) -> Iterator[tuple[Batch, float]]:
    """The ticks from `first` to `last`, in pieces, each with the time at which it ends.

    It gives up after `tries` failures in a row that neither fetch a piece nor make one smaller.
    `passed_over` is told the start, the end and the cause of each stretch that never loads.
    Without it such a stretch raises SourceError, as an outage that lasts always does.
    """
    backlog = Backlog()
    backlog.cursor = first - 1
    _probe(backlog, client, query, last, tries)
    while backlog.cursor < last:
        start, obstacle, batch = backlog.cursor + 1, None, None
        while not batch:
            resumed, obstacle = backlog.cursor + 1, backlog.obstacle
            if obstacle and not passed_over:
                raise obstacle
            batch = _take(backlog, client, query, last, tries)
        if obstacle and passed_over:
            passed_over(time_of(start, query.step), time_of(resumed - 1, query.step), obstacle)
        yield batch, time_of(backlog.cursor, query.step)


def _probe(backlog: Backlog, client: Client, query: Query, last: int, tries: int) -> None:
    """A source that has never worked is reported at once, unless it asks us to wait."""
    for failures in itertools.count(1):
        try:
            backlog.probe(client, query, last)
            return
        except SourceError as error:
            if error.kind != "throttled" or failures >= tries:
                raise
            time.sleep(backoff(error, failures, query.step))


def _take(backlog: Backlog, client: Client, query: Query, last: int, tries: int) -> Batch | None:
    """`backlog.take`, tried again after a pause for as long as there is hope."""
    failures = 0
    while True:
        steps = backlog.piece_steps
        try:
            return backlog.take(client, query, last, last)
        except SourceError as error:
            failures = 1 if backlog.piece_steps < steps else failures + 1
            if failures >= tries:
                raise
            time.sleep(backoff(error, failures, query.step))
