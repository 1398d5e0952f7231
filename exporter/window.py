"""A range of time."""

from typing import NamedTuple

import numpy as np

from detectors.verdicts import Rows


class Window(NamedTuple):
    """It includes both its ends."""

    start: float
    end: float

    def meets(self, start: float, end: float) -> bool:
        return start <= self.end and end >= self.start

    def crop(self, rows: Rows) -> Rows:
        times = rows["timestamp"]
        return rows[np.searchsorted(times, self.start) : np.searchsorted(times, self.end, "right")]
