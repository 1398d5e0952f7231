"""Puts the samples of many series on one timeline, as a matrix with a row for each series."""

import math

import numpy as np

from detectors.verdicts import Floats, Indices
from exporter.api import Timeline
from exporter.live.snapshot import Snapshot

SAMPLES_AT_ONCE = 100_000
"""Read under one hold of the tracker's lock, so that a poll never waits long for it."""


def align(
    timeline: Timeline, count: int, owners: Indices, timestamps: Floats, values: Floats
) -> Floats:
    """Each cell's mean, or NaN. Sample i belongs to series `owners[i]` of `count`."""
    # Half a millisecond keeps a sample at a cell's very end inside that cell.
    cells = np.floor((timestamps - timeline.start - 0.0005) / timeline.resolution)
    inside = (cells >= 0) & (cells < timeline.cells) & np.isfinite(values)
    indices = owners[inside] * timeline.cells + cells[inside].astype(np.int64)
    samples = np.bincount(indices, minlength=count * timeline.cells)
    means = np.bincount(indices, values[inside] / samples[indices], len(samples)).astype(float)
    means[samples == 0] = np.nan
    return means.reshape(count, timeline.cells)


def bridge(matrix: Floats, timeline: Timeline, step: float) -> Floats:
    """Where a step is longer than a cell, carry each value on until the next is due."""
    for _ in range(min(math.ceil(round(step / timeline.resolution, 6)), timeline.cells) - 1):
        matrix[:, 1:] = np.where(np.isnan(matrix[:, 1:]), matrix[:, :-1], matrix[:, 1:])
    return matrix


def kept(snapshot: Snapshot, slots: Indices, timeline: Timeline) -> Floats:
    """The kept values of these slots."""
    tracker, matrix = snapshot.tracker, np.empty((len(slots), timeline.cells))
    runner = min(tracker.runners, key=lambda each: each.model.lag)
    at_once = max(SAMPLES_AT_ONCE // snapshot.query.keep, 1)
    for first in range(0, len(slots), at_once):
        some = slots[first : first + at_once]
        with tracker.lock:
            samples = runner.recall_samples(some)
            taken = [tracker.roster.series[s] is not snapshot.series[s] for s in some.tolist()]
        part = matrix[first : first + at_once]
        part[:] = align(timeline, len(some), *samples)
        part[taken] = np.nan  # The slot has gone to another series since the snapshot.
    return bridge(matrix, timeline, snapshot.query.step)
