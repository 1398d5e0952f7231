"""anomaly_episode_info, which gives an alert's text the reason for each open episode."""

import re

import numpy as np
from numpy.typing import NDArray

from exporter.live.snapshot import Snapshot
from exporter.scoring.labels import selector

HEADER = (
    b"# HELP anomaly_episode_info 1 while an episode is open, with its reason.\n"
    b"# TYPE anomaly_episode_info gauge\n"
)
_REASON = re.compile(r"(exported_)*reason")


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
                found.append(f"anomaly_episode_info{selector(_make_way(series.labels) | ours)} 1\n")
    return "".join(found).encode()


def _make_way(labels: dict[str, str]) -> dict[str, str]:
    """Rename the series' own `reason`, and any label that the new name could clash with."""
    return {
        f"exported_{name}" if _REASON.fullmatch(name) else name: value
        for name, value in labels.items()
    }
