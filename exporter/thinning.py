"""Picks the samples of a long range that a chart needs, so that no spike or flag is lost."""

import math

import numpy as np

from detectors.verdicts import Floats, Indices


def resolution(span: float, step: float, points: int | None) -> float:
    """The length of a stretch such that `points` of them cover a span, or 0 if all samples fit."""
    steps = math.ceil(span / step / points) if points else 1
    return steps * step if steps > 3 else 0.0


def thin(timestamps: Floats, resolution: float, *columns: Floats) -> Indices:
    """The indices of the first and last sample, and of each column's highest in each stretch.

    Stretches begin at multiples of `resolution`, so the choice stands still as time passes.
    """
    if not resolution or not len(timestamps):
        return np.arange(len(timestamps))
    begins = np.diff(timestamps // resolution, prepend=-np.inf) > 0
    starts, stretch = np.flatnonzero(begins), np.cumsum(begins) - 1
    picked = [np.array([0, len(timestamps) - 1])]
    for column in columns:
        highest = np.flatnonzero(column == np.fmax.reduceat(column, starts)[stretch])
        picked.append(highest[np.diff(stretch[highest], prepend=-1) > 0])
    return np.unique(np.concatenate(picked))
