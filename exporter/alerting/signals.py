"""What each signal of a subject adds to the case for an incident.

A signal is a subject's series from one query: the latency of ten Pods is one piece of evidence, not
ten. It has the highest weight and level of those series. The sidecar exports both, and the rules
add them up, since a subject's series may lie on several shards.
"""

from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from detectors.verdicts import Floats

NEAR_SCORE = 0.9
"""A series above this score is near the edge of its band, and bears out what others show."""
WRONG_AFTER, LASTING_AFTER = 240, 360
"""Seconds of flagged samples. The second is longer than rate(...[5m]) spreads one bad moment."""
LIGHT_WEIGHT = 0.7
"""The weight of a series near its band's edge, or newly anomalous. It grows to 1 with time."""

INCIDENT_WEIGHT = 3
SIGNALS_PER_WEIGHT = 6
"""Among many signals a few go wrong by chance, so a large subject needs more weight."""
INCIDENT_SIGNALS = 2
"""However much weight there is, this many have to be wrong. With less, they make a warning."""


class Level(IntEnum):
    NORMAL = 0
    FLAGGED = 1
    WRONG = 2
    """Anomalous for some minutes in a query that is never critical, or missing."""
    MAY_PAGE = 3
    """Anomalous for some minutes in any other query."""


def weigh(
    scores: Floats, lasted: Floats, *, may_be_critical: bool
) -> tuple[Floats, NDArray[np.int64]]:
    """Each verdict's weight and level.

    `lasted` is the time that the flagged samples of its episode cover, or 0 outside an episode.
    """
    # An episode that is only being held open counts once it has outlasted a single bad moment.
    is_wrong = lasted >= np.where(scores > 1, WRONG_AFTER, LASTING_AFTER)
    grown = np.interp(lasted, (WRONG_AFTER, LASTING_AFTER), (LIGHT_WEIGHT, 1)).round(2)
    weights = np.where(is_wrong, grown, LIGHT_WEIGHT * (scores > NEAR_SCORE))
    wrong = Level.MAY_PAGE if may_be_critical else Level.WRONG
    return weights, np.where(is_wrong, wrong, Level.FLAGGED * (lasted > 0))


def are_together(weight: Floats, wrong: Floats, signals: Floats) -> NDArray[np.bool_]:
    """Whether a subject's signals make an incident, by their total weight and their numbers."""
    needed = np.maximum(signals / SIGNALS_PER_WEIGHT, INCIDENT_WEIGHT)
    return (np.round(weight, 6) >= needed) & (wrong >= INCIDENT_SIGNALS)
