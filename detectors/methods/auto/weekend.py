"""Which hours are the weekend. It is not Saturday and Sunday everywhere, and seldom so by UTC."""

import numpy as np

from detectors.methods.auto.history import EMPTY, Bins
from detectors.methods.auto.ranks import insert
from detectors.numerics.jit import compiled, inlined
from detectors.verdicts import Floats, Indices

WORKDAY, WEEKEND = 0, 1
WEEK = 7
FIRST_SATURDAY = 2
"""Days are counted from 1970, which began on a Thursday."""
CLEAR_SHARE, LEAST_DEPARTURE = 0.7, 0.15
"""A weekend holds this share of all that sets days apart, and departs by this much on average."""
AS_GOOD = 0.9
"""A single day, or else Saturday and Sunday, will do if it holds this share of the best two."""


@inlined
def is_workday(day: int) -> bool:
    """By the calendar."""
    return (day - FIRST_SATURDAY) % WEEK >= 2


@compiled
def kinds_of_bins(past: Bins, first_day: int, per_day: int, lift: float) -> Indices:
    """WORKDAY or WEEKEND for each bin of `past` and of the rest of today.

    `past` starts at the midnight of `first_day`. With under two weeks of it, the calendar decides.
    """
    today = (len(past) - 1) // per_day
    start, length = (FIRST_SATURDAY - first_day) % WEEK * per_day, 2 * per_day
    if today >= 2 * WEEK:
        start, length = _find(_departures(past, today, per_day, lift), start, per_day)
    kinds = np.empty((today + 1) * per_day, np.int64)
    for i in range(len(kinds)):
        kinds[i] = WEEKEND if (i - start) % (WEEK * per_day) < length else WORKDAY
    return kinds


@compiled
def _departures(past: Bins, today: int, per_day: int, lift: float) -> Floats:
    """For each bin of the week, how far both of the last weeks were from the median day, 0 to 1."""
    week = WEEK * per_day
    departures, means = np.zeros(week), np.empty(2 * WEEK)
    for i in range((today - 2 * WEEK) * per_day, (today - 2 * WEEK + 1) * per_day):
        count = 0
        for place in range(i, i + 2 * week, per_day):
            if past[place].status != EMPTY:
                count = insert(means, count, past[place].mean)
        for place in range(i, i + week, per_day):
            one, other, median = past[place], past[place + week], means[count // 2]
            if one.status != EMPTY and other.status != EMPTY:
                above = min(one.mean, other.mean) - median
                below = median - max(one.mean, other.mean)
                departures[place % week] = min(max(above, below, 0.0) / (median + lift), 1.0)
    return departures


@compiled
def _find(departures: Floats, saturday: int, per_day: int) -> tuple[int, int]:
    """The first bin of the weekend, and how many it has."""
    two_days, held = _best_stretch(departures, 2 * per_day)
    whole_week = _sum(departures, 0, len(departures))
    if held < max(CLEAR_SHARE * whole_week, LEAST_DEPARTURE * 2 * per_day):
        return saturday, 2 * per_day
    one_day, held_by_one = _best_stretch(departures, per_day)
    if held_by_one >= AS_GOOD * held:
        return one_day, per_day
    is_by_calendar = _sum(departures, saturday, 2 * per_day) >= AS_GOOD * held
    return saturday if is_by_calendar else two_days, 2 * per_day


@compiled
def _best_stretch(departures: Floats, length: int) -> tuple[int, float]:
    """Where the stretch of this length with the largest sum begins, and that sum."""
    total = _sum(departures, 0, length)
    best, best_total = 0, total
    for start in range(1, len(departures)):
        total += departures[(start + length - 1) % len(departures)] - departures[start - 1]
        if total > best_total:
            best, best_total = start, total
    return best, best_total


@inlined
def _sum(departures: Floats, start: int, length: int) -> float:
    total = 0.0
    for i in range(start, start + length):
        total += departures[i % len(departures)]
    return total
