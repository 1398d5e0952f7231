"""A query's direction, tolerance and least deviations, applied to a detector's verdicts."""

import numpy as np

from detectors.kernels import align_band_with_flag, compiled, inlined, quantile, slide
from detectors.verdicts import Floats, Indices, Reason, Row, Rows
from exporter.alerting.timing import SEVERE_SCORE
from exporter.config.schema import Defaults
from exporter.config.values import CriticalDeviation
from exporter.scoring.admission import Runs

MEDIAN_WINDOW = 61
"""Samples in the recent median, which stands in where a method has no expected value."""
CRITICAL_SCORES = 1.01 * SEVERE_SCORE, 10 * SEVERE_SCORE
"""The range to which a departure past `critical_deviation` raises a score."""
SIGNS = {"both": 0.0, "up": 1.0, "down": -1.0}
"""Each `direction` as a number, for compiled code."""
_BOTH_WAYS = Reason.CHANGE_IN_NOISE.value, Reason.FLAPPING.value
_INTERMITTENT = *_BOTH_WAYS, Reason.REPEATED_SPIKES.value


def apply(rows: Rows, policy: Defaults) -> None:
    """Change the rows in place."""
    least, critical = policy.min_deviation, policy.critical_deviation
    was_severe = np.flatnonzero(rows["score"] > SEVERE_SCORE) if critical.by_detector else None
    if policy.direction != "both" or least.amount or least.share or policy.tolerance != 1:
        _apply(rows, SIGNS[policy.direction], least.amount, least.share, float(policy.tolerance))
    if was_severe is not None:
        flagged = was_severe[rows["score"][was_severe] > 1]
        rows["score"][flagged] = np.maximum(rows["score"][flagged], CRITICAL_SCORES[0])
    elif critical.never or critical.least:
        _grade(rows, critical)


def _grade(rows: Rows, critical: CriticalDeviation) -> None:
    """Put each flagged score on the side of SEVERE_SCORE that its departure calls for."""
    flagged = np.flatnonzero(rows["score"] > 1)
    scores, expected = rows["score"][flagged], rows["expected"][flagged]
    graded = np.minimum(scores, SEVERE_SCORE)
    if deviation := critical.least:
        departure = np.abs(rows["value"][flagged] - expected)
        least = np.maximum(deviation.amount, deviation.share * np.abs(expected))
        with np.errstate(all="ignore"):
            times = departure / least
            raised = np.maximum(scores, np.clip(SEVERE_SCORE * times, *CRITICAL_SCORES))
        graded = np.where(times >= 1, scores if critical.only_lowers else raised, graded)
    rows["score"][flagged] = graded


@compiled
def _apply(rows: Rows, sign: float, amount: float, share: float, tolerance: float) -> None:
    for i in range(len(rows)):
        row = rows[i]
        if np.isnan(row.score):
            continue
        least = max(amount, share * abs(row.expected))
        is_other_way = (row.value - row.expected) * sign < 0
        row.score /= tolerance
        row.threshold *= tolerance
        if least > 0:
            row.score = min(row.score, _departure(row) / least)
        if not np.isnan(row.lower):
            floor = 0.0 if min(row.lower, row.value) >= 0 else -np.inf
            widened = row.expected - max((row.expected - row.lower) * tolerance, least)
            row.lower = max(widened, floor)
            row.upper = row.expected + max((row.upper - row.expected) * tolerance, least)
            align_band_with_flag(row)
        if is_other_way and row.reason not in _BOTH_WAYS:
            row.score = 0.0


@inlined
def _departure(row: Row) -> float:
    """A fault that comes and goes is as large in its pauses as when it last came."""
    own = abs(row.value - row.expected)
    return abs(row.statistic) if row.reason in _INTERMITTENT and abs(row.statistic) > own else own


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
