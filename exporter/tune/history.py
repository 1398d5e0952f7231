"""What one replay of a query's history leaves, and the alerts that a policy would raise in it."""

from dataclasses import dataclass

import numpy as np

from detectors.durations import WEEK
from detectors.verdicts import Floats, Indices, Rows
from exporter.alerting.simulation import widespread_in
from exporter.alerting.spans import Span
from exporter.alerting.timing import Alert
from exporter.config.schema import Query
from exporter.scoring import policy
from exporter.scoring.labels import Series
from exporter.scoring.outcome import Outcome
from exporter.scoring.tracker import Tracker
from exporter.tune.timeline import Timeline


@dataclass(frozen=True)
class Raised:
    alert: Alert
    series: Series | None
    """None for AnomalyWidespread."""
    span: Span
    """From when it was pending until it resolved."""


class History:
    """Takes a tracker's verdicts before policy, and keeps those that could matter to an alert.

    Those are the ones that the query's own policy flags, and the few after them that end the
    episode. A stricter policy flags no others, and all the verdicts would not fit in memory.
    """

    def __init__(self, tracker: Tracker, span: Span) -> None:
        self.series: list[Series] = []
        """Each series' place here is its track."""
        self._tracker, self._query = tracker, tracker.query
        self._start, self._length = span[0], span[1] - span[0]
        self._track_of_id: dict[str, int] = {}
        steps = round(self._length / self._query.step) + 1
        names = [runner.name for runner in tracker.runners]
        self._parts: dict[str, list[tuple[Indices, Rows]]] = {name: [] for name in names}
        self._last_flagged = {name: np.zeros(0) for name in names}
        """By track."""
        self._scored = {name: np.zeros(steps, np.int64) for name in names}
        """At each step, how many series had a score."""
        self.timelines: dict[str, Timeline] = {}
        """By detector, once `finish` has been called."""
        self._scored_spans: dict[str, Floats] = {}

    def add(self, outcome: Outcome) -> None:
        runs = outcome.runs
        run_of_row = np.repeat(np.arange(len(runs)), runs["stop"] - runs["start"])
        tracks = np.array([self._track(slot) for slot in runs["slot"].tolist()], np.int64)
        for runner in self._tracker.runners:
            rows = outcome.rows[runner.name]
            known_at = rows["timestamp"] - self._start + runner.model.lag * self._query.step
            in_range = (rows["timestamp"] >= self._start) & (known_at <= self._length)
            rows, in_run = rows[in_range], run_of_row[in_range]
            rows["timestamp"] = known_at[in_range]
            steps = np.rint(rows["timestamp"][~np.isnan(rows["score"])] / self._query.step)
            np.add.at(self._scored[runner.name], steps.astype(np.int64), 1)
            kept = self._follows_a_flag(runner.name, rows, in_run, tracks[in_run])
            self._parts[runner.name].append((tracks[in_run][kept], rows[kept]))

    def finish(self) -> None:
        for name in list(self._parts):
            self.timelines[name] = Timeline(self._parts.pop(name), self._length, self._query)
            self._scored_spans[name] = _as_spans(self._scored[name], self._query.step)

    @property
    def weeks(self) -> float:
        """The time in which any series had a score."""
        steps = np.count_nonzero(sum(self._scored.values()))
        return steps * self._query.step / WEEK

    def alerts(self, query: Query) -> list[Raised]:
        """What the shipped rules would raise under a policy at least as strict as the tracker's."""
        raised = []
        for name, timeline in self.timelines.items():
            conditions = timeline.conditions(query)
            for track, alert in timeline.alerts(conditions):
                since = self._start + timeline.time_in_track(alert.pending_since)
                span = since, since + alert.end - alert.pending_since
                raised.append(Raised(alert, self.series[track], span))
            scored = self._scored_spans[name]
            for alert in widespread_in(timeline.anomalous(conditions), scored, self._length):
                span = self._start + alert.pending_since, self._start + alert.end
                raised.append(Raised(alert, None, span))
        return raised

    def _track(self, slot: int) -> int:
        series = self._tracker.roster.series[slot]
        assert series, "only a tracked series has samples"
        if series.id not in self._track_of_id:
            self._track_of_id[series.id] = len(self.series)
            self.series.append(series)
        return self._track_of_id[series.id]

    def _follows_a_flag(self, name: str, rows: Rows, runs: Indices, tracks: Indices) -> Indices:
        """The places of the rows that are flagged, or within `hold` and a step of one that is."""
        reach = self._query.hold + 1.5 * self._query.step
        long_ago = -2 * reach
        last_flagged = self._last_flagged[name]
        newcomers = np.full(len(self.series) - len(last_flagged), long_ago)
        last_flagged = self._last_flagged[name] = np.append(last_flagged, newcomers)

        judged = rows.copy()
        policy.apply(judged, self._query)
        flagged_at = np.where(judged["score"] > 1, rows["timestamp"], last_flagged[tracks])
        # Each run is raised above those before it, so that one running maximum serves them all.
        raised = runs * (self._length - long_ago + 1)
        flagged_at = np.maximum.accumulate(flagged_at + raised) - raised
        np.maximum.at(last_flagged, tracks, flagged_at)
        return np.flatnonzero(rows["timestamp"] - flagged_at <= reach)


def _as_spans(counts: Indices, step: float) -> Floats:
    """Spans, one to a row, of which `counts[i]` hold at step i."""
    changes = np.diff(counts, prepend=0, append=0)
    times = np.arange(len(changes)) * step
    starts, stops = times.repeat(changes.clip(min=0)), times.repeat((-changes).clip(min=0))
    return np.column_stack([starts, stops])
