"""The families that say which series are heading for their query's `limit`."""

import numpy as np
from numpy.typing import NDArray

from exporter.live.snapshot import Snapshot
from exporter.serving.onset_metrics import Sample


def families(snapshot: Snapshot, fresh: NDArray[np.bool_]) -> dict[str, list[Sample]]:
    forecasts, times, urgencies = snapshot.forecasts, [], []
    if forecasts is None:
        return {}
    for slot in np.flatnonzero(fresh & np.isfinite(forecasts["seconds_left"])).tolist():
        if series := snapshot.series[slot]:
            labels = series.labels | {"query": snapshot.query.name}
            times.append((labels, round(forecasts["seconds_left"][slot])))
            if urgency := forecasts["urgency"][slot]:
                urgencies.append((labels, urgency))
    return {"time_to_limit_seconds": times, "running_out": urgencies}
