"""A query's direction, min_deviation and tolerance, applied to a detector's verdicts."""

import numpy as np

from detectors.kernels import align_band_with_flag, compiled, quantile, slide
from detectors.verdicts import Floats, Indices, Rows
from exporter.config.schema import Defaults
from exporter.scoring.admission import Runs

MEDIAN_WINDOW = 61
"""Samples in the recent median, which stands in where a method has no expected value."""
_SIGNS = {"both": 0.0, "up": 1.0, "down": -1.0}


def apply(rows: Rows, policy: Defaults) -> None:
    """Change the rows in place."""
    least = policy.min_deviation
    if policy.direction != "both" or least.amount or least.share or policy.tolerance != 1:
        _apply(rows, _SIGNS[policy.direction], least.amount, least.share, float(policy.tolerance))


@compiled
def _apply(rows: Rows, sign: float, amount: float, share: float, tolerance: float) -> None:
    for i in range(len(rows)):
        row = rows[i]
        if np.isnan(row.score):
            continue
        departure = row.value - row.expected
        least = max(amount, share * abs(row.expected))
        row.score /= tolerance
        row.threshold *= tolerance
        if least > 0:
            row.score = min(row.score, abs(departure) / least)
        if not np.isnan(row.lower):
            floor = 0.0 if min(row.lower, row.value) >= 0 else -np.inf
            widened = row.expected - max((row.expected - row.lower) * tolerance, least)
            row.lower = max(widened, floor)
            row.upper = row.expected + max((row.upper - row.expected) * tolerance, least)
            align_band_with_flag(row)
        if departure * sign < 0:
            row.score = 0.0


@compiled
def expect_medians(rows: Rows, runs: Runs, windows: Floats, counts: Indices) -> None:
    """Set `expected` to the median of each series' samples before the judged one."""
    for run in runs:
        ring, ordered = windows[run.slot, 0], windows[run.slot, 1]
        seen = 0 if run.fresh else counts[run.slot]
        for i in range(run.start, run.stop):
            row = rows[i]
            if not np.isnan(row.value):
                row.expected = quantile(ordered[:seen], 0.5) if seen else row.value
                slide(ring, ordered, seen, row.value)
                seen += 1
        counts[run.slot] = seen
