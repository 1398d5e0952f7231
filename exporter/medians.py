"""Medians of many short rows at once."""

import numpy as np

from detectors.verdicts import Floats


def row_medians(matrix: Floats) -> Floats:
    """The lower median of each row's numbers, or NaN. numpy's nanmedian is many times slower."""
    middle = np.maximum(np.isfinite(matrix).sum(axis=1) - 1, 0) // 2
    medians: Floats = np.sort(matrix, axis=1)[np.arange(len(matrix)), middle]
    return medians
