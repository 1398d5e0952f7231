"""Where a time, a value or a score falls among the dots, and how the axes are labelled."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import tzinfo

from exporter.units import Unit
from tui.drawing.marks import score_text
from tui.drawing.times import local

DAY = 86400
TICK_SPACINGS = [
    *(1, 2, 5, 10, 15, 30),
    *(60 * minutes for minutes in (1, 2, 5, 10, 15, 30)),
    *(3600 * hours for hours in (1, 2, 3, 6, 12)),
    *(DAY * days for days in (1, 2, 3, 7, 14, 28, 91, 364)),
]
LARGEST = 1e300
"""Values are drawn as if no larger, so that their differences stay finite."""


@dataclass(frozen=True)
class TimeScale:
    start: float
    end: float
    columns: int

    def dot(self, timestamp: float) -> int:
        return round((timestamp - self.start) / (self.end - self.start) * (2 * self.columns - 1))

    def column(self, timestamp: float) -> int:
        return self.dot(timestamp) // 2

    def ticks(self, zone: tzinfo | None) -> dict[int, str]:
        """Labels by column, at round times of the local day."""
        least = (self.end - self.start) / self.columns * 11
        spacing = next((each for each in TICK_SPACINGS if each >= least), math.ceil(least))
        shift = local(self.end, zone).utcoffset()
        first = self.start + -(self.start + (shift.total_seconds() if shift else 0)) % spacing
        labels = {}
        for tick in range(round(first), math.floor(self.end) + 1, spacing):
            time = local(tick, zone)
            if spacing < 60:
                form = "%H:%M:%S"
            else:
                form = "%b %d" if spacing >= DAY or time.hour == time.minute == 0 else "%H:%M"
            labels[self.column(tick)] = time.strftime(form)
        return labels


class ValueScale:
    """Holds every value, and as much of the band as does not flatten them."""

    def __init__(self, values: Sequence[float], band: Sequence[float], rows: int) -> None:
        low, high = (max(min(end, LARGEST), -LARGEST) for end in (min(values), max(values)))
        if high - low <= max(abs(high) * 1e-12, 1 / LARGEST):
            margin = max(abs(high) * 0.05, 1 / LARGEST) if high else 1.0
            low, high = low - margin, high + margin
        reach = 2 * (high - low)
        self._low = max(min([low, *band]), low - reach)
        self._high = min(max([high, *band]), high + reach)
        self._rows = rows

    def dot(self, value: float) -> int:
        """What is off the scale lands just outside it."""
        share = (self._high - value) / (self._high - self._low)
        last = 4 * self._rows - 1
        return -1 if share < 0 else last + 1 if share > 1 else round(share * last)

    def ticks(self, unit: Unit) -> dict[int, str]:
        """Labels by row, at values that are round in the unit shown."""
        values = unit.round_values(self._low, self._high, min(max(self._rows / 2.5, 3), 8))
        if len(values) < 2:
            values = [self._low, self._high]
        labels = unit.show_apart(values, most=15)
        return {self.dot(value) // 4: label for value, label in zip(values, labels, strict=True)}


class ScoreScale:
    """Linear up to 1 and logarithmic above, so a huge score cannot bury the threshold."""

    def __init__(self, peak: float, rows: int) -> None:
        self._peak = max(peak, 2.0)
        self.threshold_row = rows // 2
        self._one, self._zero = 4 * self.threshold_row + 2, 4 * rows - 1

    def dot(self, score: float) -> int:
        if score <= 1:
            return round(self._zero - score * (self._zero - self._one))
        return round((self._one - 1) * (1 - math.log(score) / math.log(self._peak)))

    def ticks(self) -> dict[int, str]:
        return {
            0: score_text(self._peak).removesuffix(".00"),
            self._zero // 4: "0",
            self.threshold_row: "1",
        }
