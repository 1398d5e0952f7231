"""Ranks what a series did on each day, so that a bad day or two decide nothing.

The history is cut into fourteen parts. They are days once it is two weeks long, and shorter
before that, which lets the same rules hold from the first hour.
"""

import math

import numpy as np
from numpy.typing import NDArray

from detectors.methods.auto.history import DAYS
from detectors.numerics.jit import compiled, inlined
from detectors.verdicts import Floats

LEVEL_RANK, JUMP_RANK = 2, 3
"""On how many days a level, and a jump, must have come to be a precedent."""
MEDIAN_RANK = DAYS // 2


@inlined
def insert(ordered: Floats, count: int, value: float) -> int:
    """Add a value to the first `count`, keeping them sorted, and return the new count."""
    for i in range(count):
        ordered[i], value = min(ordered[i], value), max(ordered[i], value)
    ordered[count] = value
    return count + 1


@compiled
def highs_of(values: Floats, length: int) -> Floats:
    """The largest of every `length` values, newest first. Minus infinity means no value."""
    highs, count = np.empty(len(values)), 0
    for stop in range(len(values), 0, -length):
        high = -np.inf
        for i in range(max(stop - length, 0), stop):
            high = max(high, values[i])
        if high > -np.inf:
            highs[count] = high
            count += 1
    return highs[:count]


@compiled
def daily_highs(values: Floats) -> Floats:
    """The largest value of each day, sorted."""
    highs = highs_of(values, math.ceil(len(values) / DAYS))
    for count in range(len(highs)):
        insert(highs, count, highs[count])
    return highs


@compiled
def daily_means(values: Floats) -> Floats:
    """The mean of each day's finite values, sorted."""
    means, days, length = np.empty(DAYS), 0, math.ceil(len(values) / DAYS)
    for stop in range(len(values), 0, -length):
        total, count = 0.0, 0
        for i in range(max(stop - length, 0), stop):
            if np.isfinite(values[i]):
                total += values[i]
                count += 1
        if count:
            days = insert(means, days, total / count)
    return means[:days]


@inlined
def at_rank(ordered: Floats, rank: float) -> float:
    """Rank 1 is the largest of fourteen days. With fewer days, ranks shrink in proportion."""
    return float(ordered[len(ordered) - math.ceil(rank * len(ordered) / DAYS)])


@compiled
def count_once(values: Floats, continues: NDArray[np.bool_], filler: float) -> None:
    """Move the largest value of each event to its start, so that one of many days counts as one.

    `continues` marks the values that belong to the same event as the value before them.
    """
    start = 0
    for i in range(1, len(values)):
        if continues[i]:
            values[start] = max(values[start], values[i])
            values[i] = filler
        else:
            start = i
