"""anomaly_episode_info, which gives an alert's text the reason for each open episode."""

import numpy as np
from numpy.typing import NDArray

from exporter.live.snapshot import Snapshot
from exporter.scoring.labels import make_way, selector

HEADER = (
    b"# HELP anomaly_episode_info 1 while an episode is open, with its reason.\n"
    b"# TYPE anomaly_episode_info gauge\n"
)


def lines(snapshot: Snapshot, fresh: NDArray[np.bool_]) -> bytes:
    """A line for each series whose anomaly_flag is exported as 1."""
    if "flag" not in snapshot.query.export:
        return b""
    found = []
    for runner in snapshot.runners:
        for slot, reason in runner.reasons.items():
            series = snapshot.series[slot]
            if series and fresh[slot] and not np.isnan(runner.rows["score"][slot]):
                ours = {"query": snapshot.query.name, "detector": runner.name, "reason": reason}
                labels = make_way(series.labels, "reason") | ours
                found.append(f"anomaly_episode_info{selector(labels)} 1\n")
    return "".join(found).encode()
