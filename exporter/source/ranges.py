"""Fetches a query's time axis in pieces that neither side finds too large.

Times here are ticks: tick n is the evaluation time n * step.
"""

import math
from dataclasses import replace

from msgspec import structs

from exporter.config.schema import Query
from exporter.source.client import Client
from exporter.source.errors import SourceError
from exporter.source.reply import Batch

MAX_STEPS = 10_000
"""Prometheus refuses more than 11,000."""
STEPS_PER_SERIES, MIN_SAMPLES, MAX_SAMPLES = 100, 100_000, 1_000_000
"""A piece aims at this many steps, within these bounds on its samples."""
TRIES_BEFORE_RELAXING = 20
SEARCH_POINTS = 100
"""In each request of the search for a query's last sample."""


def tick_at(time: float, step: float) -> int:
    """The last tick at or before a time."""
    return round(time * 1000) // round(step * 1000)


def time_of(tick: int, step: float) -> float:
    return tick * round(step * 1000) / 1000


class PieceSize:
    """How many steps to ask for, from the series seen lately and the server's refusals."""

    def __init__(self) -> None:
        self._series = self._newest_series = 0
        self._ceiling = MAX_STEPS
        self._successes = 0

    @property
    def steps(self) -> int:
        series = max(self._series, self._newest_series, 1)
        samples = min(max(series * STEPS_PER_SERIES, MIN_SAMPLES), MAX_SAMPLES)
        return max(1, min(samples // series, self._ceiling))

    def succeeded(self, series: int, *, newest: bool) -> None:
        # An old range may be empty just before thousands of series begin, so the newest counts.
        self._series = series
        if newest:
            self._newest_series = series
        self._successes += 1
        if self._successes % TRIES_BEFORE_RELAXING == 0:
            self._ceiling = min(2 * self._ceiling, MAX_STEPS)

    def shrink(self, refused: int) -> bool:
        """Ask for less than `refused` steps from now on, if there is any less."""
        if refused > 1:
            self._ceiling, self._successes = math.ceil(refused / 2), 0
        return refused > 1


def fetch(client: Client, query: Query, first: int, last: int) -> Batch:
    """The samples from tick `first` to tick `last`, whatever kind of server holds them."""
    dialect, step, allow_partial = client.dialect, query.step, query.allow_partial
    wanted = time_of(first, step), time_of(last, step)
    while True:
        was_victoria, options = dialect.is_victoria, dialect.options(allow_partial=allow_partial)
        start, end = dialect.span(*wanted, step)
        try:
            batch = client.query_range(
                query.expr, start, end, step, allow_partial=allow_partial, options=options
            )
        except SourceError as error:
            if error.kind == "too_large" and first == last and start < wanted[0]:
                dialect.stop_starting_early()
            elif not dialect.drop_refused(options, error):
                raise
            continue
        if dialect.is_victoria == was_victoria:  # Or else it has just shown that it needs more.
            break
    # Half a step of slack admits a server that rounds evaluation times its own way.
    return batch.between(wanted[0] - step / 2, wanted[1] + step / 2) if was_victoria else batch


def fetch_with_sides(client: Client, query: Query, first: int, last: int) -> Batch:
    """The same, with the query's `side_exprs` in `sides`. One that fails costs only itself."""
    batch = fetch(client, query, first, last)
    sides: dict[str, Batch | SourceError] = {}
    for expr in dict.fromkeys(query.side_exprs):
        try:
            sides[expr] = fetch(client, structs.replace(query, expr=expr), first, last)
        except SourceError as error:
            if error.kind in ("connection", "throttled"):  # No fault of the expression's.
                raise
            sides[expr] = error
    return replace(batch, sides=sides) if sides else batch


def find_last_sample(client: Client, query: Query, due: int, history: float) -> float | None:
    """Roughly when a query that is empty at tick `due` last had a sample, if within `history`.

    Each request looks further back at a coarser step, so a brief series may be missed.
    """
    end = time_of(due, query.step)
    step = float(query.step)
    oldest = max(end - max(history, SEARCH_POINTS * step), 0)
    while True:
        coarse = query.at_step(step)
        last = tick_at(end, step)
        first = max(last - SEARCH_POINTS, tick_at(oldest, step))
        if (batch := fetch(client, coarse, first, last)).keys:
            return batch.newest_time
        if time_of(first, step) <= oldest:
            return None
        step *= 4
