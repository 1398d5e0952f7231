"""How far a level may stay: for most of an hour, and for hours.

The expected value follows a slow change, so a leak would never be far from it. A job that hangs is
at a level that is normal for a while, and so is a fault as high as the series' spikes. All are
caught by how long they stay.
"""

import numpy as np

from detectors.durations import MINUTE
from detectors.methods.auto.history import ACCEPTED, EMPTY, FAULTY, FEWEST_DAYS, Bins
from detectors.methods.auto.scale import Scale
from detectors.methods.auto.sides import further, pushed_out, ratio_beyond, sign
from detectors.methods.auto.tuning import Tuning
from detectors.methods.auto.usual import Usual, Usuals
from detectors.numerics.jit import compiled, inlined
from detectors.verdicts import Floats

STAY, STAY_BINS = 40 * MINUTE, 2
"""A level has stayed somewhere after this long. In the history, that takes so many bins."""
STAY_JUMPS = 1.3
"""It is also this many average jumps out, which a count near zero is not."""
HABIT, NEXT_DAY = 3, 1.5
"""So many faults are a habit. So are two within this many days."""
RECENT_DAYS = 3
"""A held level needs so little margin that any fault this recent is a precedent for it."""
CLEAN = 1.5
"""On a series that goes further out than this without a fault, faults are nothing special."""


@inlined
def held_bins(per_day: int) -> int:
    """A level is held once it has stayed for two hours, and for two bins."""
    return max(per_day // 12, 2)


@compiled
def held_and_stayed(
    side: int, past: Bins, usuals: Usuals, per_day: int, scale: Scale, tuning: Tuning
) -> tuple[float, float]:
    """The largest ratios past its origin at which the level did either. Infinite if unknown."""
    last_day = len(past) - per_day
    if scale.days < FEWEST_DAYS:
        return np.inf, np.inf
    ratios = np.zeros(len(past))
    for i in range(len(past)):
        if past[i].status == ACCEPTED and i >= last_day:
            return np.inf, np.inf
        if past[i].status != EMPTY:
            origin = _origin(side, usuals[i], scale)
            ratios[i] = ratio_beyond(side, past[i].mean, origin, scale.lift)
    # With the last day, a leak would become its own precedent at midnight.
    recently = len(past) - RECENT_DAYS * per_day
    held = _furthest(ratios, past, per_day, held_bins(per_day), last_day, recently, tuning)
    return held, _furthest(ratios, past, per_day, STAY_BINS, len(past), len(past), tuning)


@compiled
def _furthest(
    ratios: Floats, past: Bins, per_day: int, bins: int, until: int, recently: int, tuning: Tuning
) -> float:
    """The largest ratio that so many bins in a row reached before the bin `until`.

    Faults are left out while they are rare, so that two incidents do not hide a third. One that is
    still open, and what came after `until`, count as faults for that.
    """
    lead = held_bins(per_day)  # A fault may have lasted this long when it is found.
    faults = np.zeros(len(past))  # The ratio of each, at the bin where it began.
    ordinary = furthest = 1.0
    this_fault = np.inf if past[-1].status == EMPTY else 0.0
    latest, next_fault, has_accepted = np.zeros(bins), len(past) + lead, False
    for i in range(len(past) - 1, -1, -1):
        latest[i % bins] = ratios[i]
        ratio, is_known = min(latest), i + bins <= until
        if is_known:
            furthest = max(furthest, ratio)
        if past[i].status >= FAULTY:
            next_fault, has_accepted = i, has_accepted or past[i].status == ACCEPTED
        if next_fault - i <= lead or not is_known:
            this_fault = max(this_fault, ratio)
        else:
            ordinary, faults[i], this_fault = max(ordinary, ratio), this_fault, 0.0
    are_rare = _are_rare(faults, ordinary * (1 + tuning.least_creep), recently, per_day)
    return ordinary if are_rare and ordinary <= CLEAN and not has_accepted else furthest


@inlined
def _are_rare(faults: Floats, least: float, recently: int, per_day: int) -> bool:
    """Whether there are faults past `least`, but few, far apart, and before the bin `recently`."""
    count, latest = 0, -np.inf
    for i in range(len(faults)):
        if faults[i] > least:
            if i - latest < NEXT_DAY * per_day or i >= recently:
                return False
            count, latest = count + 1, i
    return 0 < count < HABIT


@inlined
def creep_edge(side: int, held_ratio: float, usual: Usual, scale: Scale, tuning: Tuning) -> float:
    """A level that is held past this has crept."""
    held = pushed_out(side, _origin(side, usual, scale), held_ratio, scale.lift)
    if not scale.has_pattern:
        held += sign(side) * tuning.creep_jumps * scale.jump
    return pushed_out(side, held, 1 + tuning.least_creep, scale.lift)


@inlined
def stay_edge(side: int, stayed_ratio: float, usual: Usual, scale: Scale, tuning: Tuning) -> float:
    """A level that stays past this is a fault. It is found sooner, so it has to be further out."""
    origin, ratio = _origin(side, usual, scale), stayed_ratio**tuning.stay_power + tuning.least_stay
    by_noise = origin + sign(side) * STAY_JUMPS * scale.jump
    return further(side, pushed_out(side, origin, ratio, scale.lift), by_noise)


@inlined
def _origin(side: int, usual: Usual, scale: Scale) -> float:
    return float(usual.habit[side]) if scale.has_pattern else scale.centre
