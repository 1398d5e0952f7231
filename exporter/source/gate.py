"""Keeps the requests that the whole process has in flight to a server within `max_concurrency`."""

import threading
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from weakref import WeakValueDictionary


class Gate:
    """Lets requests through in the order in which they came."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._waiting: deque[object] = deque()
        self._in_flight = 0

    @contextmanager
    def passing(self, limit: int) -> Iterator[None]:
        ticket = object()
        with self._changed:
            self._waiting.append(ticket)
            try:
                self._changed.wait_for(
                    lambda: self._waiting[0] is ticket and self._in_flight < limit
                )
                self._in_flight += 1
            finally:
                self._waiting.remove(ticket)
                self._changed.notify_all()
        try:
            yield
        finally:
            with self._changed:
                self._in_flight -= 1
                self._changed.notify_all()


_gates = WeakValueDictionary[str, Gate]()
_gates_lock = threading.Lock()


def gate_of(url: str) -> Gate:
    """The one that all clients of this server share."""
    with _gates_lock:
        return _gates.setdefault(url, Gate())
