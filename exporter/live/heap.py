"""Gives freed memory back to the system."""

import ctypes
import gc
import threading
from contextlib import suppress

LINGER = 2.0
"""Seconds for which a scrape or a stopping thread may still hold on to a dropped model."""
_pending = threading.Lock()


def trim() -> None:
    """glibc keeps what a warm-up's large pieces took, and a container is charged for it."""
    with suppress(AttributeError, OSError, TypeError):  # Other C libraries have no such call.
        ctypes.CDLL(None).malloc_trim(0)


def trim_soon() -> None:
    """After a model has been dropped. Calls that come close together are answered by one."""

    def collect() -> None:
        _pending.release()
        gc.collect()
        trim()

    if _pending.acquire(blocking=False):
        timer = threading.Timer(LINGER, collect)
        timer.daemon = True
        timer.start()
