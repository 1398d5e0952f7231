"""Measures how far series moved at one time, against how they behaved just before it.

No detector has a say here, so this also finds changes that were too small or too brief to flag.
"""

from dataclasses import dataclass

import numpy as np

from detectors.verdicts import Floats
from exporter import api
from exporter.medians import row_medians

CELLS_BEFORE, CELLS_AFTER = 40, 20
MARGIN = 2
"""Cells on each side of an episode in which a related change may also fall."""
MIN_BEFORE = 5
LEAST_SIZE = 4.0
"""In standard deviations. Noise gets this far in about one series of a thousand."""
LARGEST_SIZE = 999.0
"""The size given to any change in a series that had been constant."""
SIZE_OF_ABSENCE = 10.0
"""Where a series that appeared or vanished ranks among those that rose or fell."""
MAD_TO_SIGMA = 1.4826


@dataclass(frozen=True)
class Movement:
    """Arrays with a value for each series."""

    before: Floats
    during: Floats
    size: Floats

    def change(self, series: int) -> api.Change:
        before, during = self.before[series], self.during[series]
        if np.isnan(before):
            return "appeared"
        if np.isnan(during):
            return "vanished"
        return "rose" if during >= before else "fell"


def timeline_around(start: float, step: float) -> api.Timeline:
    """The episode that begins at `start` begins in the cell numbered CELLS_BEFORE."""
    return api.Timeline(start + (CELLS_AFTER - 1) * step, step, CELLS_BEFORE + CELLS_AFTER)


def measure(matrix: Floats, length: int, known: int) -> Movement:
    """`matrix` holds series on the `timeline_around` an episode that is `length` cells long.

    Only its first `known` cells can have samples yet.
    """
    baseline = matrix[:, : CELLS_BEFORE - 2 * MARGIN]
    episode = matrix[:, CELLS_BEFORE : CELLS_BEFORE + length]
    around = matrix[:, CELLS_BEFORE - MARGIN : CELLS_BEFORE + length + MARGIN]
    with np.errstate(all="ignore"):
        before = row_medians(baseline)
        deviations = np.abs(baseline - before[:, None])
        sigma = MAD_TO_SIGMA * row_medians(deviations)
        sigma = np.where(sigma > 0, sigma, np.sqrt(_mean(deviations**2)))  # Mostly constant.
        sigma = np.maximum(sigma, 1e-9 * np.abs(before))  # Rounding is no change.
        farthest = np.nan_to_num(np.abs(around - before[:, None]), nan=-1).argmax(axis=1)
        mean, peak = _mean(episode), around[np.arange(len(matrix)), farthest]
        level = _mean(around)
        # A single value, picked for being extreme, counts for half as much as a lasting shift.
        lasting = np.abs(mean - before) >= np.abs(peak - before) / 2
        during = np.where(lasting, mean, peak)
        size = np.abs(during - before) / sigma / np.where(lasting, 1, 2)
    size = np.minimum(np.nan_to_num(size), LARGEST_SIZE)

    present = np.isfinite(baseline).sum(axis=1)
    size[present < MIN_BEFORE] = 0
    if known >= CELLS_BEFORE + MARGIN:
        stop = min(known, CELLS_BEFORE + length + MARGIN)
        there_at_end = np.isfinite(matrix[:, stop - MARGIN : stop])
        appeared = (present == 0) & there_at_end.all(axis=1)
        vanished = (present == baseline.shape[1]) & ~there_at_end.any(axis=1)
        during = np.where(appeared, level, np.where(vanished, np.nan, during))
        size[appeared | vanished] = SIZE_OF_ABSENCE
    return Movement(before, during, size)


def _mean(matrix: Floats) -> Floats:
    means: Floats = np.nansum(matrix, axis=1) / np.isfinite(matrix).sum(axis=1)
    return means
