"""A series' limit, and when it will reach it."""

import math

import numpy as np
from numpy.typing import NDArray

from exporter import api
from exporter.live.snapshot import Snapshot

_ALERTS: tuple[api.AlertState, ...] = ("inactive", "firing", "critical")
"""By urgency."""


def of(snapshot: Snapshot, slot: int | None, now: float) -> api.Forecast | None:
    if snapshot.forecasts is None or slot is None or not snapshot.fresh(now)[slot]:
        return None
    _, _, limit, left, urgency = snapshot.forecasts[slot : slot + 1].item()
    if math.isnan(limit):
        return None
    return api.Forecast(limit, None if math.isnan(left) else left, _ALERTS[urgency])


def running_out(snapshot: Snapshot, now: float) -> NDArray[np.bool_]:
    """Which slots have an alert for it."""
    urgent = snapshot.forecasts is not None and snapshot.forecasts["urgency"] > 0
    return snapshot.fresh(now) & urgent
