"""Gives the tasks of all queries their turns, on at most `max_concurrency` threads.

A turn makes one request at a time, and learns one piece. Polls go first, and a quarter of the
threads are kept for them. The other lanes share the rest evenly. Each goes in the order of arrival,
except that the replay with the least left to do goes first, so that scores come soonest.
"""

import heapq
import itertools
import math
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterable

from exporter.clock import Clock
from exporter.live.query import Lane, LiveQuery, Task
from exporter.source.client import Client

REST_PER_QUERY = 0.0005
"""Seconds between two looks at all the queries, for each of them, so that looking stays cheap."""
LONGEST_SLEEP = 5.0
"""Seconds. Sleep does not count a suspension or a jump of the clock, so it must not be long."""


class Scheduler:
    def __init__(self, clock: Clock, queries: Callable[[], Iterable[LiveQuery]]) -> None:
        self.max_concurrency = 1
        self._clock, self._queries = clock, queries
        self._changed = threading.Condition()
        self._waiting: dict[Lane, list[tuple[float, int, LiveQuery, Task]]] = {k: [] for k in Lane}
        self._arrivals = itertools.count()
        self._running = Counter[Lane]()
        self._tasks: set[Task] = set()
        """All that wait or run."""
        self._workers = 0
        self._stopped = False
        self._wake, self._wakes_at = threading.Event(), math.inf

    def start(self) -> None:
        threading.Thread(target=self._watch, name="scheduler", daemon=True).start()

    def wake(self) -> None:
        """Look at every query now."""
        self._wake.set()

    def stop(self) -> None:
        """Begin no more turns."""
        with self._changed:
            self._stopped = True
            self._changed.notify_all()
        self.wake()

    def _watch(self) -> None:
        while not self._stopped:
            self._wakes_at = math.inf
            self._wake.clear()
            sleeps = list(map(self._enqueue, self._queries()))
            sleep, rest = min([LONGEST_SLEEP, *sleeps]), REST_PER_QUERY * len(sleeps)
            self._wakes_at = self._clock.monotonic() + sleep
            time.sleep(rest)
            self._clock.wait(self._wake, max(sleep - rest, 0.001))

    def _enqueue(self, query: LiveQuery) -> float:
        """Line up those of its tasks that are due. Returns the seconds until the next one is."""
        due, sleep = query.plan()
        for task, lane in due:
            with self._changed:
                if task in self._tasks:
                    continue
                self._tasks.add(task)
                rank = query.main.pieces_left if lane is Lane.REPLAY else 0.0
                heapq.heappush(self._waiting[lane], (rank, next(self._arrivals), query, task))
                self._changed.notify()
                if self._workers < min(len(self._tasks), self.max_concurrency):
                    self._workers += 1
                    threading.Thread(target=self._work, name="worker", daemon=True).start()
        return sleep

    def _work(self) -> None:
        client = None
        while turn := self._next_turn():
            lane, query, task = turn
            if not client or client.config != task.job.prometheus:
                if client:
                    client.close()
                client = Client(task.job.prometheus)
            query.run(task, client)
            with self._changed:
                self._tasks.remove(task)
                self._running[lane] -= 1
            if self._enqueue(query) + self._clock.monotonic() < self._wakes_at:
                self.wake()
            del turn, query, task  # An idle worker must not keep a dropped model in memory.
        if client:
            client.close()

    def _next_turn(self) -> tuple[Lane, LiveQuery, Task] | None:
        with self._changed:
            while not self._stopped:
                if lane := self._next_lane():
                    self._running[lane] += 1
                    self._waiting[lane] = self._waiting.pop(lane)  # It loses the next tie.
                    self._changed.notify()  # The turn that just ended may have held back another.
                    return lane, *heapq.heappop(self._waiting[lane])[2:]
                self._changed.wait()
        return None

    def _next_lane(self) -> Lane | None:
        running, limit = self._running, self.max_concurrency
        lanes = [lane for lane, turns in self._waiting.items() if turns]
        if not lanes or running.total() >= limit:
            return None
        if Lane.POLL in lanes:
            return Lane.POLL
        unreserved = max(limit - math.ceil(limit / 4), 1)
        has_room = running.total() - running[Lane.POLL] < unreserved
        return min(lanes, key=running.__getitem__) if has_room else None
