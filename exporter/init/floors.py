"""Lowers a query's `min_deviation` as far as the noise of its series allows.

A query has one floor for all its series, so the steadiest sets it. A noisier one loses nothing by
that: the detector judges each series by its own past, and the floor only ever takes flags away.
"""

import numpy as np
from msgspec import structs

from detectors.durations import Duration
from detectors.verdicts import Floats
from exporter.config.values import Deviation
from exporter.init.candidates import Candidate
from exporter.init.probe import Probe

STEP, STEPS, MIN_STEPS = Duration(300), 24, 18
"""Two hours, in which no two samples of a five-minute rate overlap."""
SIGMAS = 6
MANY_SERIES = 100
"""One of so many is sure to be steady, and their history would be costly to read."""
_SIGMA_OF_MEDIAN_CHANGE = 1.05
"""For normal noise. Changes leave out the daily cycle, and their median leaves out an incident."""


def fit(candidate: Candidate, count: int, probe: Probe) -> Candidate:
    """`count` is that of its series. With too little history, it keeps its own floor."""
    if count >= MANY_SERIES:
        return structs.replace(candidate, min_deviation=candidate.finest_deviation)
    batch = probe.run(candidate.expr, STEPS, STEP)
    finest, coarsest = map(Deviation.parse, (candidate.finest_deviation, candidate.min_deviation))
    series = (each[np.isfinite(each)] for each in np.split(batch.values, batch.offsets[1:-1]))
    noises = [_noise(each, bool(finest.share)) for each in series if len(each) >= MIN_STEPS]
    wanted = SIGMAS * min(noises, default=np.inf)
    if finest.share:
        floor: float | str = f"{np.clip(wanted, finest.share, coarsest.share):.0%}"
    else:
        floor = float(f"{np.clip(wanted, finest.amount, coarsest.amount):.2g}")
    return structs.replace(candidate, min_deviation=floor)


def _noise(values: Floats, as_share: bool) -> float:
    sigma = _SIGMA_OF_MEDIAN_CHANGE * float(np.median(np.abs(np.diff(values))))
    level = float(np.median(values)) if as_share else 1.0
    return sigma / level if level > 0 else np.inf
