"""As much of each trace as a picture can show, in a fixed amount of memory."""

import numpy as np

from detectors.verdicts import Floats, Rows
from exporter.backtest.replay.traces import Trace

COLUMNS = 1400
"""About as many as the picture has pixels across."""
MAX_OUTLINES = 2000
MAX_WIDENINGS = 12

_LEAST = ("timestamp", "value", "lower", "expected")
_MOST = ("value", "upper", "score")


class Outline:
    """The extremes of a trace in each column, so that no spike is thinned away.

    The columns begin at the first sample, and widen only as far as the samples need. So a series
    that fills a small part of the range keeps its detail.
    """

    def __init__(self, trace: Trace, first: float) -> None:
        self.first = self.last = first
        """The times of the samples at either end."""
        widest = max(trace.span[1] - first, trace.step) / (COLUMNS - 1)
        self.width = widest / 2**MAX_WIDENINGS
        self._least = {name: np.full(COLUMNS, np.nan) for name in _LEAST}
        self._most = {name: np.full(COLUMNS, np.nan) for name in _MOST}
        self._step = trace.step

    def add(self, rows: Rows) -> None:
        self.last = float(rows["timestamp"][-1])
        while (self.last - self.first) // self.width >= COLUMNS:
            self._widen()
        columns = ((rows["timestamp"] - self.first) // self.width).astype(np.int64)
        for extreme, fields in (np.fmin, self._least), (np.fmax, self._most):
            for name, kept in fields.items():
                extreme.at(kept, columns, rows[name])

    def _widen(self) -> None:
        """Join each pair of columns, which leaves the later half free."""
        self.width *= 2
        for extreme, fields in (np.fmin, self._least), (np.fmax, self._most):
            for kept in fields.values():
                kept[: COLUMNS // 2] = extreme(kept[::2], kept[1::2])
                kept[COLUMNS // 2 :] = np.nan

    def least(self, name: str) -> Floats:
        return self._drawn(self._least[name])

    def most(self, name: str) -> Floats:
        return self._drawn(self._most[name])

    def _drawn(self, kept: Floats) -> Floats:
        """The columns that have samples, with NaN where a line should break."""
        times = self._least["timestamp"]
        filled = ~np.isnan(times)
        gaps = np.flatnonzero(np.diff(times[filled]) > 2.5 * max(self.width, self._step)) + 1
        return np.insert(kept[filled], gaps, np.nan)


class Outlines(dict[Trace, Outline]):
    """A sink. It keeps the first traces that it is given."""

    def __call__(self, trace: Trace, rows: Rows) -> None:
        if trace not in self and len(self) < MAX_OUTLINES:
            self[trace] = Outline(trace, float(rows["timestamp"][0]))
        if trace in self:
            self[trace].add(rows)
