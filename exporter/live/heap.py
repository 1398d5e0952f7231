"""Gives freed memory back to the system."""

import ctypes
import gc
import threading
import time
from contextlib import suppress

LINGER = 2.0
"""Seconds for which a scrape or a worker may still hold on to a dropped model."""
REST = 20
"""A collection holds up every thread, so the next waits this many times as long as it took."""
_pending = threading.Lock()
_wait = LINGER


def trim_soon() -> None:
    """After a replay, or a dropped model. Calls that come close together are answered by one."""
    if _pending.acquire(blocking=False):
        timer = threading.Timer(_wait, _trim)
        timer.daemon = True
        timer.start()


def _trim() -> None:
    """glibc keeps what a replay's large pieces took, and a container is charged for it."""
    global _wait
    began = time.thread_time()
    _pending.release()
    gc.collect()
    with suppress(AttributeError, OSError, TypeError):  # Other C libraries have no such call.
        ctypes.CDLL(None).malloc_trim(0)
    _wait = max(LINGER, REST * (time.thread_time() - began))
