"""Two weeks of a series, summed up by the half hour.

Everything else that `auto` knows is worked out anew from this each day. So a replica that has just
replayed two weeks judges like one that has run for a year.
"""

import math
from typing import Annotated

import numpy as np

from detectors.durations import DAY, MINUTE
from detectors.methods.auto.sides import DOWN, UP, beyond, further, sign
from detectors.numerics.jit import compiled, inlined
from detectors.records import Byte, Record, Records, Single, Singles, allocate
from detectors.verdicts import Floats

DAYS = 14
FEWEST_DAYS = 3
"""No pattern is drawn from a shorter history, in which one incident would be the pattern."""
FEWEST_BINS = 160
"""At a step of hours, history reaches further back than two weeks to hold this many."""
SHORTEST_BIN = 30 * MINUTE
RING = (DAYS + 1) * round(DAY / SHORTEST_BIN)

EMPTY, NORMAL, FAULTY, ACCEPTED = range(4)
"""A bin has no sample, or is ordinary, or has part of a fault, or ends one as the new normal."""


class Bin(Record, aligned=False):
    """Half an hour, or one step where that is longer."""

    mean: Single
    """Of the level."""
    edge: Annotated[Singles, 2]
    """The highest and the lowest level."""
    jump: Annotated[Singles, 2]
    """How far a sample went above and below the level."""
    size: Single
    """The mean absolute value of the samples."""
    status: Byte


class Extremes(Record):
    """Of the samples of one day, or of a fourteenth of the history where that is longer."""

    edge: Annotated[Floats, 2]
    repeats: int
    """The most times in a row that a value came again."""


class History(Record):
    per_day: int
    days: int
    """How many whole days are kept before today."""
    first: int
    """The number of the oldest bin. Bins are counted from 1970, in local time."""
    current: int
    samples: int
    """In the current bin, as are the two sums."""
    level_sum: float
    size_sum: float
    record: Annotated[Floats, 2]
    """The highest and the lowest sample of all."""
    extremes: Annotated[Records[Extremes], DAYS + 1]
    bins: Annotated[Records[Bin], RING]


Bins = Records[Bin]
_BIN = Bin.dtype


@compiled
def start(history: History, time: float, step: float) -> None:
    history.per_day = max(int(DAY // max(step, SHORTEST_BIN)), 1)
    history.days = max(DAYS, math.ceil(FEWEST_BINS / history.per_day))
    history.first = history.current = math.floor(position_of(history, time))
    history.samples, history.level_sum, history.size_sum = 0, 0.0, 0.0
    history.record[UP], history.record[DOWN] = -np.inf, np.inf
    for extremes in history.extremes:
        _clear_extremes(extremes)
    for bin_ in history.bins:
        _clear_bin(bin_)


@inlined
def position_of(history: History, time: float) -> float:
    """A time in bins. Its whole part is the bin's number."""
    return time * history.per_day / DAY


@inlined
def bin_at(history: History, number: int) -> Bin:
    return history.bins[number % RING]


@inlined
def add(history: History, value: float, level: float, jump: float, repeats: int) -> None:
    """Count a sample, with the level that it led to and its signed jump from that level."""
    bin_, extremes = bin_at(history, history.current), _extremes_at(history, history.current)
    history.samples += 1
    history.level_sum += level
    history.size_sum += abs(value)
    bin_.mean, bin_.size = history.level_sum / history.samples, history.size_sum / history.samples
    bin_.status = max(bin_.status, NORMAL)
    extremes.repeats = max(extremes.repeats, repeats)
    for side in (UP, DOWN):
        bin_.edge[side] = further(side, bin_.edge[side], level)
        bin_.jump[side] = max(bin_.jump[side], beyond(side, jump, 0.0), 0.0)
        extremes.edge[side] = further(side, extremes.edge[side], value)
        history.record[side] = further(side, history.record[side], value)


@compiled
def advance(history: History, number: int) -> None:
    """Go on to a later bin, and forget what that leaves too far behind."""
    part = _bins_per_extremes(history)
    for begun in range(history.current + 1, number + 1):
        _clear_bin(bin_at(history, begun))
        if begun % part == 0:
            _clear_extremes(_extremes_at(history, begun))
            _find_record(history)
    history.current = number
    history.first = max(history.first, (number // history.per_day - history.days) * history.per_day)
    history.samples, history.level_sum, history.size_sum = 0, 0.0, 0.0


@compiled
def forget_latest(history: History, bins: int) -> None:
    """Empty the current bin and so many before it, and the extremes of their days."""
    for number in range(max(history.current - bins, history.first), history.current + 1):
        _clear_bin(bin_at(history, number))
        _clear_extremes(_extremes_at(history, number))
    history.samples, history.level_sum, history.size_sum = 0, 0.0, 0.0
    _find_record(history)


@inlined
def _find_record(history: History) -> None:
    history.record[UP], history.record[DOWN] = -np.inf, np.inf
    for extremes in history.extremes:
        for side in (UP, DOWN):
            history.record[side] = further(side, history.record[side], extremes.edge[side])


@compiled
def unrolled(history: History, in_fault: bool) -> Bins:
    """The bins in order, from the midnight before the first up to the current one.

    Those of a fault that is still open are left empty.
    """
    midnight = history.first - history.first % history.per_day
    past: Bins = allocate(history.current + 1 - midnight, _BIN)
    for i in range(len(past)):
        past[i] = bin_at(history, midnight + i)
    if in_fault:
        for healthy in range(len(past) - 1, history.first - midnight - 1, -1):
            if past[healthy].status in (NORMAL, ACCEPTED):
                for bin_ in past[healthy + 1 :]:
                    _clear_bin(bin_)
                break
    return past


@inlined
def extremes_before(history: History, side: int, seconds_ago: float) -> Floats:
    """How far samples went on each day before that time's, times the side's sign."""
    part = _bins_per_extremes(history)
    then = history.current - math.ceil(position_of(history, seconds_ago))
    extremes = np.full(DAYS, -np.inf)
    for i, day in enumerate(range(history.current // part - DAYS, then // part)):
        extremes[i] = sign(side) * _extremes_at(history, day * part).edge[side]
    return extremes


@inlined
def _bins_per_extremes(history: History) -> int:
    return (history.days * history.per_day + DAYS - 1) // DAYS


@inlined
def _extremes_at(history: History, number: int) -> Extremes:
    return history.extremes[number // _bins_per_extremes(history) % (DAYS + 1)]


@inlined
def _clear_extremes(extremes: Extremes) -> None:
    extremes.edge[UP], extremes.edge[DOWN], extremes.repeats = -np.inf, np.inf, 0


@inlined
def _clear_bin(bin_: Bin) -> None:
    """The infinities lose every comparison, so an empty bin needs no special case."""
    bin_.status, bin_.mean, bin_.size = EMPTY, np.nan, np.nan
    bin_.edge[UP], bin_.edge[DOWN] = -np.inf, np.inf
    bin_.jump[UP] = bin_.jump[DOWN] = -np.inf
