"""Keeps an episode open on a series that has samples only now and then.

The latency of a service that is called twice an hour is NaN in between. No burst of its samples
lasts for a rule's `for`. So once three bursts in a row have been anomalous throughout, the last
verdict stands until the next burst. The sidecar and the simulation both go by this.
"""

import numpy as np
from numpy.typing import NDArray

from detectors.durations import HOUR
from detectors.kernels import compiled
from detectors.records import Record, Records
from detectors.verdicts import Floats, Indices

PAUSES = 2
"""Fewer would let two unlucky requests on a quiet night raise an alert."""
LONGEST_PAUSE = 2 * HOUR
PATIENCE = 2
"""A verdict stands for this many times the longest pause."""


class Bursts(Record):
    """A series' flagged samples since the last one that was not. Zeros mean that there are none."""

    is_flagged: bool
    latest: float
    pauses: int
    longest_pause: float
    patience: float
    """For how long the latest verdict stands if no sample follows, or 0 for the usual time."""


@compiled
def follow(
    bursts: Records[Bursts], slots: Indices, timestamps: Floats, scores: Floats, longest_gap: float
) -> tuple[Floats, NDArray[np.bool_]]:
    """Each sample's `patience`, and whether it is flagged and came within that of the one before.

    Sample i is of the series `bursts[slots[i]]`. Up to `longest_gap` between samples is no pause.
    """
    patience, is_awaited = np.zeros(len(scores)), np.zeros(len(scores), np.bool_)
    for i in range(len(scores)):
        own, is_flagged = bursts[slots[i]], scores[i] > 1
        pause = round(timestamps[i] - own.latest, 3)
        if not (is_flagged and own.is_flagged and pause <= max(LONGEST_PAUSE, own.patience)):
            own.pauses, own.longest_pause, own.patience = 0, 0.0, 0.0
        elif pause > longest_gap:
            is_awaited[i] = pause <= own.patience
            own.pauses += 1
            own.longest_pause = min(max(own.longest_pause, pause), LONGEST_PAUSE)
            own.patience = PATIENCE * own.longest_pause if own.pauses >= PAUSES else 0.0
        own.is_flagged, own.latest, patience[i] = is_flagged, timestamps[i], own.patience
    return patience, is_awaited
