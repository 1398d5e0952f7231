"""Spikes: samples far from the level, and runs of them that belong together."""

from detectors.durations import MINUTE
from detectors.methods.auto.history import History
from detectors.methods.auto.knowledge import Knowledge
from detectors.methods.auto.level import Level
from detectors.methods.auto.limits import Limits
from detectors.methods.auto.sides import DOWN, UP, beyond, further, nearer, sign
from detectors.methods.auto.tuning import Tuning
from detectors.numerics.jit import inlined
from detectors.records import Record

SAME_SPIKE = 2 * MINUTE
"""Anomalous samples this close together are one spike, as they are one episode by default."""
LONGEST_GAP = 15 * MINUTE
"""Spikes that come this close together are one train."""
PAIR_SPAN = 8 * MINUTE
"""A second spike is held for no longer than this, so that a pair alone raises no alert."""
RECORD_DAYS = 2
"""With less history, a record is only an hour of the day that has not been seen."""


class Train(Record):
    """The latest spikes. A fault that comes and goes counts as such a train too."""

    count: int
    side: int
    both_sides: bool
    began: float
    latest: float
    """The time of the latest sample that was part of a spike."""
    length: int
    """How many samples in a row the current spike has had. 0 between spikes."""
    edge: float
    """Where the band ended as the current spike began. Its own record must not move that."""
    hold: float
    """How long after a spike the flag stays up, waiting for the next."""
    held_until: float
    height: float
    """How far the latest spike went from the expected value."""
    height_before: float
    """And the one before it."""


@inlined
def origin(side: int, level: float, limits: Limits, tuning: Tuning) -> float:
    """Where a jump is measured from. A jump back to the expected value is none."""
    way_back = beyond(side, limits.normal[side], level)
    if way_back > limits.away[side]:
        # A job or a fault is ending, and any usual level is a fine place to land.
        return further(side, limits.normal[side], limits.usual[side])
    return float(limits.normal[side]) if way_back > tuning.way_back * limits.away[side] else level


@inlined
def jump_of(value: float, level: float, limits: Limits, tuning: Tuning) -> float:
    """A sample's distance from the level or from its `origin`, whichever is less, with a sign."""
    side = UP if value > level else DOWN
    return sign(side) * min(abs(value - level), abs(value - origin(side, level, limits, tuning)))


@inlined
def edge(
    side: int, level: float, history: History, limits: Limits, known: Knowledge, tuning: Tuning
) -> float:
    """A sample past this is a spike: it has jumped too far, or set a clear record."""
    start = origin(side, level, limits, tuning)
    if limits.is_changeover:
        start = further(side, start, limits.usual[side])
    jumped: float = start + sign(side) * limits.jump[side]
    if known.scale.days < RECORD_DAYS:
        return jumped
    spread = history.record[UP] - history.record[DOWN]
    margin = tuning.record_margin * spread + known.scale.rounding
    return nearer(side, jumped, history.record[side] + sign(side) * margin)


@inlined
def count(train: Train, time: float, side: int, height: float) -> None:
    """Note an anomalous sample, and how long the flag is to stay up after it."""
    gap = time - train.latest
    if train.length == 0 and (train.count == 0 or gap > SAME_SPIKE):
        if train.count == 0 or gap > LONGEST_GAP:
            train.count, train.began, train.both_sides = 0, time, False
        elif side != train.side:
            train.both_sides = True
        train.count += 1
        train.side, train.height_before, train.height = side, train.height, 0.0
        train.held_until = time + PAIR_SPAN if train.count == 2 else time
        train.hold = min(1.5 * gap, LONGEST_GAP) if train.count > 2 else 0.0
    train.length += 1
    train.latest, train.height = time, max(train.height, height)
    train.held_until = max(train.held_until, time + train.hold)


@inlined
def has_level_followed(train: Train, side: int, value: float, level: Level, limits: Limits) -> bool:
    """That takes half its window, and a little longer after a start that rate() has smoothed."""
    is_behind = beyond(side, value, level.now) > limits.jump[side]
    return train.length > level.window // 2 + (level.window // 6 if is_behind else 0)
