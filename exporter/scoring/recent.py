"""The last verdicts of each series, kept for the TUI in 37 bytes apiece."""

import numpy as np

from detectors.kernels import compiled
from detectors.records import Byte, Record, Records, Single
from detectors.verdicts import Indices, Rows, blank_rows
from exporter.scoring.admission import Run, Runs

_BAND = ("expected", "lower", "upper")


class Kept(Record, aligned=False):
    """The band is kept as distances from the value, which a float32 holds well at any offset."""

    timestamp: float
    value: float
    score: Single
    expected: Single
    lower: Single
    upper: Single
    statistic: Single
    reason: Byte


@compiled
def record(rows: Rows, runs: Runs, rings: Records[Kept], counts: Indices) -> None:
    """Write each run to its slot's ring. `counts` is how many rows each slot has ever had."""
    size = rings.shape[1]
    for run in runs:
        before = 0 if run.fresh else counts[run.slot]
        for i in range(max(run.start, run.stop - size), run.stop):
            row, kept = rows[i], rings[run.slot, :][(before + i - run.start) % size]
            kept.timestamp, kept.value = row.timestamp, row.value
            kept.score, kept.statistic, kept.reason = row.score, row.statistic, row.reason
            kept.expected = row.expected - row.value
            kept.lower, kept.upper = row.lower - row.value, row.upper - row.value
        counts[run.slot] = before + run.stop - run.start


def recall(ring: Records[Kept], count: int, most: int) -> Rows:
    """Up to `most` of one slot's newest rows, oldest first."""
    kept = ring[np.arange(max(0, count - min(len(ring), most)), count) % len(ring)]
    return unpack(kept[~np.isnan(kept["timestamp"])])


def pack(rows: Rows) -> Records[Kept]:
    """As one ring that is just large enough."""
    runs, ring = Run.zeros(1), Kept.zeros((1, len(rows)))
    runs["stop"] = len(rows)
    record(rows, runs, ring, np.zeros(1, np.int64))
    return ring[0, :]


def unpack(kept: Records[Kept]) -> Rows:
    rows = blank_rows(kept["timestamp"], kept["value"])
    for name in ("score", "statistic", "reason"):
        rows[name] = kept[name]
    for name in _BAND:
        rows[name] = kept[name] + kept["value"]
    return rows
