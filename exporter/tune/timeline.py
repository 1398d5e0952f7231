"""The drills' verdicts before policy, kept so that any policy can be tried on them quickly."""

from collections.abc import Sequence

import numpy as np

from detectors.durations import HOUR
from detectors.verdicts import Floats, Indices, Row, Rows
from exporter.alerting import bursts
from exporter.alerting.simulation import Conditions, merge
from exporter.alerting.timing import Alert
from exporter.config.schema import Query
from exporter.scoring import policy


class Timeline:
    """Many traces laid end to end, far enough apart that one pass finds the alerts of them all.

    A trace is what one detector said of one fault, with times counted from the trace's start.
    """

    def __init__(self, parts: Sequence[tuple[Indices, Rows]], length: float, query: Query) -> None:
        """Each part gives rows and the trace of each. No trace is longer than `length` seconds."""
        self._length = length
        stands = query.hold + query.stale_seconds + bursts.PATIENCE * bursts.LONGEST_PAUSE
        self._stride = length + stands + 2 * query.step + HOUR
        traces = np.concatenate([np.zeros(0, np.int64), *(traces for traces, _ in parts)])
        rows = Row.view(np.concatenate([Row.zeros(0), *(rows for _, rows in parts)]))
        rows["timestamp"] += traces * self._stride
        self.rows = rows[np.argsort(rows["timestamp"], kind="stable")]

    def scores(self, query: Query) -> Floats:
        """Every row's score, after the query's policy."""
        rows = self.rows.copy()
        policy.apply(rows, query)
        return rows["score"]

    def alerts(self, query: Query) -> list[tuple[int, Alert]]:
        """Each alert with its trace. Its times are the timeline's."""
        found = Conditions(query).add(self.rows["timestamp"], self.scores(query)).alerts(np.inf)
        in_time = (each for each in found if round(each.start % self._stride, 3) <= self._length)
        return [(int(alert.start // self._stride), alert) for alert in merge(in_time)]
