"""The alerts that each rule raises on a series whose limit is 1."""

import numpy as np
from numpy.typing import NDArray

from detectors.durations import DAY, HOUR, Duration
from detectors.verdicts import Floats
from exporter.alerting.timing import RUNNING_OUT, Alert, Span, Timing
from exporter.config.schema import Query
from exporter.config.values import Limit
from exporter.scoring.forecast.stream import CALM, Forecasts
from exporter.scoring.tracker import Tracker
from exporter.source.reply import Batch

FILLING_UP = Timing("NodeFilesystemSpaceFillingUp", "warning", wait=HOUR)
FITTED, PREDICTED, USED = 6 * HOUR, DAY, 0.6
"""The mixin warns above 60%, if a line through the last six hours is full within a day."""


def forecasts(times: Floats, values: Floats) -> Forecasts:
    step = Duration(np.median(np.diff(times)))
    query = Query(name="used", expr="used", step=step, limit=Limit(1.0), missing="ignore")
    batch = Batch([b"{}"], np.array([0, len(times)]), times, values)
    found = Tracker(query, {}).feed(batch, times[-1]).forecasts
    assert found is not None
    return found


def forecast(times: Floats, values: Floats) -> list[Alert]:
    urgent = forecasts(times, values)["urgency"] != CALM
    return RUNNING_OUT.alerts(_spans(times, urgent), times[-1])


def predict_linear(times: Floats, values: Floats) -> list[Alert]:
    step = np.median(np.diff(times))
    ages = np.arange(round(FITTED / step)) * step
    from_middle = ages.mean() - ages
    # Least squares is linear in the values, so the prediction is one convolution.
    weights = 1 / len(ages) + from_middle / (from_middle**2).sum() * (ages.mean() + PREDICTED)
    predicted = np.convolve(values, weights)[: len(values)]
    return FILLING_UP.alerts(_spans(times, (predicted > 1) & (values > USED)), times[-1])


def _spans(times: Floats, holds: NDArray[np.bool_]) -> list[Span]:
    edges = np.append(times, np.inf)[np.flatnonzero(np.diff(holds, prepend=False, append=False))]
    return list(zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True))
