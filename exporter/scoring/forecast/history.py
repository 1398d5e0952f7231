"""What the forecast remembers of a series: its lows and highs, at four resolutions.

Values are kept with the sign that puts the limit above them, so the rest knows only of climbs.
"""

from typing import Annotated

import numpy as np

from detectors.durations import HOUR, MINUTE
from detectors.kernels import compiled
from detectors.records import Record, Singles

WIDTHS = (MINUTE, 6 * MINUTE, 40 * MINUTE, 4 * HOUR)
"""The width of each tier's bins, unless the query's step is longer."""
BINS = 96


class Tier(Record):
    """The past at one resolution, newest first. A bin with no sample is NaN."""

    width: float
    end: float
    """When the newest bin closes."""
    lows: Annotated[Singles, BINS]
    highs: Annotated[Singles, BINS]


@compiled
def add(tier: Tier, timestamp: float, value: float) -> None:
    if timestamp >= tier.end:
        end = (np.floor(timestamp / tier.width) + 1) * tier.width
        passed = int(min((end - tier.end) / tier.width + 0.5, BINS))
        for i in range(BINS - 1, passed - 1, -1):
            tier.lows[i], tier.highs[i] = tier.lows[i - passed], tier.highs[i - passed]
        for i in range(passed):
            tier.lows[i] = tier.highs[i] = np.nan
        tier.end = end
    tier.lows[0], tier.highs[0] = np.fmin(tier.lows[0], value), np.fmax(tier.highs[0], value)


@compiled
def mirror(tier: Tier) -> None:
    """Flip the signs, for a limit that turns out to lie on the other side."""
    for i in range(BINS):
        tier.lows[i], tier.highs[i] = -tier.highs[i], -tier.lows[i]


@compiled
def lowest(bins: Singles, first: int, count: int) -> float:
    found = np.nan
    for i in range(first, first + count):
        found = np.fmin(found, bins[i])
    return found


@compiled
def highest(bins: Singles, first: int, count: int) -> float:
    found = np.nan
    for i in range(first, first + count):
        found = np.fmax(found, bins[i])
    return found
