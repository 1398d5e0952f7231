"""The wall clock, as something that tests and the soak can replace."""

import threading
import time


class Clock:
    def now(self) -> float:
        return time.time()

    def monotonic(self) -> float:
        """For the length of a pause."""
        return time.monotonic()

    def wait(self, wake: threading.Event, seconds: float) -> None:
        """Sleep, but no longer than until `wake` is set."""
        wake.wait(seconds)
