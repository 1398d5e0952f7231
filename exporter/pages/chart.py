"""The geometry of a signal's chart.

Paths are in a box of WIDTH by HEIGHT that the page stretches to any size. Text is placed in
percent of that box instead, so that it keeps its shape on a phone.
"""

import math
from dataclasses import dataclass

import numpy as np

from detectors.verdicts import Floats, Indices, Rows
from exporter import thinning
from exporter.pages import findings
from exporter.pages.model import Signal
from exporter.units import Unit
from exporter.window import Window

WIDTH, HEIGHT = 1000, 200
POINTS = 120
"""A longer range is cut into this many stretches, and each keeps only its extremes."""
LARGEST = 1e300
"""Values beyond this are drawn at it, so that no difference of two overflows."""


@dataclass(frozen=True)
class Chart:
    """SVG path data, and the values to label with their distance from the top in percent."""

    band: str
    last_week: str
    siblings: str
    values: str
    flagged: str
    ticks: list[tuple[float, str]]


def draw(signal: Signal, window: Window, most_ticks: int) -> Chart | None:
    """The worst series in its band, over the others. None if none has a sample to show."""
    lines = [line for line in signal.lines if len(window.crop(line.rows))]
    if not lines:
        return None
    rows, *siblings = (window.crop(line.rows) for line in lines)
    earlier = window.crop(lines[0].last_week)
    # With no band to give it scale, a normal signal's noise would fill the chart.
    zero = [0.0] if not signal.episodes and np.isnan(rows["lower"]).all() else []
    low, high = _extent(
        np.concatenate([zero, rows["expected"], *(each["value"] for each in (rows, *siblings))]),
        np.concatenate([rows["lower"], rows["upper"], earlier["value"]]),
    )
    pen = _Pen(window, signal.query.step, low, high)
    return Chart(
        band=pen.band(rows[np.isfinite(rows["lower"]) & np.isfinite(rows["upper"])]),
        last_week=pen.line(earlier),
        siblings="".join(map(pen.line, siblings)),
        values=pen.line(rows),
        flagged=pen.line(rows[rows["score"] > 1]),
        ticks=_ticks(low, high, findings.unit(signal), most_ticks),
    )


def across(window: Window, time: float) -> float:
    """How far from the left a time is, in percent. One outside the window is at its edge."""
    share = (time - window.start) / ((window.end - window.start) or 1)
    return round(100 * min(max(share, 0), 1), 2)


def _extent(needed: Floats, wanted: Floats) -> tuple[float, float]:
    """The range of values. What is only wanted may not flatten what is needed to under a fifth."""
    needed, wanted = (np.clip(v[np.isfinite(v)], -LARGEST, LARGEST) for v in (needed, wanted))
    low, high = (float(needed.min()), float(needed.max())) if len(needed) else (0.0, 0.0)
    room = 2 * (high - low) or abs(high) or 1.0
    low = max(float(wanted.min(initial=low)), low - room, 0.0 if low >= 0 else -math.inf)
    high = min(float(wanted.max(initial=high)), high + room)
    if 0 < low < high / 2:
        low = 0.0
    margin = 0.06 * (high - low) if high - low > max(1e-12 * abs(high), 1e-300) else None
    margin = margin or max(abs(high) / 2, 1.0)
    return low - (margin / 3 if low == 0 else margin), high + margin


def _ticks(low: float, high: float, unit: Unit, most: int) -> list[tuple[float, str]]:
    """Values that are round in the unit in which they are shown."""
    values = unit.round_values(low, high, most)
    places = [round(100 * ((high - value) / (high - low)), 1) for value in values]
    labels = [text.partition(" ")[0] for text in unit.show_apart(values, most=6)]  # No nouns.
    return list(zip(places, labels, strict=True))


@dataclass(frozen=True)
class _Pen:
    window: Window
    step: float
    low: float
    high: float

    def line(self, rows: Rows) -> str:
        """It breaks where samples are lacking. "h0" makes a dot of a sample that stands alone."""
        return "".join(
            self._path(run["timestamp"], run["value"]) + "h0" * (len(run) == 1)
            for run in self._runs(rows, "value", "value")
        )

    def band(self, rows: Rows) -> str:
        return "".join(
            self._path(
                np.append(run["timestamp"], run["timestamp"][::-1]),
                np.append(run["upper"], run["lower"][::-1]),
            )
            + "z"
            for run in self._runs(rows, "lower", "upper")
        )

    def _runs(self, rows: Rows, least: str, most: str) -> list[Rows]:
        """The stretches with no gap that would show, thinned to the extremes of two fields."""
        if not len(rows):
            return []
        times = rows["timestamp"]
        resolution = thinning.resolution(self.window.end - self.window.start, self.step, POINTS)
        firsts = np.flatnonzero(np.diff(times) > max(1.5 * self.step, resolution)) + 1
        extremes = thinning.thin(times, resolution, -rows[least], rows[most])
        picked: Indices = np.union1d(extremes, np.append(firsts - 1, firsts))
        return [rows[run] for run in np.split(picked, np.searchsorted(picked, firsts))]

    def _path(self, times: Floats, values: Floats) -> str:
        """In whole numbers and relative moves, which are short."""
        start, end = self.window
        height = self.high - self.low
        inside = values.clip(-LARGEST, LARGEST).clip(self.low - height, self.high + height)
        x = (times - start) / ((end - start) or 1) * WIDTH
        y = (self.high - inside) / height * HEIGHT
        points = np.rint([x, y]).astype(int).T
        moves = " ".join(map(str, np.diff(points, axis=0).ravel().tolist())).replace(" -", "-")
        return f"M{points[0, 0]} {points[0, 1]}" + (moves and f"l{moves}")
