"""What one replay of a query leaves, so that any stricter policy can be tried on it."""

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from detectors.durations import WEEK
from detectors.verdicts import Floats, Indices, Row, Rows
from exporter.alerting import spans
from exporter.alerting.incidents import WatchedSeries
from exporter.alerting.signals import NEAR_SCORE
from exporter.alerting.simulation import Conditions
from exporter.alerting.spans import Span
from exporter.config.schema import Query
from exporter.scoring import policy
from exporter.scoring.effects import OUTAGE
from exporter.scoring.episodes import NO_DETECTOR, Episode
from exporter.scoring.labels import Series
from exporter.scoring.outcome import Outcome
from exporter.scoring.tracker import Tracker
from exporter.scoring.wording import signal_name


@dataclass(frozen=True)
class Trace:
    """What one detector said of one series."""

    series: Series
    rows: slice
    """Its part of the history's."""
    scored: list[Span]


@dataclass(frozen=True)
class History:
    query: Query
    span: Span
    series: dict[str, Series]
    """By id."""
    traces: dict[tuple[str, str], Trace]
    """By the series' id and the detector."""
    rows: Rows
    """Verdicts before policy, at the times when they were known."""
    absences: list[Episode]
    counts_from: float
    """Alerts before this time came from a detector that was still learning, and will not recur."""

    def weeks(self, since: float = -math.inf) -> float:
        """The time in which any series had a score."""
        scored = spans.union(*(trace.scored for trace in self.traces.values()))
        return sum(b - a for a, b in spans.overlap(scored, [(since, math.inf)])) / WEEK

    def watched(self, query: Query) -> list[WatchedSeries]:
        """What the rules would see under a policy at least as strict as the one replayed."""
        rows, watched = self.rows.copy(), []
        policy.apply(rows, query)
        for (_, detector), trace in self.traces.items():
            conditions, own = Conditions(query), rows[trace.rows]
            if (own["score"] > _least_score(query)).any():
                conditions.add(own["timestamp"], own["score"])
            conditions.scored = trace.scored
            watched.append(self._watch(trace.series, detector, conditions))
        for episode in self.absences:
            reported = episode.reported_at, episode.end + query.step
            conditions = Conditions(query).add_missing(reported)
            watched.append(self._watch(episode.series, NO_DETECTOR, conditions))
        return watched

    def _watch(self, series: Series, detector: str, conditions: Conditions) -> WatchedSeries:
        signal = signal_name(self.query.name, series.labels)
        return WatchedSeries(series.id, detector, series.subject, signal, conditions, self.span[1])

    def had_outage(self, watched: WatchedSeries, span: Span) -> bool:
        rows = self.rows[self.traces[watched.series, watched.detector].rows]
        rows = rows[(span[0] <= rows["timestamp"]) & (rows["timestamp"] <= span[1])]
        return bool(
            ((rows["score"] > 1) & (np.abs(rows["value"]) < OUTAGE * rows["expected"])).any()
        )


def _least_score(query: Query) -> float:
    """Only a score above this bears on any alert."""
    return NEAR_SCORE if query.subject else 1


class Recorder:
    """Takes a tracker's verdicts before policy, and keeps those that could matter to an alert.

    Those are the ones that matter under the query's own policy, and the few after them that end the
    episode. A stricter policy adds no others, and all the verdicts would not fit in memory.
    """

    def __init__(self, tracker: Tracker, span: Span) -> None:
        self._tracker, self._query, self._span = tracker, tracker.query, span
        self._series: list[Series] = []
        self._number_of_id: dict[str, int] = {}
        self._first_sample = math.inf
        self._absences: list[Episode] = []
        names = [runner.name for runner in tracker.runners]
        self._parts = {name: [(np.zeros(0, np.int64), Row.zeros(0))] for name in names}
        """By detector: rows, and the number of each one's series."""
        self._last_kept = {name: np.zeros(0) for name in names}
        self._scored: dict[tuple[str, int], list[Span]] = defaultdict(list)

    def add(self, outcome: Outcome) -> None:
        runs, (start, end) = outcome.runs, self._span
        run_of_row = np.repeat(np.arange(len(runs)), runs["stop"] - runs["start"])
        numbers = np.array([self._number(slot) for slot in runs["slot"].tolist()], np.int64)
        self._absences += outcome.went_missing
        for runner in self._tracker.runners if len(runs) else ():
            rows = outcome.rows[runner.name]
            self._first_sample = np.fmin.reduce(rows["timestamp"], initial=self._first_sample)
            known_at = rows["timestamp"] + runner.model.lag * self._query.step
            in_range = (rows["timestamp"] >= start) & (known_at <= end)
            rows, in_run = rows[in_range], run_of_row[in_range]
            rows["timestamp"] = known_at[in_range]
            scored = ~np.isnan(rows["score"])
            self._note_scored(runner.name, numbers[in_run][scored], rows["timestamp"][scored])
            kept = self._worth_keeping(runner.name, rows, in_run, numbers[in_run])
            self._parts[runner.name].append((numbers[in_run][kept], rows[kept]))

    def history(self) -> History:
        traces, kept, offset = {}, [], 0
        for name, parts in self._parts.items():
            numbers = np.concatenate([numbers for numbers, _ in parts])
            kept.append(np.concatenate([rows for _, rows in parts])[numbers.argsort(kind="stable")])
            counts = np.bincount(numbers, minlength=len(self._series)).tolist()
            for number, (series, count) in enumerate(zip(self._series, counts, strict=True)):
                scored = spans.union(self._scored[name, number])
                traces[series.id, name] = Trace(series, slice(offset, offset + count), scored)
                offset += count
        learned = self._first_sample + min(self._tracker.history, WEEK)
        return History(
            query=self._query,
            span=self._span,
            series={series.id: series for series in self._series},
            traces=traces,
            rows=Row.view(np.concatenate(kept)),
            absences=[each for each in self._absences if each.end >= self._span[0]],
            counts_from=max(self._span[0], min(learned, self._span[1] - WEEK)),
        )

    def _number(self, slot: int) -> int:
        series = self._tracker.roster.series[slot]
        assert series, "only a tracked series has samples"
        if series.id not in self._number_of_id:
            self._number_of_id[series.id] = len(self._series)
            self._series.append(series)
        return self._number_of_id[series.id]

    def _note_scored(self, name: str, numbers: Indices, times: Floats) -> None:
        begins = np.diff(numbers, prepend=-1) != 0
        begins[1:] |= np.diff(times) > self._query.stale_seconds
        stops = times[np.roll(begins, -1)] + self._query.step
        for number, *span in zip(numbers[begins].tolist(), times[begins], stops, strict=True):
            self._scored[name, number].append((float(span[0]), float(span[1])))

    def _worth_keeping(self, name: str, rows: Rows, runs: Indices, numbers: Indices) -> Indices:
        """The indices of the rows that matter, or are within `hold` and a step of one that does."""
        reach = self._query.hold + 1.5 * self._query.step
        long_ago, times = -2 * reach, rows["timestamp"] - self._span[0]
        newcomers = np.full(len(self._series) - len(self._last_kept[name]), long_ago)
        last_kept = self._last_kept[name] = np.append(self._last_kept[name], newcomers)

        judged = rows.copy()
        policy.apply(judged, self._query)
        latest = np.where(judged["score"] > _least_score(self._query), times, last_kept[numbers])
        # Each run is raised above those before it, so that one running maximum serves them all.
        raised = runs * (self._span[1] - self._span[0] - long_ago + 1)
        latest = np.maximum.accumulate(latest + raised) - raised
        np.maximum.at(last_kept, numbers, latest)
        return np.flatnonzero(times - latest <= reach)
