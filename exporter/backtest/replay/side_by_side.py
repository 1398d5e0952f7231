"""Lays whole series side by side, as one query would have returned them.

That is what a detector of groups needs, and what tells a missing series from one that was replaced.
"""

from collections import Counter
from collections.abc import Iterator, Sequence

import msgspec
import numpy as np

from detectors.verdicts import Row, Rows
from exporter.backtest.diagnostics import Notes
from exporter.backtest.inputs.recording import Recording
from exporter.backtest.replay.absences import Absence
from exporter.backtest.replay.plans import Plan
from exporter.backtest.replay.traces import Identity, Sink, Trace
from exporter.iterables import group_by
from exporter.live.status import DROPS
from exporter.scoring.episodes import Episode
from exporter.scoring.labels import identify
from exporter.scoring.tracker import Tracker
from exporter.source.reply import Batch

SAMPLES_AT_ONCE = 200_000


def comparable(recordings: Sequence[Recording], step: float | None) -> list[list[Recording]]:
    """Those that measure the same thing at the same step, unless one step is given for all."""
    return list(group_by(recordings, lambda each: (each.measure, step or each.step)).values())


def labels_of(recordings: Sequence[Recording], plan: Plan) -> list[dict[str, str]]:
    """A column's title gives a label in lower case, or as one of the plan's `by` lists spells it.

    A series whose labels do not tell it from the others is taken for a Pod of its name.
    """
    spellings = {name.lower(): name for names in plan.groupings.values() for name in names}

    def label(title: str) -> str:
        return spellings.get(title.lower(), title.lower())

    own = [
        each.labels | {label(title): cell for title, cell in each.keys.items()}
        for each in recordings
    ]
    uses = Counter(map(_identity, own))
    return [
        labels if uses[_identity(labels)] == 1 else labels | {_free_name(labels): recording.name}
        for recording, labels in zip(recordings, own, strict=True)
    ]


def replay_together(
    recordings: Sequence[Recording], plan: Plan, emit: Sink, notes: Notes
) -> tuple[list[Trace], list[Absence]]:
    """A trace for each series and detector. A plan with no detectors gives the absences instead."""
    query = msgspec.structs.replace(plan.query, max_series=len(recordings))
    tracker, labels = Tracker(query, plan.detectors), labels_of(recordings, plan)
    by_id = {
        identify(query.name, own).id: each for own, each in zip(labels, recordings, strict=True)
    }
    parts: dict[tuple[str, str], list[Rows]] = {}
    episodes: list[Episode] = []
    for batch, end in _pieces(recordings, labels, query.step):
        outcome = tracker.feed(batch, end)
        episodes += outcome.began if plan.detectors else outcome.went_missing
        for slot, start, stop, _ in outcome.runs.tolist():
            if series := tracker.roster.series[slot]:
                for detector, rows in outcome.rows.items():
                    parts.setdefault((series.id, detector), []).append(rows[start:stop])
    if not plan.detectors:
        gone = [(by_id[episode.series.id], episode) for episode in episodes]
        return [], [Absence(r.name, e, query, Identity.of_recording(r, query)) for r, e in gone]

    for reason in +tracker.roster.dropped:
        notes.warn(f"series were left out of their groups: {DROPS[reason]}")
    traces, models = {}, {runner.name: runner.model for runner in tracker.runners}
    for (series_id, detector), own_parts in parts.items():
        recording, rows = by_id[series_id], Row.view(np.concatenate(own_parts))
        span = float(recording.timestamps[0]), float(recording.timestamps[-1])
        about = Identity.of_recording(recording, query)
        trace = Trace(recording.name, detector, plan.query, span, models[detector], about)
        trace.grade(recording, rows)
        emit(trace, rows)
        traces[series_id, detector] = trace
    for episode in episodes:
        traces[episode.series.id, episode.detector].episodes.append(episode)
    return list(traces.values()), []


def _pieces(
    recordings: Sequence[Recording], labels: list[dict[str, str]], step: float
) -> Iterator[tuple[Batch, float]]:
    """Batches in order of time, each with its end. No step is split between two."""
    keys = list(map(msgspec.json.encode, labels))
    ticks = [np.floor(recording.timestamps / step + 0.5) for recording in recordings]
    every = np.sort(np.concatenate(ticks))
    starts = [0] * len(recordings)
    for last in np.unique([*every[SAMPLES_AT_ONCE::SAMPLES_AT_ONCE], every[-1]]).tolist():
        stops = [int(np.searchsorted(own, last, side="right")) for own in ticks]
        held = [n for n in range(len(recordings)) if stops[n] > starts[n]]
        timestamps = [recordings[n].timestamps[starts[n] : stops[n]] for n in held]
        values = [recordings[n].values[starts[n] : stops[n]] for n in held]
        offsets = np.cumsum([0, *map(len, values)])
        samples = np.concatenate(timestamps), np.concatenate(values)
        yield Batch([keys[n] for n in held], offsets, *samples), last * step
        starts = stops


def _free_name(labels: dict[str, str]) -> str:
    return "series_id" if "pod" in labels else "pod"


def _identity(labels: dict[str, str]) -> frozenset[tuple[str, str]]:
    """To Prometheus an empty label is no label."""
    return frozenset(pair for pair in labels.items() if pair[1])
