"""Which stretch of a series' history is in view, and which sample the cursor is on."""

from bisect import bisect_left
from dataclasses import dataclass

from exporter.api import Trace

MINUTE, HOUR, DAY = 60, 3600, 86400
SPANS = (
    *(10, 30),
    *(MINUTE * minutes for minutes in (1, 2, 5, 15, 30)),
    *(HOUR * hours for hours in (1, 2, 4, 12)),
    *(DAY * days for days in (1, 2, 7, 14)),
)
"""The steps of the zoom."""
MIN_STEPS = 8
NEARLY = 1.3
"""Spans within this factor of each other are one step of the zoom."""


@dataclass
class Viewport:
    """Holds times, not positions, so it stays put as samples arrive and expire."""

    span: float | None = None
    """None shows the history that the sidecar keeps in memory."""
    end: float | None = None
    """None keeps up with the newest sample."""
    cursor: float | None = None
    """None reads the last sample in view."""

    @classmethod
    def around(cls, start: float, end: float, step: float) -> "Viewport":
        """A view with this period in its middle, and enough on each side to compare it with."""
        wanted = max(3 * (end - start), 120 * step)
        span = next((each for each in SPANS if each >= wanted), SPANS[-1])
        return cls(span, min((start + end + span) / 2, start + 0.8 * span))

    def bounds(self, first: float, last: float) -> tuple[float, float]:
        """The stretch to show, if the kept history runs from `first` to `last`."""
        if self.span is None:
            return first, last
        end = last if self.end is None else min(self.end, last)
        return end - self.span, end

    def index(self, trace: Trace) -> int:
        last = len(trace.timestamp) - 1
        return last if self.cursor is None else min(bisect_left(trace.timestamp, self.cursor), last)

    def zoom(self, sign: int, kept: tuple[float, float], step: float, longest: float) -> bool:
        """One step out if `sign` is 1, or in if it is -1. Returns whether there was one."""
        start, end = self.bounds(*kept)
        centre = (start + end) / 2 if self.cursor is None else self.cursor
        whole = kept[1] - kept[0]
        spans = [each for each in SPANS if MIN_STEPS * step <= each < longest] + [longest]
        if centre >= kept[0]:  # The kept history is a step too, as it needs no fetching.
            spans = [each for each in spans if not whole / NEARLY < each < whole * NEARLY] + [whole]
        further = [each for each in spans if (each - (self.span or whole)) * sign > 0]
        if not further:
            return False
        span = min(further) if sign > 0 else max(further)
        if span == whole and centre >= kept[0]:
            self.span = self.end = None
        else:
            following = self.cursor is None and self.end is None
            self.span, self.end = span, None if following else centre + span / 2
        return True

    def pan(self, sign: int, kept: tuple[float, float]) -> None:
        """Half a screen earlier or later."""
        start, end = self.bounds(*kept)
        if sign < 0 or end < kept[1]:
            self.span = min(end - start, SPANS[-1])
            self.end = end + sign * self.span / 2
            if self.cursor is not None and not self.end - self.span <= self.cursor <= self.end:
                self.cursor = None

    def move(self, columns: int, trace: Trace, width: int) -> bool:
        """Where samples share a column, lands on the highest score, so a spike can be read.

        Returns whether there was a sample to move to.
        """
        times, here = trace.timestamp, self.index(trace)
        sign = 1 if columns > 0 else -1
        if not 0 <= here + sign < len(times):
            return False
        per_column = (self.span or times[-1] - times[0]) / width
        target = times[here] + columns * per_column
        near = range(*(bisect_left(times, target + side * per_column / 2) for side in (-1, 1)))
        if ahead := [i for i in near if (i - here) * sign > 0]:
            self.go(max(ahead, key=lambda i: trace.score[i] or 0), trace)
        else:
            self.go(near.start if sign > 0 else near.start - 1, trace)
        return True

    def jump(self, sign: int, trace: Trace, kept: tuple[float, float]) -> bool:
        """Goes to where the next or the previous run of flagged samples begins, if any does."""
        flags = [score is not None and score > 1 for score in trace.score]
        for i in range(self.index(trace) + sign, len(flags) if sign > 0 else -1, sign):
            if flags[i] and not (i and flags[i - 1]):
                self.go(i, trace)
                return True
        if (beyond := trace.next_flag if sign > 0 else trace.previous_flag) is None:
            return False
        span = self.span or min(kept[1] - kept[0], SPANS[-1])
        self.span, self.end, self.cursor = span, beyond + span / 2, beyond
        return True

    def go(self, index: int, trace: Trace) -> None:
        times = trace.timestamp
        self.cursor = times[min(max(index, 0), len(times) - 1)]
        if self.span is not None:
            end = times[-1] if self.end is None else self.end
            self.end = min(max(end, self.cursor), self.cursor + self.span)
