"""Lets each sample through to the detectors exactly once."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from detectors.kernels import compiled
from detectors.records import Record, Records
from detectors.verdicts import Floats, Indices
from exporter.source.reply import Batch


class Run(Record):
    """One series' consecutive samples."""

    slot: int
    start: int
    stop: int
    fresh: int
    """Whether nothing before this run is to be remembered."""


Runs = Records[Run]


@dataclass(frozen=True)
class Admitted:
    """Samples that are finite and new, in runs."""

    runs: Runs
    timestamps: Floats
    values: Floats
    skipped: int
    """How many others were NaN or infinite."""
    forget: float
    """Seconds without a sample after which a series starts afresh."""

    def slot_of_sample(self) -> Indices:
        return np.repeat(self.runs["slot"], self.runs["stop"] - self.runs["start"])

    def only(self, chosen: NDArray[np.bool_], forget: float) -> "Admitted":
        """Just some of the runs."""
        samples = np.repeat(chosen, self.runs["stop"] - self.runs["start"])
        runs = packed(self.runs[chosen])
        return Admitted(runs, self.timestamps[samples], self.values[samples], self.skipped, forget)


def packed(runs: Runs) -> Runs:
    """The same runs, with each one's samples straight after those of the one before."""
    runs, lengths = runs.copy(), runs["stop"] - runs["start"]
    runs["stop"] = lengths.cumsum()
    runs["start"] = runs["stop"] - lengths
    return runs


def admit(batch: Batch, slots: Indices, newest: Floats, end: float, forget: float) -> Admitted:
    """Take what is later than each slot's `newest` and not past `end`, and advance `newest`."""
    timestamps, values = batch.timestamps.copy(), batch.values.copy()
    runs = Run.zeros(len(timestamps))  # Pages never written cost nothing.
    count, kept, skipped = _admit(
        slots, batch.offsets, timestamps, values, newest, end, forget, runs
    )
    return Admitted(runs[:count].copy(), timestamps[:kept], values[:kept], skipped, forget)


@compiled
def _admit(
    slots: Indices,
    offsets: Indices,
    timestamps: Floats,
    values: Floats,
    newest: Floats,
    end: float,
    forget: float,
    runs: Runs,
) -> tuple[int, int, int]:
    """Move the admitted samples to the front of their arrays, and describe them in `runs`.

    Series i has the slot `slots[i]`, or -1, and the samples from `offsets[i]` up to the next
    offset. A gap of over `forget` seconds starts a fresh run. Returns the numbers of runs, of
    samples kept, and of samples skipped for not being finite.
    """
    count = kept = skipped = 0
    for i, slot in enumerate(slots):
        if slot < 0:
            continue
        first, last = kept, newest[slot]
        for sample in range(offsets[i], offsets[i + 1]):
            timestamp, value = timestamps[sample], values[sample]
            if not np.isfinite(value):
                skipped += 1
            elif last < timestamp <= end:
                fresh = timestamp - last > forget
                if fresh or kept == first:
                    run = runs[count]
                    run.slot, run.start, run.fresh = slot, kept, fresh
                    count += 1
                timestamps[kept], values[kept] = timestamp, value
                kept, last = kept + 1, timestamp
                runs[count - 1].stop = kept
        newest[slot] = last
    return count, kept, skipped
