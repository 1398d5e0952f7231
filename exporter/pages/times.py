"""Times and lengths of time, as a page words them."""

import math
from dataclasses import dataclass
from datetime import datetime, tzinfo

from detectors.durations import DAY, HOUR, MINUTE
from exporter.window import Window

MAX_TICKS = 5
"""As many labels as fit across a phone."""
_TICK_GAPS = (
    *(1, 5, 15, 30),
    *(n * MINUTE for n in (1, 2, 5, 10, 15, 30)),
    *(n * HOUR for n in (1, 2, 3, 6, 12)),
    *(n * DAY for n in (1, 2, 7, 14, 30, 91, 365)),
)


def length(seconds: float) -> str:
    """
    >>> length(45), length(3599), length(7500), length(3.5 * DAY)
    ('45 s', '1 h', '2 h 5 min', '3 d 12 h')
    """
    if round(seconds) < MINUTE:
        return f"{max(round(seconds), 0)} s"
    hours, minutes = divmod(round(seconds / MINUTE), 60)
    days, hours = divmod(hours, 24)
    parts = [(days, "d"), (hours, "h"), (0 if days else minutes, "min")]
    return " ".join(f"{count} {unit}" for count, unit in parts if count)


def roughly(seconds: float) -> str:
    """
    >>> roughly(7500), roughly(3.4 * DAY)
    ('2 h 5 min', '3 days')
    """
    return f"{seconds / DAY:.0f} days" if seconds >= 2 * DAY else length(seconds)


@dataclass(frozen=True)
class Calendar:
    """Words times in one zone."""

    zone: tzinfo

    def time(self, moment: float, beside: float | None = None) -> str:
        """With the day too, if that is not the day of `beside`."""
        local = self._local(moment)
        if beside is not None and self._local(beside).date() != local.date():
            return f"{self.day(moment)} {local:%H:%M}"
        return f"{local:%H:%M}"

    def day(self, moment: float) -> str:
        local = self._local(moment)
        return f"{local:%a} {local.day} {local:%b}"

    def full(self, moment: float) -> str:
        return f"{self.day(moment)} {self._local(moment):%Y, %H:%M %Z}"

    def ticks(self, window: Window) -> list[tuple[float, str]]:
        """Round times in a range, each with its label."""
        least = (window.end - window.start) / MAX_TICKS
        gap = next((gap for gap in _TICK_GAPS if gap >= least), least // DAY * DAY)
        offset = self._offset(window.start)
        first, last = (math.floor((time + offset) / gap) for time in window)
        # A tick's own offset keeps it on a round time after the clocks have changed.
        moments = [n * gap - self._offset(n * gap - offset) for n in range(first, last + 1)]
        return [(each, self._label(each, gap)) for each in moments if window.meets(each, each)]

    def _label(self, moment: float, gap: float) -> str:
        local = self._local(moment)
        if gap > 30 * DAY:
            return f"{local:%b %Y}"
        if gap >= DAY or (gap >= HOUR and not local.hour):
            return f"{local.day} {local:%b}"
        return f"{local:%H:%M:%S}" if gap < MINUTE else f"{local:%H:%M}"

    def _local(self, moment: float) -> datetime:
        return datetime.fromtimestamp(moment, self.zone)

    def _offset(self, moment: float) -> float:
        offset = self._local(moment).utcoffset()
        return offset.total_seconds() if offset else 0.0
