"""What a signal did in an incident, reduced to the few facts that a sentence needs."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from exporter.pages.model import MAX_CHARTS, Line, Signal, Story
from exporter.scoring.episodes import NO_DETECTOR
from exporter.units import Unit, unit_of
from exporter.window import Window

MAX_ALERTS = 8
"""Alerts listed in the account of one incident."""
Change = Literal["rose", "fell", "strayed", "missing"]
"""`strayed` is for an anomaly with no expected value to be above or below."""


@dataclass(frozen=True)
class Finding:
    """The values are those of the signal's worst series, and the times cover all its series."""

    change: Change
    reason: str
    peak: str
    usual: str
    latest: str
    """The newest value, while the series is still flagged."""
    start: float
    end: float
    open: bool


def unit(signal: Signal) -> Unit:
    return unit_of(signal.query.name, signal.query.expr, signal.query.unit)


def finding(signal: Signal) -> Finding:
    line = signal.lines[0]
    worst = max(line.episodes, key=lambda episode: episode.peak_score)
    value, expected = _farthest(line) or worst.furthest[:2]
    value = worst.peak_value if math.isnan(expected) else value
    is_flagged = len(line.rows) and any(episode.open for episode in line.episodes)
    latest = float(line.rows["value"][-1]) if is_flagged else None
    peak, usual = unit(signal).show_apart([value, None if math.isnan(expected) else expected])
    change: Change
    if worst.detector == NO_DETECTOR:
        change, latest = "missing", None
    elif math.isnan(expected) or expected == value:
        change = "strayed"
    else:
        change = "rose" if value > expected else "fell"
    return Finding(
        change=change,
        reason=worst.reason,
        peak=peak,
        usual=usual,
        latest="" if latest is None else unit(signal).show(latest),
        start=signal.onset,
        end=max(episode.end for episode in signal.episodes),
        open=any(episode.open for episode in signal.episodes),
    )


def in_order(story: Story) -> list[tuple[float, str, object]]:
    """What happened: the time, the kind of thing, and the thing."""
    moments: list[tuple[float, str, object]] = [
        *((event.start, "event", event) for event in story.events),
        *((signal.onset, "signal", signal) for signal in story.affected[:MAX_CHARTS]),
        *((alert.start, "alert", alert) for alert in story.alerts[:MAX_ALERTS]),
    ]
    if story.incident and not story.incident.open:
        moments.append((story.incident.end, "end", story.incident))
    return sorted(moments, key=lambda moment: moment[0])


def unflagged(story: Story) -> tuple[list[Signal], list[Signal]]:
    """The signals that stayed normal, and those of which that cannot be said for lack of scores."""
    during = story.incident.window if story.incident else story.window
    normal: list[Signal] = []
    unscored: list[Signal] = []
    for signal in story.signals:
        if not signal.episodes:
            (normal if _was_scored(signal, during) else unscored).append(signal)
    return normal, unscored


def _was_scored(signal: Signal, window: Window) -> bool:
    """For most of the time, by one series or another."""
    cropped = (window.crop(line.rows) for line in signal.lines)
    scored = {time for rows in cropped for time in rows["timestamp"][rows["score"] >= 0].tolist()}
    steps = (window.end - window.start) / signal.query.step
    return len(scored) > max(0.75 * steps - 2, 0)


def _farthest(line: Line) -> tuple[float, float] | None:
    """The flagged value that is farthest from what was expected, and what that was."""
    during = Window(min(e.start for e in line.episodes), max(e.end for e in line.episodes))
    rows = during.crop(line.rows)
    rows = rows[(rows["score"] > 1) & np.isfinite(rows["expected"])]
    if not len(rows):
        return None
    index = np.abs(rows["value"] - rows["expected"]).argmax()
    return float(rows["value"][index]), float(rows["expected"][index])
