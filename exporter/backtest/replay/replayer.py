"""Feeds whole series to the sidecar's Tracker, and keeps count of what it says."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import msgspec
import numpy as np

from detectors.settings import SettingError
from detectors.verdicts import Row, Rows, blank_rows
from exporter.alerting.simulation import Conditions
from exporter.backtest.diagnostics import InputError, Notes, listed, quoted
from exporter.backtest.inputs.recording import Recording
from exporter.backtest.progress import Progress
from exporter.backtest.replay.absences import Absence
from exporter.backtest.replay.events import Events
from exporter.backtest.replay.forecasts import ForecastTrace
from exporter.backtest.replay.offline import OfflineRunner
from exporter.backtest.replay.plans import Plan
from exporter.backtest.replay.side_by_side import comparable, labels_of, replay_together
from exporter.backtest.replay.traces import Identity, Sink, Trace
from exporter.live.status import DROPS
from exporter.scoring.labels import exported_name
from exporter.scoring.tracker import Tracker
from exporter.source.reply import Batch
from exporter.text import printable

PIECE = 5000
"""Samples of a recording between two looks at the progress."""


class Replay:
    """Collects traces, absences and forecasts. What fails is noted, and harms nothing else."""

    def __init__(self, notes: Notes, progress: Progress, sinks: Sequence[Sink] = ()) -> None:
        self.traces: list[Trace] = []
        self.absences: list[Absence] = []
        self.forecast_traces: list[ForecastTrace] = []
        self.events = Events(notes)
        self._members: list[Recording] = []
        """Kept for the detectors that judge groups, since a group may span several files."""
        self._notes, self._progress, self._sinks = notes, progress, sinks
        self._names: dict[str, int] = {}

    def recordings(self, recordings: Sequence[Recording], plan: Plan) -> None:
        """Replay whole series from a cold start, each at its own step. `groups` comes last."""
        recordings = [replace(each, name=self.unique_name(each.name)) for each in recordings]
        self._forecast(recordings, plan)
        plan = plan.without_limit()
        if plan.groupings:
            self._members += recordings
        if plan.query.missing != "ignore":
            self._side_by_side(recordings, replace(plan, detectors={}))
        plan = plan.only(groups=False)
        total = sum(len(recording.values) for recording in recordings) * len(plan.detectors)
        self._progress.begin(total)
        for recording in recordings:
            notes = self._notes.at(recording.name)
            try:
                fitted = plan.at_step(recording.step)
            except SettingError as error:
                notes.refuse(str(error))
                continue
            for detector in plan.detectors:
                self._progress.describe(f"{recording.name}: {detector}")
                try:
                    trace, rows = self._judge(recording, fitted, detector)
                except InputError as error:
                    notes.refuse(str(error))
                    break
                except Exception as error:
                    notes.fail(f"{detector} failed: {error!r}")
                else:
                    self.traces.append(trace)
                    self.emit(trace, _by_sample(recording, rows))

    def groups(self, plan: Plan) -> None:
        """Run the detectors that judge groups on all the recordings given so far."""
        members, self._members, plan = self._members, [], plan.without_limit().only(groups=True)
        present = {exported_name(name) for each in labels_of(members, plan) for name in each}
        for detector, by in plan.groupings.items() if members else ():
            if absent := [quoted(name) for name in by if exported_name(name) not in present]:
                self._notes.warn(f"{detector} groups by {listed(absent)}, which no series has")
        self._side_by_side(members, plan)

    def _forecast(self, recordings: Sequence[Recording], plan: Plan) -> None:
        if expr := plan.query.limit.expr:
            advice = "which a file or --offline cannot follow; give a number with --set limit="
            self._notes.warn(f"nothing is forecast: the limit {quoted(expr)} is PromQL, {advice}")
        for recording in recordings if plan.query.limit.number is not None else ():
            with suppress(SettingError):  # The series is about to be refused for that.
                query = plan.at_step(recording.step).query
                tracker, about = Tracker(query, {}), Identity.of_recording(recording, query)
                end = float(recording.timestamps[-1])
                self.forecast_traces.append(
                    ForecastTrace(recording.name, about, Conditions(query), end)
                )
                for batch in _batches(recording, PIECE):
                    outcome = tracker.feed(batch, float(batch.timestamps[-1]))
                    for _, forecasts in outcome.forecasts_by_series(
                        tracker.roster, since=-math.inf
                    ):
                        self.forecast_traces[-1].add(forecasts)

    def _side_by_side(self, recordings: Sequence[Recording], plan: Plan) -> None:
        """With no detectors, this finds the missing series."""
        for alike in comparable(recordings, plan.query.step if plan.step_is_set else None):
            try:
                fitted = plan.at_step(alike[0].step)
                traces, absences = replay_together(alike, fitted, self.emit, self._notes)
            except SettingError as error:
                if plan.detectors:  # Otherwise each series is about to be refused by itself.
                    self._notes.at(alike[0].name).refuse(str(error))
            else:
                self.traces += traces
                self.absences += absences

    def _judge(self, recording: Recording, plan: Plan, detector: str) -> tuple[Trace, Rows]:
        """A trace, and row i of its verdicts as it was known once sample i had arrived."""
        parameters, timestamps = plan.detectors[detector], recording.timestamps
        about = Identity.of_recording(recording, plan.query)
        # A file's columns give labels that the tracker does not see.
        own = (replace(e, match=()) for e in plan.query.events if e.selects(dict(about.labels)))
        tracker = Tracker(plan.query.with_events(tuple(own)), {detector: parameters})
        if plan.offline:
            tracker.runners = [OfflineRunner(detector, parameters, plan.query)]
        span = float(timestamps[0]), float(timestamps[-1])
        trace = Trace(recording.name, detector, plan.query, span, tracker.runners[0].model, about)
        parts = []
        for batch in _batches(recording, len(timestamps) if plan.offline else PIECE):
            outcome = tracker.feed(batch, float(batch.timestamps[-1]))
            for reason in +tracker.roster.dropped:
                raise InputError(DROPS[reason])
            for _, _, error in outcome.failures:
                raise error
            parts.append(outcome.rows[detector])
            trace.episodes += outcome.began
            self._progress.advance(len(batch.values))
        rows = Row.view(np.concatenate(parts))
        trace.grade(recording, rows)
        return trace, rows

    def emit(self, trace: Trace, rows: Rows) -> None:
        """Count some of a trace's verdicts, and pass them on to the outputs."""
        trace.count(rows)
        for sink in self._sinks:
            sink(trace, rows)

    def unique_name(self, name: str) -> str:
        """A name that is safe to print, and that no other series has."""
        unique = name = printable(name)
        while unique in self._names:
            self._names[name] += 1
            unique = f"{name} ({self._names[name]})"
        self._names[unique] = 1
        return unique


def _batches(recording: Recording, size: int) -> Iterator[Batch]:
    keys = [msgspec.json.encode(recording.labels)]
    for start in range(0, len(recording.values), size):
        part = slice(start, start + size)
        values = recording.values[part]
        yield Batch(keys, np.array([0, len(values)]), recording.timestamps[part], values)


def _by_sample(recording: Recording, rows: Rows) -> Rows:
    """Row i for sample i. Those that a method with a lag never came to judge are blank."""
    aligned = blank_rows(recording.timestamps, recording.values)
    judged = rows[~np.isnan(rows["timestamp"])]
    aligned[np.searchsorted(recording.timestamps, judged["timestamp"])] = judged
    return aligned
