"""Notices when numba compiles, which holds up a first start for long enough to look stuck."""

import logging
import math
import time
from functools import cache

from numba.core import event

from exporter.logs import log

EVENT = "numba:compile"
NOTICE = "compiling the detectors, which takes about a minute and is kept for the next start"
LONGEST_PAUSE = 2.0
"""Seconds between two functions, within which the compiler still counts as busy."""


class _Listener(event.Listener):  # type: ignore[misc]
    """numba tells it nothing when it loads machine code that it has kept."""

    def __init__(self) -> None:
        self.unfinished = 0
        self.finished_at = -math.inf
        self._said = False

    def on_start(self, _: object) -> None:
        self.unfinished += 1
        if not self._said:
            self._said = True
            log(logging.INFO, NOTICE)

    def on_end(self, _: object) -> None:
        self.unfinished -= 1
        self.finished_at = time.monotonic()


_LISTENER = _Listener()


@cache
def watch() -> None:
    """From now on, log the first compilation in this process, and keep `is_busy` true to it."""
    event.register(EVENT, _LISTENER)


def is_busy() -> bool:
    return _LISTENER.unfinished > 0 or time.monotonic() - _LISTENER.finished_at < LONGEST_PAUSE
