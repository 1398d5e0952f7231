"""Which of a query's steps to fetch next, and the way past those that will never load.

The sidecar's polls use this directly, and backtests and all other readers through walk.py.
"""

import random

from exporter.config.schema import Query
from exporter.source.client import Client
from exporter.source.errors import SourceError
from exporter.source.ranges import PieceSize, fetch, fetch_with_sides
from exporter.source.reply import Batch

TRIES = 5
"""For a past range that fails while the present works. The present must not wait for ever."""
FIRST_BACKOFF, LONGEST_BACKOFF, LONGEST_RETRY_AFTER = 0.5, 30.0, 600.0


def backoff(error: SourceError, failures: int, step: float) -> float:
    """Seconds to wait after `failures` in a row, of which `error` is the last."""
    longest = min(max(step, 1.0), LONGEST_BACKOFF)
    pause = min(FIRST_BACKOFF * 2.0 ** min(failures - 1, 16), longest)
    return max(pause * random.uniform(0.5, 1), min(error.retry_after, LONGEST_RETRY_AFTER))


class Backlog:
    """Times here are ticks."""

    def __init__(self) -> None:
        self.cursor = -1
        """The last tick learned or passed over."""
        self.obstacle: SourceError | None = None
        """Why ticks are being passed over, while they are."""
        self._size = PieceSize()
        self._failed_through = -1
        self._strikes = 0
        self._stride = 1

    @property
    def piece_steps(self) -> int:
        """The length of the next piece, at most."""
        return self._size.steps

    def probe(self, client: Client, query: Query, due: int) -> int:
        """Try the newest step, which shows a mistake at once. Returns how many series it has."""
        series = len(fetch(client, query, due, due).keys)
        self._size.succeeded(series, newest=True)
        return series

    def take(self, client: Client, query: Query, until: int, due: int) -> Batch | None:
        """The next piece up to `until`, or None if it has to be asked for in another way."""
        first, last = self.cursor + 1, min(until, self.cursor + self._size.steps)
        # Once the present has answered, a failure is the fault of the range and no outage.
        if suspect := first <= self._failed_through and first < due:
            fetch(client, query, due, due)
        try:
            batch = fetch_with_sides(client, query, first, last)
        except SourceError as error:
            if error.kind == "too_large" and self._size.shrink(last - first + 1):
                return None
            self._failed_through, self._strikes = last, self._strikes + suspect
            self._work_around(error, last - first + 1, due)
            return None
        self._size.succeeded(len(batch.keys), newest=last == due)
        self.cursor, self.obstacle, self._stride = last, None, 1
        if last >= self._failed_through:
            self._strikes = 0
        return batch

    def _work_around(self, error: SourceError, steps: int, due: int) -> None:
        """Narrow a lasting fault down to one step, then stride over it. Otherwise raise."""
        tries = 1 if error.kind in ("query", "too_large") else TRIES
        if self._strikes < tries or self.cursor + 1 == due or error.kind == "throttled":
            # Whatever its words, a range that fails while the present works may be too large.
            if error.kind == "timeout" or (self._strikes and error.kind != "throttled"):
                self._size.shrink(steps)
            raise error
        if not self._size.shrink(steps):
            # Half the way at most, so that the good steps beyond the fault are not all lost.
            self.cursor += min(self._stride, (due - self.cursor) // 2)
            self.obstacle, self._stride = error, 2 * self._stride
            self._failed_through = self.cursor + 1
