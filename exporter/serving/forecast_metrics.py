"""The families that say which series are heading for their query's `limit`."""

import numpy as np
from numpy.typing import NDArray

from exporter.live.snapshot import Snapshot
from exporter.serving.onset_metrics import Sample


def families(snapshot: Snapshot, fresh: NDArray[np.bool_]) -> dict[str, list[Sample]]:
    outlooks, times, urgencies = snapshot.outlooks, [], []
    if outlooks is None:
        return {}
    for slot in np.flatnonzero(fresh & np.isfinite(outlooks["seconds_left"])).tolist():
        if series := snapshot.series[slot]:
            labels = series.labels | {"query": snapshot.query.name}
            times.append((labels, round(outlooks["seconds_left"][slot])))
            if urgency := outlooks["urgency"][slot]:
                urgencies.append((labels, urgency))
    return {"time_to_limit_seconds": times, "running_out": urgencies}
