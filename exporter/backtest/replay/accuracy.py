"""Precision and recall by incident, as docs/accuracy.md defines them."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from detectors.durations import WEEK

Flags = NDArray[np.bool_]

INCIDENT_GAP = INCIDENT_GRACE = 10
FALSE_ALARM_ROWS = 30


@dataclass
class Accuracy:
    """Incidents caught and false alarms, summed over a set."""

    incidents: int = 0
    false_alarms: int = 0
    weeks: float = 0.0
    delays: list[float] = field(default_factory=list)
    """Seconds from the start of each caught incident to its first flag."""

    def add(self, flags: Flags, labels: Flags, step: float) -> None:
        """Count one series' flags, each at the row where it was emitted."""
        outside = flags.copy()
        for first, last in spans(labels, INCIDENT_GAP):
            span = slice(first, last + INCIDENT_GRACE + 1)
            outside[span] = False
            self.incidents += 1
            if flags[span].any():
                self.delays.append(int(flags[span].argmax()) * step)
        quiet_until = 0
        for row in np.flatnonzero(outside).tolist():
            if row >= quiet_until:
                self.false_alarms += 1
                quiet_until = row + FALSE_ALARM_ROWS
        self.weeks += len(flags) * step / WEEK

    @property
    def caught(self) -> int:
        return len(self.delays)

    @property
    def precision(self) -> float:
        return self.caught / max(self.caught + self.false_alarms, 1)

    @property
    def recall(self) -> float:
        return self.caught / max(self.incidents, 1)

    @property
    def f1(self) -> float:
        return 2 * self.caught / max(self.caught + self.false_alarms + self.incidents, 1)

    @property
    def false_alarms_per_week(self) -> float:
        return self.false_alarms / self.weeks

    @property
    def median_delay(self) -> float:
        return float(np.median(self.delays)) if self.delays else math.nan


def spans(labels: Flags, gap: int) -> list[tuple[int, int]]:
    """The first and last row of each run of labelled rows that are at most `gap` apart."""
    rows = np.flatnonzero(labels)
    runs = np.split(rows, np.flatnonzero(np.diff(rows) > gap) + 1)
    return [(int(run[0]), int(run[-1])) for run in runs if len(run)]
