"""What the forecast made of each series of a query that has a `limit`."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from exporter.alerting.simulation import Conditions
from exporter.backtest.replay.traces import Identity
from exporter.scoring.forecast import limits
from exporter.scoring.forecast.stream import CALM, CRITICAL, WARNING, Forecasts


class Reading(NamedTuple):
    value: float
    limit: float
    seconds_left: float


@dataclass(eq=False)
class ForecastTrace:
    """One series, whether or not it ever came near its limit."""

    series: str
    about: Identity
    conditions: Conditions
    until: float
    """The end of the range."""
    readings: dict[float, Reading] = field(default_factory=dict)
    """By time, wherever an alert could begin: it grew more urgent, or came back after a gap."""
    has_limit: bool = False
    _urgency: int = CALM
    _newest: float = 0.0

    def add(self, forecasts: Forecasts) -> None:
        """Take forecasts that are in order and later than any before."""
        urgency = forecasts["urgency"].astype(int)
        self.conditions.add_forecast(
            forecasts["timestamp"], urgency >= WARNING, urgency == CRITICAL
        )
        gaps = np.diff(forecasts["timestamp"], prepend=self._newest)
        is_back = (gaps > self.conditions.query.stale_seconds) & (urgency > CALM)
        rises = np.diff(urgency, prepend=self._urgency) > 0
        for time, value, limit, seconds_left, _ in forecasts[rises | is_back].tolist():
            self.readings[time] = Reading(value, limit, seconds_left)
        self.has_limit |= not limits.are_unmatched(forecasts)
        self._urgency, self._newest = urgency[-1], forecasts["timestamp"][-1]
