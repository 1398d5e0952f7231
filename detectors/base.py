"""The streaming interface that every method implements."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from detectors.layouts import Upgrade
from detectors.verdicts import Floats, Rows, Verdicts, blank_rows


class Traits:
    """What every detector tells about itself, whether it judges one series or a group."""

    has_band: ClassVar[bool] = True
    """Whether verdicts carry `expected`, `lower` and `upper`."""
    lag: int = 0
    """How many later samples a verdict waits for."""
    warmup: int
    """About how many samples come before the first score."""
    history: float
    """Seconds of history worth replaying at start."""

    state: NDArray[np.uint8] | None = None
    """All that `judge_rows` has learned, as bytes that can be saved and later written back into a
    new detector with the same parameters and step. None for a method that has to be replayed."""
    state_format: ClassVar[str] = ""
    """Differs between two releases whenever the bytes of `state` mean something else."""
    upgrade: ClassVar[Upgrade | None] = None
    """Reads the state that an earlier release saved."""


class Detector(Traits, ABC):
    """Learns one series as it arrives. Make one with `detectors.create`."""

    _newest = -np.inf

    def update(self, timestamps: ArrayLike, values: ArrayLike) -> Verdicts:
        """Judge and learn samples, given in Unix seconds. Row i is known once sample i arrived.

        A sample that is not finite, or not later than the one before, gets a NaN score and
        changes nothing.
        """
        timestamps, values = as_samples(timestamps, values)
        rows = blank_rows(timestamps, values)
        usable = find_usable(timestamps, values, after=self._newest)
        if self.lag:
            rows["timestamp"][~usable] = rows["value"][~usable] = np.nan
        if usable.all():
            self.judge_rows(rows, 0, len(rows))
        else:
            judged = rows[usable]
            self.judge_rows(judged, 0, len(judged))
            rows[usable] = judged
        self._newest = np.max(timestamps, where=usable, initial=self._newest)
        return Verdicts(rows)

    @abstractmethod
    def judge_rows(self, rows: Rows, start: int, stop: int) -> None:
        """Fill in `rows[start:stop]`, blank rows whose samples are finite and in order.

        A method with a lag overwrites `timestamp` and `value` with the sample it judges, or NaN.
        The sidecar calls this directly, with the samples of many series in one array.
        """

    def accept(self) -> bool:
        """Take the level of the last few samples as normal. False if the method cannot."""
        return False


def as_samples(timestamps: ArrayLike, values: ArrayLike) -> tuple[Floats, Floats]:
    """Two flat float arrays of one length. Timestamps may also be numpy datetimes."""
    times = np.atleast_1d(timestamps)
    if times.dtype.kind == "M":
        times = (times - np.datetime64(0, "s")) / np.timedelta64(1, "s")
    times, numbers = times.astype(np.float64), np.atleast_1d(values).astype(np.float64)
    if times.ndim != 1 or times.shape != numbers.shape:
        raise ValueError(
            "timestamps and values must be flat and of one length, "
            f"not of shapes {times.shape} and {numbers.shape}"
        )
    return times, numbers


def find_usable(timestamps: Floats, values: Floats, after: float = -np.inf) -> NDArray[np.bool_]:
    """Which samples are finite and later than every usable one before them."""
    times = np.where(np.isfinite(timestamps) & np.isfinite(values), timestamps, -np.inf)
    return times > np.maximum.accumulate(np.append(after, times))[:-1]
