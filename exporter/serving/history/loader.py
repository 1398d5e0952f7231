"""Runs the API's fetches from Prometheus in the background, gently, and caches their results.

However many clients ask, one request is in flight at most, and each is followed by a rest as long
as it took. No request of the API waits for it, and it shares no lock or connection with a poll.
"""

import logging
import threading
import time
from collections.abc import Callable, Generator, Hashable
from dataclasses import dataclass, field
from typing import Any, Generic, Protocol, TypeVar

from exporter import api
from exporter.logs import log
from exporter.source.errors import SourceError

MAX_LOADING = 8
MAX_RESULTS = 64
MAX_BYTES = 64 << 20
"""The size of all cached results together."""
ABANDON_AFTER = 10.0
"""Seconds without anyone asking, after which a fetch is dropped half done."""
FORGET_AFTER = 600.0
"""Seconds without anyone asking, after which a result is freed."""
RETRY_AFTER = 15.0
LONGEST_WORK = 120.0
"""Seconds that one result may take, not counting the rests."""


class Result(Protocol):
    @property
    def nbytes(self) -> int: ...


R = TypeVar("R", bound=Result)
Work = Generator[float, None, R]
"""Yields its progress, from 0 to 1, after each request, and returns the result."""


class RefusedError(Exception):
    """The work would cost too much, or the query is failing or still warming up."""


@dataclass(eq=False)
class Task(Generic[R]):
    work: Work[R]
    fetch: api.Fetch = field(default_factory=lambda: api.Fetch("loading", 0.0))
    result: R | None = None
    asked_at: float = 0.0
    ended_at: float = 0.0
    worked: float = 0.0


class Loader:
    """Its thread runs only while it holds something."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._tasks: dict[Hashable, Task[Any]] = {}
        self._changed = threading.Condition()
        self._running = False

    def held(self) -> list[Hashable]:
        """The keys of what is loading, cached or lately failed, the newest first."""
        with self._changed:
            return list(reversed(self._tasks))

    def get(self, key: Hashable, work: Callable[[], Work[R]]) -> tuple[R | None, api.Fetch]:
        """The result if it is ready, at once. If nothing has this key yet, `work` is begun."""
        with self._changed:
            self._prune()
            if key not in self._tasks:
                if len(self._loading()) >= MAX_LOADING:
                    return None, api.Fetch("loading", 0.0)  # Its turn comes if it asks again.
                self._tasks[key] = Task(work())
                self._changed.notify()
            task = self._tasks[key]
            task.asked_at = self._clock()
            if not self._running:
                self._running = True
                threading.Thread(target=self._run, name="history", daemon=True).start()
            return task.result, task.fetch

    def _loading(self) -> list[Task[Any]]:
        return [task for task in self._tasks.values() if task.fetch.state == "loading"]

    def _prune(self) -> None:
        now, bytes_left, results_left = self._clock(), MAX_BYTES, MAX_RESULTS
        for key, task in sorted(self._tasks.items(), key=lambda item: -item[1].asked_at):
            idle = now - task.asked_at
            if task.fetch.state == "loading":
                expired = idle > ABANDON_AFTER
            elif task.result is None:
                expired = now - task.ended_at > RETRY_AFTER
            else:
                bytes_left, results_left = bytes_left - task.result.nbytes, results_left - 1
                expired = idle > FORGET_AFTER or bytes_left < 0 or results_left < 0
                if expired and idle <= ABANDON_AFTER:
                    # Someone is looking at it, and would have it fetched again at once.
                    self._fail(task, "more history is being looked at than the cache holds")
                    continue
            if expired:
                del self._tasks[key]

    def _run(self) -> None:
        while task := self._next():
            began = time.monotonic()
            self._advance(task)
            took = time.monotonic() - began
            task.worked += took
            time.sleep(took)

    def _next(self) -> Task[Any] | None:
        """The newest unfinished task, since that is what a user is waiting for."""
        with self._changed:
            while True:
                self._prune()
                if loading := self._loading():
                    return loading[-1]
                if not self._tasks:
                    self._running = False
                    return None
                self._changed.wait(RETRY_AFTER)

    def _advance(self, task: Task[Any]) -> None:
        try:
            if task.worked > LONGEST_WORK:
                raise RefusedError(f"it took longer than the limit of {LONGEST_WORK:g}s")
            task.fetch = api.Fetch("loading", next(task.work))
        except StopIteration as finished:
            with self._changed:
                task.result, task.fetch = finished.value, api.Fetch("done", 1.0)
        except (SourceError, RefusedError) as error:
            self._fail(task, str(error))
        except Exception as error:
            log(logging.ERROR, "fetching history failed", error=repr(error))
            self._fail(task, f"an unexpected {type(error).__name__}; see the sidecar's log")

    def _fail(self, task: Task[Any], why: str) -> None:
        task.work.close()
        with self._changed:
            task.result, task.ended_at = None, self._clock()
            task.fetch = api.Fetch("failed", 0.0, why)
