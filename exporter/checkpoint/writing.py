"""Writes what a model has learned as a checkpoint."""

from collections.abc import Iterator
from typing import BinaryIO
from zipfile import ZipFile

import msgspec
import numpy as np
from numpy.typing import NDArray

from detectors.verdicts import REASONS, Indices
from exporter.checkpoint import archive
from exporter.checkpoint.archive import Array
from exporter.checkpoint.manifest import (
    FORMAT,
    Manifest,
    Origin,
    SavedDetector,
    SavedEpisode,
    presence_format,
)
from exporter.live.handover import Shown
from exporter.live.model import Model
from exporter.scoring.runner import DetectorRunner
from exporter.scoring.tracker import Tracker
from exporter.source.ranges import time_of


def write(file: BinaryIO, model: Model) -> None:
    """The model waits meanwhile. If it went on, the file is of no use and this raises OSError."""
    with model.pause.reading() as is_unchanged, ZipFile(file, "w") as checkpoint:
        job, tracker, status = model.job, model.tracker, model.status
        with tracker.lock:
            keys = tracker.roster.keys()
        slots = np.array(list(keys), np.int64)
        _write_arrays(checkpoint, "", tracker.arrays(), tracker, slots)
        for number, runner in enumerate(tracker.runners):
            if (blank := runner.blank_state()) is not None:
                folder = f"detectors/{number}/"
                _write_arrays(checkpoint, folder, runner.arrays(), tracker, slots)
                _write_states(checkpoint, folder, runner, blank, tracker, slots)
        with tracker.lock:
            presence = {name: array.copy() for name, array in tracker.presence.arrays().items()}
        for name, array in presence.items():
            content = [archive.as_bytes(array)]
            archive.write_array(checkpoint, f"presence/{name}", array, len(array), content)
        shown = Shown.of(tracker, time_of(model.learned_through, job.query.step))
        manifest = Manifest(
            format=FORMAT,
            origin=Origin.of(job),
            name=job.query.name,
            learned_through=shown.complete_until,
            series=[key.decode() for key in keys.values()],
            arrays=[name.removesuffix(".npy") for name in checkpoint.namelist()],
            models={runner.name: SavedDetector.of(runner, job) for runner in tracker.runners},
            reasons=list(REASONS),
            episodes=[SavedEpisode.of(episode) for episode in shown.episodes],
            episodes_total=shown.totals,
            errors=dict(status.errors.copy().items()),
            series_dropped=dict(status.dropped.copy().items()),
            samples_skipped=status.skipped,
            presence_rows={name: len(array) for name, array in presence.items()},
            presence_format=presence_format(tracker),
            events=tracker.events_fingerprint(job.query, shown.complete_until),
        )
        if not is_unchanged():
            raise OSError("the disk is too slow to take it between two polls")
        checkpoint.writestr(archive.MANIFEST, msgspec.json.encode(manifest))


def _write_arrays(
    checkpoint: ZipFile, folder: str, arrays: dict[str, Array], tracker: Tracker, slots: Indices
) -> None:
    def content(array: Array) -> Iterator[NDArray[np.uint8]]:
        for index in archive.blocks(len(slots), archive.row_bytes(array)):
            with tracker.lock:  # A model that waits no longer may resize the array.
                block = archive.as_bytes(array)[slots[index]]
            yield block

    for name, array in arrays.items():
        archive.write_array(checkpoint, folder + name, array, len(slots), content(array))


def _write_states(
    checkpoint: ZipFile,
    folder: str,
    runner: DetectorRunner,
    blank: Array,
    tracker: Tracker,
    slots: Indices,
) -> None:
    """A series that has had no usable sample yet has no detector, and gets a new one's state."""
    with tracker.lock:
        states = [runner.state_of(slot) for slot in slots.tolist()]
    content = (
        np.concatenate([blank if state is None else state for state in states[index]])
        for index in archive.blocks(len(states), len(blank))
    )
    archive.write_array(checkpoint, f"{folder}state", blank[None], len(states), content)
