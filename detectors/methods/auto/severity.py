"""Whether a flagged value should wake someone. Each measure here is above 1 if it should."""

import math

from detectors.methods.auto.history import FEWEST_DAYS, History, extremes_before
from detectors.methods.auto.knowledge import Knowledge
from detectors.methods.auto.limits import Limits, level_edge
from detectors.methods.auto.ranks import LEVEL_RANK, MEDIAN_RANK, at_rank, daily_highs
from detectors.methods.auto.scale import Scale
from detectors.methods.auto.sides import DOWN, UP, ratio_beyond, sign
from detectors.methods.auto.tuning import Tuning
from detectors.numerics.jit import compiled, inlined

OUTAGE = 0.9
"""Losing this share of the expected value is an outage."""


@compiled
def by_limits(side: int, value: float, limits: Limits, known: Knowledge, tuning: Tuning) -> float:
    """The value is far past where the level may go, and if it is a rise, it dwarfs the series' own
    spikes. Or it is an outage of something that always runs at this hour.
    """
    expected, edge = limits.expected, level_edge(side, limits, known, tuning)
    share = _far_past(side, value, edge, expected, known.scale, tuning)
    if side == UP:
        return min(share, (value - expected) / (tuning.critical_spikes * limits.jump[UP]))
    always_runs = known.scale.has_pattern or (known.scale.days < FEWEST_DAYS and value == 0)
    if always_runs and 0 <= value < expected:
        return max(share, (1 - value / expected) / OUTAGE)
    return share


@compiled
def by_incidents(
    side: int,
    value: float,
    lasted: float,
    expected: float,
    scale: Scale,
    past: History,
    tuning: Tuning,
) -> float:
    """Incidents widen the limits. A fault that dwarfs them is judged by an ordinary day instead.

    The fault has `lasted` so many seconds, and its own days are left out.
    """
    extremes = daily_highs(extremes_before(past, side, lasted))
    if len(extremes) < FEWEST_DAYS:
        return 0.0
    ordinary = sign(side) * at_rank(extremes, MEDIAN_RANK)
    incident = sign(side) * at_rank(extremes, LEVEL_RANK)
    # The series' own lift would make nothing at all look much like a tenth.
    lift = scale.rounding - 2 * min(past.record[DOWN], 0.0)
    if ratio_beyond(side, incident, ordinary, lift) < 1 + tuning.least_change:
        return 0.0
    dwarfs = ratio_beyond(side, value, incident, lift) / tuning.critical_spikes
    return min(dwarfs, _far_past(side, value, ordinary, expected, scale, tuning))


@inlined
def _far_past(
    side: int, value: float, edge: float, expected: float, scale: Scale, tuning: Tuning
) -> float:
    """Above 1 for a value that is three times as many doublings out as the edge is."""
    lift = scale.lift + scale.jump
    critical = max(ratio_beyond(side, edge, expected, lift) ** 3, tuning.least_critical)
    return math.log(ratio_beyond(side, value, expected, lift)) / math.log(critical)
