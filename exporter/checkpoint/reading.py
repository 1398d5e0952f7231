"""Opens a query's checkpoint, decides what of it still holds, and loads that into a tracker."""

import logging
from collections import Counter
from pathlib import Path
from typing import get_args
from zipfile import ZipFile

import msgspec
import numpy as np

from detectors.durations import Duration
from detectors.verdicts import REASONS, Indices
from exporter.checkpoint import archive
from exporter.checkpoint.archive import Array
from exporter.checkpoint.manifest import (
    FORMAT,
    Manifest,
    Origin,
    SavedDetector,
    Version,
    presence_format,
)
from exporter.events import timetable
from exporter.live.handover import Shown
from exporter.live.job import Job
from exporter.live.model import MAX_STEPS_AHEAD
from exporter.live.status import Status
from exporter.logs import log
from exporter.scoring.effects import Effect
from exporter.scoring.labels import Series
from exporter.scoring.roster import Refusal
from exporter.scoring.runner import DetectorRunner
from exporter.scoring.tracker import Tracker
from exporter.source.errors import Kind
from exporter.source.ranges import tick_at
from exporter.text import stamp


class _UnfitError(Exception):
    """The checkpoint is sound, but not one to resume from."""


def find(path: Path, job: Job, now: float) -> "Checkpoint | None":
    """The checkpoint at a path, unless there is none or it has to be passed over."""
    origin = Origin.of(job)  # Slow, and cached. Better now than with the last checkpoints.
    try:
        return Checkpoint(path, job, origin, now)
    except (FileNotFoundError, NotADirectoryError):
        return None
    except Exception as error:  # A damaged file can make a parser raise almost anything.
        _pass_over(path, job.query.name, error)
        return None


class Checkpoint:
    """See the protocol of this name in live/model.py."""

    def __init__(self, path: Path, job: Job, origin: Origin, now: float) -> None:
        self._path = path
        with ZipFile(path) as checkpoint:
            self._manifest = manifest = _read_manifest(checkpoint)
        blank = Tracker(job.query, job.detectors)
        _check_origin(manifest.origin, origin)
        if not manifest.series and not manifest.presence_rows.get("series"):
            raise _UnfitError("it has no series")
        _check_age(now - job.query.delay - manifest.learned_through, blank)
        self.tick = tick_at(manifest.learned_through, job.query.step)
        episodes = [episode.restore() for episode in manifest.episodes]
        self.shown = Shown(episodes, manifest.episodes_total, manifest.learned_through)
        self._has_presence = manifest.presence_format == presence_format(blank)
        # Events also decide what was missing. Without that, all is replayed.
        self._has_presence &= manifest.events == _events_fingerprint(manifest, blank)
        self.restorable = frozenset(
            runner.name
            for runner in blank.runners
            if (saved := manifest.models.get(runner.name))
            and self._has_presence
            and blank.arrays().keys() <= set(manifest.arrays)  # Or `limit` has been set since.
            and saved.state_bytes
            and saved.fits(SavedDetector.of(runner, job), runner.model.upgrade)
        )
        codes = [REASONS.index(name) if name in REASONS else 0 for name in manifest.reasons]
        self._reason_codes = np.array(codes)

    def load(self, tracker: Tracker) -> bool:
        manifest = self._manifest
        try:
            with ZipFile(self._path) as checkpoint:
                if _read_manifest(checkpoint) != manifest:
                    raise _UnfitError("it was replaced while it was being read")
                self._load(checkpoint, tracker)
        except Exception as error:
            _pass_over(self._path, manifest.name, error)
            return False
        replayed = [runner.name for runner in tracker.runners if runner.name not in self.restorable]
        log(
            logging.INFO,
            "resuming from the checkpoint",
            query=manifest.name,
            learned_through=stamp(manifest.learned_through),
            series=len(manifest.series),
            **({"replayed": ",".join(replayed)} if replayed else {}),
        )
        return True

    def add_counts(self, status: Status) -> None:
        saved = self._manifest
        status.errors += Counter({kind: saved.errors.get(kind, 0) for kind in get_args(Kind)})
        status.dropped += Counter({r: saved.series_dropped.get(r, 0) for r in get_args(Refusal)})
        status.skipped += saved.samples_skipped

    def _load(self, checkpoint: ZipFile, tracker: Tracker) -> None:
        manifest = self._manifest
        newest = np.zeros(len(manifest.series))
        for block, saved in archive.read_array(checkpoint, "newest", len(newest)):
            newest[block] = saved.clip(0)
        slots = tracker.add_series([key.encode() for key in manifest.series], newest)
        with tracker.lock:
            self._load_arrays(checkpoint, "", tracker.arrays(), slots)
            if self._has_presence:
                _load_presence(checkpoint, manifest.presence_rows, tracker)
            for runner in tracker.runners:
                if runner.name in self.restorable:
                    folder = f"detectors/{list(manifest.models).index(runner.name)}/"
                    self._load_arrays(checkpoint, folder, runner.arrays(), slots)
                    _load_states(checkpoint, folder, manifest, runner, tracker, slots)
                    # Replaying the other detectors may have taken the tracker into an event.
                    runner.set_aside(tracker.effects.slots_with(Effect.UNLEARNED).tolist())

    def _load_arrays(
        self, checkpoint: ZipFile, folder: str, arrays: dict[str, Array], slots: Indices
    ) -> None:
        """An array or a field that the checkpoint lacks keeps the value that a new series has."""
        for name, array in arrays.items():
            if folder + name not in self._manifest.arrays:
                continue
            for block, saved in archive.read_array(checkpoint, folder + name, len(slots)):
                tracked = slots[block] >= 0
                self._copy_rows(
                    saved if tracked.all() else saved[tracked], array, slots[block][tracked]
                )

    def _copy_rows(self, saved: Array, array: Array, slots: Indices) -> None:
        if saved.dtype == array.dtype and self._manifest.reasons == list(REASONS):
            archive.as_bytes(array)[slots] = archive.as_bytes(saved)
        elif array.dtype.names and saved.dtype.names:
            for field in set(array.dtype.names) & set(saved.dtype.names):
                column = saved[field]
                array[field][slots] = self._reason_codes[column] if field == "reason" else column
        else:
            array[slots] = saved


def _events_fingerprint(manifest: Manifest, blank: Tracker) -> str:
    """What the config's events would now have done to the saved series."""
    saved = (blank.roster.read(key.encode()) for key in manifest.series)
    labels = (series.labels for series in saved if isinstance(series, Series))
    until = manifest.learned_through
    return timetable.fingerprint(blank.query, labels, until - blank.history, until)


def _load_states(
    checkpoint: ZipFile,
    folder: str,
    manifest: Manifest,
    runner: DetectorRunner,
    tracker: Tracker,
    slots: Indices,
) -> None:
    model, upgrade = manifest.models[runner.name], runner.model.upgrade
    for block, saved in archive.read_array(checkpoint, f"{folder}state", len(slots)):
        states = upgrade.apply(saved) if upgrade and model.needs(upgrade) else saved
        for slot, state in zip(slots[block].tolist(), states, strict=True):
            if slot >= 0 and (series := tracker.roster.series[slot]):
                runner.restore_state(slot, series, state)


def _load_presence(checkpoint: ZipFile, rows: dict[str, int], tracker: Tracker) -> None:
    arrays = {}
    for name, blank in tracker.presence.arrays().items():
        arrays[name] = np.zeros(rows[name], blank.dtype)
        for block, saved in archive.read_array(checkpoint, f"presence/{name}", rows[name]):
            archive.as_bytes(arrays[name])[block] = archive.as_bytes(saved)
    tracker.restore_presence(arrays)


def _read_manifest(checkpoint: ZipFile) -> Manifest:
    content = checkpoint.read(archive.MANIFEST)
    if (found := msgspec.json.decode(content, type=Version).format) > FORMAT:
        raise _UnfitError(f"it has format {found}, from a later release")
    return msgspec.json.decode(content, type=Manifest)


def _check_origin(saved: Origin, wanted: Origin) -> None:
    if saved.source != wanted.source:
        raise _UnfitError("it is from another source")
    if saved.query != wanted.query:
        raise _UnfitError("it is from another expr or step")
    if saved.shard != wanted.shard:
        raise _UnfitError(f"it is from another shard, {saved.shard}")


def _check_age(age: float, tracker: Tracker) -> None:
    query = tracker.query
    if age > max(tracker.history, query.forget_seconds):
        raise _UnfitError(f"it is too old, at {Duration(round(age))}")
    if age < -MAX_STEPS_AHEAD * query.step:
        raise _UnfitError("it is ahead of the clock")


def _pass_over(path: Path, query: str, error: Exception) -> None:
    if isinstance(error, _UnfitError):
        cause = str(error)
    elif isinstance(error, OSError) and error.filename:
        cause = f"it cannot be read: {error.strerror}"
    else:
        cause = f"it is damaged: {str(error)[:200]}"
    log(logging.WARNING, "passing over the checkpoint", query=query, file=path, cause=cause)
