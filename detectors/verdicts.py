"""What a detector says about each sample."""

from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from detectors.records import Record, Records

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]


class Row(Record):
    """One sample, and a detector's verdict on it."""

    timestamp: float
    value: float
    score: float
    expected: float
    lower: float
    upper: float
    statistic: float
    threshold: float
    reason: int


Rows = Records[Row]
FIELDS = ("timestamp", "value", "score", "expected", "lower", "upper", "statistic", "threshold")
"""The fields of a row that hold floats."""


class Reason(IntEnum):
    """Why a sample scored as it did."""

    NONE = 0
    SPIKE = 1
    DROP = 2
    LEVEL_SHIFT = 3
    UNUSUAL_FOR_THIS_TIME = 4
    CHANGE_IN_NOISE = 5
    STUCK_VALUE = 6
    UNUSUAL_SHAPE = 7
    UNLIKE_ITS_PEERS = 8
    TOO_FEW_PEERS = 9
    """Given with no score."""
    MISSING = 10
    """Of an episode in which a series had no samples. No detector gives it."""
    REPEATED_SPIKES = 11
    MISSED_RUN = 12
    FLAPPING = 13


REASONS = ("", *(reason.name.lower().replace("_", " ") for reason in Reason if reason))


def blank_rows(timestamps: Floats, values: Floats) -> Rows:
    """One row per sample, with nothing said about it yet."""
    rows = Row.view(np.full(len(values) * (len(FIELDS) + 1), np.nan))
    rows["timestamp"], rows["value"], rows["reason"] = timestamps, values, Reason.NONE
    return rows


class Verdicts:
    """Arrays as long as the input, holding NaN where there is nothing to say."""

    def __init__(self, rows: Rows) -> None:
        self._codes = rows["reason"]
        self.timestamp: Floats = rows["timestamp"]
        self.value: Floats = rows["value"]
        self.score: Floats = rows["score"]
        self.expected: Floats = rows["expected"]
        self.lower: Floats = rows["lower"]
        self.upper: Floats = rows["upper"]
        self.statistic: Floats = rows["statistic"]
        self.threshold: Floats = rows["threshold"]

    def __len__(self) -> int:
        return len(self.score)

    def __repr__(self) -> str:
        return f"<Verdicts: {len(self)} samples, {self.flag.sum()} flagged>"

    @property
    def flag(self) -> NDArray[np.bool_]:
        """Exactly `score > 1`."""
        return self.score > 1

    @property
    def reason(self) -> NDArray[np.object_]:
        """A few words for each flagged sample, such as "spike"; "" for the others."""
        words: NDArray[np.object_] = np.array(REASONS, dtype=object)[self._codes * self.flag]
        return words
