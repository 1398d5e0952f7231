"""How large a series is, and how much of it is known."""

import math
from typing import Annotated

import numpy as np

from detectors.methods.auto.history import ACCEPTED, EMPTY, FAULTY, NORMAL, Bins
from detectors.methods.auto.ranks import MEDIAN_RANK, at_rank, daily_means
from detectors.methods.auto.sides import DOWN, UP
from detectors.methods.auto.tuning import Tuning
from detectors.numerics.jit import compiled
from detectors.numerics.order_statistics import median_in_place
from detectors.numerics.scoring import RESOLUTION
from detectors.records import Record
from detectors.verdicts import Floats

SMALLEST = 1e-30
"""The rounding error of a series that has always been zero."""
SIZE_RANK = 3


class Scale(Record):
    centre: float
    """The median level outside faults."""
    size: float
    """The mean absolute value on a busy day."""
    jump: float
    """The largest jump of an average bin."""
    rounding: float
    """A difference that means nothing."""
    lift: float
    """Added to values before their ratio is taken. It makes every level so far positive."""
    days: float
    """How much history has samples."""
    youth: float
    """1 with an hour of history, and toward 0 with more."""
    has_accepted: bool
    """Whether a fault in the history has become the new normal."""
    has_pattern: bool
    """Whether the time of day says much about the level."""
    any_hour: Annotated[Floats, 2]
    """The highest and the lowest level that is usual at some time."""


@compiled
def measure(scale: Scale, past: Bins, per_day: int, tuning: Tuning) -> None:
    """Fill in all but what the pattern tells."""
    means, sizes, jumps = np.empty(len(past)), np.empty(len(past)), np.empty(len(past))
    count, sampled, lowest = 0, 0, 0.0
    scale.has_accepted = False
    for i in range(len(past)):
        bin_ = past[i]
        sizes[i], jumps[i] = bin_.size, max(bin_.jump[UP], bin_.jump[DOWN])
        sampled += bin_.status != EMPTY
        scale.has_accepted |= bin_.status == ACCEPTED
        lowest = min(lowest, bin_.edge[DOWN])
        # A young series may have spent most of its life in a fault.
        if bin_.status in (NORMAL, ACCEPTED) or (count == 0 and bin_.status == FAULTY):
            means[count] = bin_.mean
            count += 1
    scale.centre = median_in_place(means[:count])
    scale.size = at_rank(daily_means(sizes), SIZE_RANK)
    scale.jump = at_rank(daily_means(jumps), MEDIAN_RANK)
    scale.rounding = max(RESOLUTION * scale.size, SMALLEST)
    scale.lift = tuning.lift * scale.size - 2 * lowest + scale.rounding
    scale.days = sampled / per_day
    scale.youth = 1 / math.sqrt(24 * scale.days)
