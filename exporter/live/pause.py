"""Holds a query's learning still while another thread reads all of its state."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

LONGEST_PAUSE = 10.0
"""Seconds. A reader that takes longer, as on a disk that hangs, must not hold up the scores."""


class Pause:
    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._readers = 0
        self._batches = 0

    @contextmanager
    def learning(self) -> Iterator[None]:
        """For the thread that changes the state. It waits for readers, though not for ever."""
        with self._changed:
            self._changed.wait_for(lambda: not self._readers, LONGEST_PAUSE)
            self._batches += 1
            yield

    @contextmanager
    def reading(self) -> Iterator[Callable[[], bool]]:
        """For a reader. It is given a function that says whether the state is still unchanged."""
        with self._changed:
            self._readers += 1
            batches = self._batches
        try:
            yield lambda: self._batches == batches
        finally:
            with self._changed:
                self._readers -= 1
                self._changed.notify_all()
