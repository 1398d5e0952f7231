"""Whether a fault is still getting worse. If so, its level is no new normal."""

import math

from detectors.methods.auto.history import EMPTY, History, bin_at, position_of
from detectors.methods.auto.knowledge import Knowledge
from detectors.methods.auto.sides import ratio_beyond
from detectors.numerics.jit import compiled

FEWEST_BINS = 12
"""Fewer would line up by chance."""
STEADY = 0.8
"""A climb has this correlation with time. No stretch of a daily wave has as much over a day."""
LEAST_GROWTH = 0.05
"""It has also added this share of the fault's departure, or it is the series' usual growth."""


@compiled
def is_climbing(side: int, lasted: float, known: Knowledge, past: History) -> bool:
    """Fit a line to the level's ratio to the pattern, over at most the last day of the fault."""
    bins = min(int(position_of(past, lasted)), max(past.per_day, FEWEST_BINS))
    count = sum_x = sum_y = sum_xx = sum_xy = sum_yy = 0.0
    for number in range(past.current - bins, past.current):
        bin_, usual = bin_at(past, number), known.today[number % past.per_day]
        if bin_.status != EMPTY:
            x = number - past.current
            y = ratio_beyond(side, bin_.mean, usual.level, known.scale.lift) - 1
            count, sum_x, sum_y = count + 1, sum_x + x, sum_y + y
            sum_xx, sum_xy, sum_yy = sum_xx + x * x, sum_xy + x * y, sum_yy + y * y
    if count < FEWEST_BINS:
        return False
    xx, xy = sum_xx - sum_x * sum_x / count, sum_xy - sum_x * sum_y / count
    yy = max(sum_yy - sum_y * sum_y / count, 0.0)
    return xy > STEADY * math.sqrt(xx * yy) and bins * xy / xx > LEAST_GROWTH * sum_y / count
