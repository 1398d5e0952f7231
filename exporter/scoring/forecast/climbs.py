"""Tells a climb that will go on from a large write, a sawtooth or a warm-up.

A window of the newest bins is cut into seven parts. It holds a climb if the parts' lows rose all
the way through it, have not stopped, and are not levelling off short of the limit.
"""

import numpy as np

from detectors.durations import MINUTE
from detectors.kernels import compiled
from detectors.records import Record, Records, Singles
from detectors.verdicts import Floats
from exporter.scoring.forecast.habits import is_habit
from exporter.scoring.forecast.history import Tier, highest, lowest

PARTS = 7
PART_BINS = (2, 3, 4, 6, 8, 12)
"""The windows that are tried in each tier, by the bins in a part."""
EVENNESS, EVENNESS_ONCE_FOUND = 0.4, 0.1
"""The share of its median pace that a climb must keep up over every two parts."""
FASTER = 1.5
"""A climb this many times as fast as the one already found is another."""
OVERSHOOT = 2
"""A climb that is slowing must be on course to go this many times as far as the limit."""
BURST, TRUST_TIME = 10 * MINUTE, 30 * MINUTE
"""A climb is followed for its length past a burst, times the root of its length in TRUST_TIME."""


class Climb(Record):
    rate: float
    """Per second, or 0 if there is no climb."""
    found: float
    """When it was last seen."""
    floor: float
    """Where the lows had got to by then."""
    swing: float
    """How far ahead the highs are, if they climb too, as a filling disk's nightly peaks do."""
    halfway: float
    """A fall to this level, which it had in the middle of its window, ends it."""
    expires: float
    """It outlasts a hiccup of one part's length."""


@compiled
def find(climb: Climb, tiers: Records[Tier], index: int, limit: float, now: float) -> None:
    """Set `climb` to the one in this tier that reaches the limit first. Its bins are all closed.

    Less is asked of the climb that the tier already had, so that noise does not end an alert.
    """
    tier, known_rate, soonest = tiers[index], climb.rate, np.inf
    lows, highs = np.empty(PARTS), np.empty(PARTS)
    for bins in PART_BINS:
        for i in range(PARTS):
            lows[i] = lowest(tier.lows, i * bins, bins)
        rise, evenness = _pace(lows)
        part = bins * tier.width
        rate, length = rise / part, PARTS * part
        is_new = rate > FASTER * known_rate
        if evenness < (EVENNESS if is_new else EVENNESS_ONCE_FOUND):
            continue
        if _has_stopped(tier.lows, bins, rise):
            if climb.found < tier.end:
                climb.rate = 0.0
            continue
        for i in range(PARTS):
            highs[i] = highest(tier.highs, i * bins, bins)
        # A part's low is from its start, so the series has had a part's time to rise since.
        floor, halfway = min(lows[0] + rise, tier.highs[0]), lows[PARTS // 2]
        high_rise, high_evenness = _pace(highs)
        top = max(highs[0], floor) if high_evenness >= EVENNESS and high_rise > rise / 2 else floor
        left = (limit - top) / rate
        reach = (length - BURST) * np.sqrt(length / TRUST_TIME) * (1 if is_new else 2)
        if not -length < left < min(reach, soonest) or (is_new and _levels_off(lows, limit)):
            continue
        if not is_habit(tiers, index, length, halfway, top, limit):
            soonest, climb.rate, climb.found, climb.expires = left, rate, tier.end, now + part
            climb.floor, climb.swing, climb.halfway = floor, top - floor, halfway


@compiled
def _pace(parts: Floats) -> tuple[float, float]:
    """The median rise of a part, which one step does not move, and the slowest's share of it."""
    count, slowest, median = PARTS - 2, np.inf, 0.0
    for i in range(count):
        rise = parts[i] - parts[i + 2]
        if not rise > 0:
            return 0.0, 0.0
        slowest, smaller = min(slowest, rise), 0
        for j in range(count):
            smaller += parts[j] - parts[j + 2] < rise
        if smaller <= count // 2:
            median = max(median, rise)
    return median / 2, slowest / median


@compiled
def _levels_off(parts: Floats, limit: float) -> bool:
    """Whether it would not go well past the limit, if it went on slowing as it has."""
    for stride in (2, 3):  # The shorter leaves out the oldest part, in which it may have begun.
        earlier, later = parts[stride] - parts[2 * stride], parts[0] - parts[stride]
        if later < earlier and later * later / (earlier - later) < OVERSHOOT * (limit - parts[0]):
            return True
    return False


@compiled
def _has_stopped(lows: Singles, bins: int, rise: float) -> bool:
    """Whether it has been flat for a while, though it had not paused for that long before."""
    for pause in range(1, 2 * bins):
        expected = rise * pause / bins
        moved = highest(lows, 0, pause + 1) - lowest(lows, 0, pause + 1)
        if moved < expected / 4 and not np.isnan(lows[pause]):
            slowest = np.inf
            for i in range(pause, (PARTS - 2) * bins - pause):
                slowest = np.fmin(slowest, lows[i] - lows[i + pause])
            if slowest > expected / 2:
                return True
    return False
