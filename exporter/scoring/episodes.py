"""Joins flagged samples into episodes."""

from dataclasses import dataclass, field
from math import nan
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from detectors.verdicts import REASONS, Floats, Indices, Rows
from exporter.config.schema import Defaults
from exporter.scoring.labels import Series

NO_DETECTOR = ""
"""The detector of an episode in which a series was missing."""


NOTABLY_FURTHER = 1.05


class Reading(NamedTuple):
    value: float = nan
    expected: float = nan
    lower: float = nan
    upper: float = nan


@dataclass(slots=True, eq=False)
class Episode:
    series: Series
    detector: str
    start: float
    end: float = 0.0
    """The last flagged sample."""
    known_at: float = 0.0
    """When that sample's verdict was known: later than `end` by the detector's lag."""
    open: bool = True
    peak_score: float = 0.0
    peak_value: float = 0.0
    votes: list[int] = field(default_factory=lambda: [0] * len(REASONS))
    reported_at: float = 0.0
    """For a missing series, when it had been gone for long enough to be reported."""
    furthest: Reading = field(default_factory=Reading)
    """The sample that alerts quote. Only one that strays notably further replaces it."""

    @property
    def reason(self) -> str:
        """The one given most often."""
        return REASONS[self.votes.index(max(self.votes))]

    def extend(self, rows: Rows, known_at: float) -> None:
        scores = rows["score"]
        peak = scores.argmax()
        if scores[peak] > self.peak_score:
            self.peak_score, self.peak_value = float(scores[peak]), float(rows["value"][peak])
        self.end, self.known_at = float(rows["timestamp"][-1]), known_at
        for reason in rows["reason"].tolist():
            self.votes[reason] += 1
        furthest = abs(self.furthest.value - self.furthest.expected)
        for reading in zip(*(rows[name].tolist() for name in Reading._fields), strict=True):
            departure = abs(reading[0] - reading[1])
            if not departure <= NOTABLY_FURTHER * furthest:  # Also while there is none.
                self.furthest, furthest = Reading(*reading), departure


def continues(gap: Floats | float, query: Defaults) -> Any:
    """Whether flagged samples this far apart are one episode."""
    return np.round(gap, 3) <= query.longest_gap


def is_over(episode: Episode, now: float, query: Defaults, patience: float) -> bool:
    """Whether an episode has ended, given every sample up to `now`.

    `patience` is how long the next burst of a sparse series is waited for.
    """
    return round(now - episode.known_at, 3) >= max(query.hold, query.step, patience)


def split(
    slots: Indices, known_at: Floats, query: Defaults, is_awaited: NDArray[np.bool_] | None = None
) -> list[tuple[int, int]]:
    """The start and stop of each episode among flagged samples, ordered by series and time."""
    if not len(slots):
        return []
    follows = continues(np.diff(known_at), query)
    if is_awaited is not None:
        follows |= is_awaited[1:]
    joined = (np.diff(slots) == 0) & follows
    starts = [0, *(np.flatnonzero(~joined) + 1).tolist()]
    return list(zip(starts, [*starts[1:], len(slots)], strict=True))
