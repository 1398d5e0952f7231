"""The families that say which series are heading for their query's `limit`."""

import numpy as np
from numpy.typing import NDArray

from exporter.live.snapshot import Snapshot
from exporter.scoring.labels import selector

HEADERS = (
    b"# HELP anomaly_time_to_limit_seconds Forecast, while a series is heading for its limit.\n"
    b"# TYPE anomaly_time_to_limit_seconds gauge\n",
    b"# HELP anomaly_running_out 1 while the limit is within limit_horizon, and 2 if critical.\n"
    b"# TYPE anomaly_running_out gauge\n",
)


def lines(snapshot: Snapshot, fresh: NDArray[np.bool_]) -> tuple[bytes, bytes]:
    """In the order of HEADERS."""
    outlooks, times, urgencies = snapshot.outlooks, [], []
    if outlooks is None:
        return b"", b""
    for slot in np.flatnonzero(fresh & np.isfinite(outlooks["seconds_left"])).tolist():
        if series := snapshot.series[slot]:
            labels = selector(series.labels | {"query": snapshot.query.name})
            seconds = outlooks["seconds_left"][slot]
            times.append(f"anomaly_time_to_limit_seconds{labels} {seconds:.0f}\n")
            if urgency := outlooks["urgency"][slot]:
                urgencies.append(f"anomaly_running_out{labels} {urgency}\n")
    return "".join(times).encode(), "".join(urgencies).encode()
