"""How far a member may be from what is expected of it."""

import numpy as np

from detectors.durations import DAY, HOUR
from detectors.methods.peers import baselines, spread
from detectors.methods.peers.records import Group, Member, Settings
from detectors.numerics.jit import inlined
from detectors.numerics.scoring import TINY, resolution
from detectors.verdicts import Row

SPREADS = 6.0
"""The band reaches this many spreads from the expected value, or fewer if noise does not linger."""
SPARSE_FOR = HOUR
"""For this long after the median was at the origin, the group counts events that are rare."""
SPARSE_LEAST, SPARSE_SIZES = 0.01, 3.0
"""Its band then reaches at least this far, and this many times the expected size."""
NEAR_FULL, ROUNDING = 0.95, 0.001
MAX_SCORE = 100.0


@inlined
def find_origin(group: Group, highest: float) -> None:
    """Decide whether the group is a success ratio, given its highest value at this step."""
    group.origin, now = 0.0, group.last_seen
    for kind, full in enumerate((1.0, 100.0)):
        if highest > full * (1 + ROUNDING):
            group.last_above[kind] = now
        elif group.level >= NEAR_FULL * full and now - group.last_above[kind] > DAY:
            group.origin = full
    if abs(group.median - group.origin) <= resolution(group.origin, 0.0):
        group.last_at_origin = now


@inlined
def draw(row: Row, value: float, member: Member, group: Group, settings: Settings) -> float:
    """Fill in the row's band, and return the score of this sample alone, negative if it is low.

    To pass 1 the sample must be further off than noise explains, and also larger or smaller than
    expected by `min_ratio`.
    """
    expected, origin = baselines.expected(member, group), group.origin
    size = abs(expected - origin)
    spreads = SPREADS / np.sqrt(spread.independent_parts(group, settings))
    noise = spreads * max(group.spread, member.spread) * baselines.gain(member, group)
    noise = max(noise, baselines.leeway(member, group, settings))
    if group.last_seen - group.last_at_origin <= SPARSE_FOR:
        noise = max(
            noise, SPARSE_LEAST * max(origin, 1.0), SPARSE_SIZES * abs(group.median - origin)
        )
    noise += resolution(value, expected)

    outwards = max(noise, size * (settings.min_ratio - 1))
    inwards = max(noise, size * (1 - 1 / settings.min_ratio))
    above, below = (outwards, inwards) if expected >= origin else (inwards, outwards)
    row.expected, row.lower, row.upper = expected, expected - below, expected + above
    row.statistic = value - expected
    row.threshold = above if value >= expected else -below

    score = abs(row.statistic) / noise
    if np.sign(value - origin) * np.sign(expected - origin) > 0:
        ratio = abs(np.log(abs(value - origin) / size))
        score = min(score, ratio / max(np.log(settings.min_ratio), TINY))
    return float(np.copysign(min(score, MAX_SCORE), row.statistic))


@inlined
def stop_at_zero(row: Row) -> None:
    """For a group with no negative value, such as one of error ratios. The score stays."""
    row.lower, row.expected, row.upper = 0.0, max(row.expected, 0.0), max(row.upper, 0.0)
