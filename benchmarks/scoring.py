"""The NAB score and incident F1, as docs/accuracy.md defines them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from benchmarks.datasets import Flags, Series
from detectors.verdicts import Indices
from exporter.backtest.replay.accuracy import Accuracy, spans

NAB_PROFILES = {"standard": (0.11, 1.0), "low FP": (0.22, 1.0), "low FN": (0.11, 2.0)}
"""What a false detection and a missed window cost."""
NAB_RULES = {"NAB's rule": 0, "12-row rule": 12}
"""How many rows without a flag must come before a flag for it to count as a detection.

Under NAB's own rule every flag is a detection, so each flagged row outside a window costs.
Published scores use that rule. The 12-row rule charges a run of flags once, as it would page once.
"""


@dataclass
class Nab:
    """NAB's sums over a set, before a profile weighs them."""

    windows: int = 0
    missed: int = 0
    earned: float = 0.0
    false: float = 0.0

    def add(self, series: Series, detections: Indices) -> None:
        """Count one series' detections, given as row numbers in order."""
        windows = spans(series.labels, gap=1)
        found = set()
        for row in detections[detections >= series.first_scored].tolist():
            begun = [window for window in windows if window[0] <= row]
            if not begun:
                self.false += 1
                continue
            first, last = begun[-1]
            if row > last:
                self.false -= _sigmoid((row - last) / max(last - first, 1))
            elif first not in found:
                found.add(first)
                self.earned += _sigmoid(-(last - row + 1) / (last - first + 1)) / _sigmoid(-1)
        self.windows += len(windows)
        self.missed += len(windows) - len(found)

    def score(self, profile: str = "standard") -> float:
        """100 for a perfect detector and 0 for a silent one."""
        false_cost, miss_cost = NAB_PROFILES[profile]
        total = self.earned - false_cost * self.false - miss_cost * self.missed
        return 100 * (total + self.windows * miss_cost) / (self.windows * (1 + miss_cost))


def score_nab(flagged: Iterable[tuple[Series, Flags]], rule: str = "12-row rule") -> Nab:
    """NAB's sums for a set of series, each with its flags, under one of `NAB_RULES`."""
    total = Nab()
    for series, flags in flagged:
        rows = np.flatnonzero(flags)
        total.add(series, rows[np.diff(rows, prepend=-np.inf) > NAB_RULES[rule]])
    return total


def score_incidents(flagged: Iterable[tuple[Series, Flags]]) -> Accuracy:
    """The incident counts for a set of series, each with its flags."""
    total = Accuracy()
    for series, flags in flagged:
        scored = slice(series.first_scored, None)
        total.add(flags[scored], series.labels[scored], series.step)
    return total


def _sigmoid(position: float) -> float:
    return -1.0 if position > 3 else 2 / (1 + math.exp(5 * position)) - 1
