"""The forecast, run over all the series of one query."""

import numpy as np

from detectors.verdicts import Floats, Indices
from exporter.config.schema import Query
from exporter.scoring.admission import Admitted
from exporter.scoring.forecast import limits, stream
from exporter.scoring.forecast.history import BINS, WIDTHS
from exporter.scoring.forecast.stream import Forecast, Forecasts, State
from exporter.scoring.policy import SIGNS
from exporter.scoring.roster import Roster
from exporter.source.reply import Batch

HISTORY = (BINS - 6) * WIDTHS[-1]
"""Seconds to replay at start: 15 days, as for `auto`, which is all but a day of what it keeps."""


class Forecaster:
    """It keeps values, not distances from the limit, so the limit may change at any time."""

    def __init__(self, roster: Roster) -> None:
        self.states = State.zeros(0)
        """By slot."""
        self._roster, self._muted = roster, np.zeros(0, np.int64)

    @property
    def newest(self) -> Forecasts:
        """A copy of each slot's forecast at its last sample."""
        return _calmed(Forecast.view(self.states["newest"].copy()), self._muted)

    def start(self, slot: int, slots: int) -> None:
        """Make ready for a new series, in one of so many slots."""
        self.states.resize(slots, refcheck=False)
        self.states["newest"][slot] = *[np.nan] * 4, stream.CALM
        self.states["sign"][slot] = 0

    def learn(self, batch: Batch, admitted: Admitted, query: Query, muted: Indices) -> Forecasts:
        """The forecast at each admitted sample. The series in the `muted` slots head nowhere."""
        forecasts = Forecast.zeros(len(admitted.values))
        forecasts["timestamp"], forecasts["value"] = admitted.timestamps, admitted.values
        forecasts["limit"] = self._limits(batch, admitted, query)
        stream.fill_in(
            self.states,
            admitted.runs,
            forecasts,
            float(query.step),
            float(query.limit_horizon),
            SIGNS[query.direction],
            stream.CRITICAL if query.may_be_critical else stream.WARNING,
        )
        self._muted = muted
        return _calmed(forecasts, np.flatnonzero(np.isin(admitted.slot_of_sample(), muted)))

    def _limits(self, batch: Batch, admitted: Admitted, query: Query) -> Floats | float:
        if query.limit.number is not None:
            return query.limit.number
        if isinstance(given := batch.sides.get(query.limit.expr), Batch):
            return limits.match(given, admitted, self._roster.keys(), query.step)
        # The expression failed, which is logged. That must not end an alert.
        runs = admitted.runs
        known: Floats = self.states["newest"]["limit"][runs["slot"]]
        return known.repeat(runs["stop"] - runs["start"])


def _calmed(forecasts: Forecasts, indices: Indices) -> Forecasts:
    forecasts["seconds_left"][indices], forecasts["urgency"][indices] = np.nan, stream.CALM
    return forecasts
