"""Lasting faults: when one opens, and how long it is held."""

import math
from typing import Annotated

from detectors.durations import HOUR
from detectors.methods.auto.creep import STAY, held_bins
from detectors.methods.auto.history import FEWEST_DAYS, History
from detectors.methods.auto.knowledge import Knowledge
from detectors.methods.auto.level import Level
from detectors.methods.auto.limits import Limits, level_edge
from detectors.methods.auto.sides import (
    DOWN,
    UP,
    beyond,
    further,
    nearer,
    pushed_out,
    ratio_beyond,
)
from detectors.methods.auto.steps import is_step
from detectors.methods.auto.tuning import Tuning
from detectors.numerics.jit import compiled, inlined
from detectors.records import Record
from detectors.verdicts import Indices, Reason

RELAPSE = 2 * HOUR
"""A fault that comes back this soon is the same one, and is accepted as if it had never paused."""
YOUNG_HOLD = 2 * HOUR
"""At an hour not yet known, a level that some other hour has brought ends no fault this soon."""


class Fault(Record):
    is_open: bool
    has_crept: bool
    is_accepted: bool
    """It is the new normal, and the series has stayed at the level `accepted` since."""
    accepted: float
    side: int
    began: float
    last_seen: float
    drift: float
    """Where the series was running before the fault. It stays expected there."""
    depth: float
    """The largest ratio between the level and the expected value so far."""
    recovery: float
    """The fault is over when the level is back within this."""
    creeping: Annotated[Indices, 2]
    """For how many bins in a row the level has been past where it may stay."""
    last_within: float
    """When the level was last within where it may stay for most of an hour."""


@inlined
def try_to_open(
    fault: Fault,
    time: float,
    value: float,
    level: Level,
    limits: Limits,
    known: Knowledge,
    past: History,
    tuning: Tuning,
) -> bool:
    """Open a fault if the level, and the sample with it, is somewhere it should not be."""
    if fault.is_accepted and _is_still_accepted(fault, level.now, known, tuning):
        return False
    side = UP if level.now > limits.expected else DOWN
    reached = nearer(side, level.now, value)
    if known.scale.days < FEWEST_DAYS and side != fault.side and time - fault.last_seen < RELAPSE:
        return False  # With no pattern, nothing says at what level it should come back.
    is_unusual = beyond(side, reached, limits.usual[side]) > 0
    out_of_range = is_unusual and beyond(side, reached, level_edge(side, limits, known, tuning)) > 0
    if out_of_range or is_step(side, reached, level, limits, known, past, tuning):
        _open(fault, time, side, known.drift, False)
        return True
    # A leak or a hung job. The drift has followed it, so the pattern alone is expected.
    side = UP if level.now > limits.pattern else DOWN
    reached = nearer(side, level.now, value)
    is_held = fault.creeping[side] >= held_bins(past.per_day)
    has_stayed = time - fault.last_within > max(STAY, 2 * level.step)
    if (is_held and beyond(side, reached, limits.creep[side]) > 0) or (
        has_stayed and beyond(side, reached, limits.stay[side]) > 0
    ):
        _open(fault, time, side, 1.0, True)
    return fault.is_open


@inlined
def accept(fault: Fault, level: float) -> None:
    fault.is_open, fault.is_accepted, fault.accepted = False, True, level
    fault.last_seen = -math.inf


@inlined
def _is_still_accepted(fault: Fault, level: float, known: Knowledge, tuning: Tuning) -> bool:
    """No ratio to the pattern describes a series that stays at zero, so the level is remembered."""
    for side in (UP, DOWN):
        if ratio_beyond(side, level, fault.accepted, known.scale.lift) > 1 + tuning.least_creep:
            fault.is_accepted = False
    return fault.is_accepted


@inlined
def count_stay(fault: Fault, time: float, level: float, limits: Limits) -> None:
    """Note a sample's level. After a fault, a stay is counted anew."""
    if fault.is_open or fault.is_accepted or limits.stay[DOWN] <= level <= limits.stay[UP]:
        fault.last_within = time


@inlined
def count_creep(fault: Fault, mean: float, limits: Limits) -> None:
    """Note the mean level of a bin that has ended."""
    for side in (UP, DOWN):
        is_out = beyond(side, mean, limits.creep[side]) > 0
        fault.creeping[side] = fault.creeping[side] + 1 if is_out else 0


@inlined
def _open(fault: Fault, time: float, side: int, drift: float, has_crept: bool) -> None:
    if side != fault.side or time - fault.last_seen > RELAPSE:
        fault.began = time
    fault.is_open, fault.side, fault.drift, fault.depth = True, side, drift, 1.0
    fault.has_crept = has_crept


@compiled
def follow(
    fault: Fault, time: float, level: float, limits: Limits, known: Knowledge, tuning: Tuning
) -> None:
    """Close the fault once the level is usual again, or half way back and within its limits."""
    side, lift = fault.side, known.scale.lift
    fault.last_seen = time
    fault.depth = max(fault.depth, ratio_beyond(side, level, limits.expected, lift))
    half_way = pushed_out(side, limits.expected, math.sqrt(fault.depth), lift)
    if fault.has_crept:
        fault.recovery = nearer(side, half_way, nearer(side, limits.creep[side], limits.stay[side]))
    else:
        fault.recovery = nearer(side, half_way, level_edge(side, limits, known, tuning))
        if not limits.is_guess or time - fault.began > YOUNG_HOLD:
            fault.recovery = further(side, fault.recovery, limits.usual[side])
    fault.is_open = beyond(side, level, fault.recovery) > 0


@inlined
def reason(level: float, known: Knowledge) -> int:
    scale = known.scale
    if scale.has_pattern and scale.any_hour[DOWN] <= level <= scale.any_hour[UP]:
        return Reason.UNUSUAL_FOR_THIS_TIME.value
    return Reason.LEVEL_SHIFT.value
