"""Replays a range of Prometheus piece by piece, as the sidecar would have polled it."""

from collections.abc import Iterator
from dataclasses import replace

from exporter.alerting.simulation import Conditions
from exporter.backtest.diagnostics import InputError, Notes
from exporter.backtest.inputs import prometheus
from exporter.backtest.inputs.recording import Recording, name_of
from exporter.backtest.progress import Progress
from exporter.backtest.replay.absences import Absence
from exporter.backtest.replay.forecasts import ForecastTrace
from exporter.backtest.replay.plans import Plan
from exporter.backtest.replay.replayer import Replay
from exporter.backtest.replay.traces import Identity, Trace
from exporter.live.status import DROPS
from exporter.scoring import counters
from exporter.scoring.episodes import Episode
from exporter.scoring.forecast import limits
from exporter.scoring.labels import Series
from exporter.scoring.tracker import Tracker
from exporter.source.client import Client
from exporter.source.errors import SourceError
from exporter.source.ranges import tick_at, time_of
from exporter.text import printable, stamp


class RangeReplay:
    """Adds each query's traces and absences to a `Replay`."""

    def __init__(self, replay: Replay, notes: Notes, progress: Progress) -> None:
        self._replay, self._notes, self._progress = replay, notes, progress

    def query(self, client: Client, plan: Plan, start: float, end: float, *, tagged: bool) -> None:
        """Replay a range as a sidecar started at `start` would. `tagged` adds a `query` label."""
        query, notes = plan.query, self._notes.at(plan.query.name)
        tracker = Tracker(query, plan.detectors)
        first, last = tick_at(start, query.step), tick_at(end, query.step)
        warm_up = 0 if plan.offline else tick_at(tracker.history, query.step)
        fetched = self._fetch(client, tracker, max(first - warm_up, 0), last, notes)
        before = len(self._replay.traces)
        try:
            if plan.offline:
                gathered = prometheus.gather(fetched, tracker.roster, query.max_series)
                whole = [
                    Recording(_name(series, plan, tagged), timestamps, values, keys=series.labels)
                    for series, timestamps, values in gathered
                ]
                self._replay.recordings(whole, replace(plan, step_is_set=True))
                self._replay.groups(replace(plan, step_is_set=True))
            else:
                span = time_of(first, query.step), time_of(last, query.step)
                self._replay.traces += self._follow(fetched, tracker, span, plan, tagged)
                self._replay.events.fetch(client, query, *span)
        except SourceError as error:
            return notes.fail(str(error))
        except InputError as error:
            return notes.refuse(str(error))
        for reason in +tracker.roster.dropped:
            notes.warn(f"series were left out: {DROPS[reason]}")
        if len(self._replay.traces) == before:
            notes.fail("the query has no samples to score in this range")
        return None

    def _fetch(
        self, client: Client, tracker: Tracker, first: int, last: int, notes: Notes
    ) -> Iterator[prometheus.Piece]:
        query, warned = tracker.query, False
        self._progress.begin(last - first + 1)
        self._progress.describe(query.name)

        def passed_over(start: float, end: float, error: SourceError) -> None:
            tracker.presence.note_outage(end)
            notes.fail(f"passed over {stamp(start)} to {stamp(end)}, which never loads: {error}")

        for batch, end in prometheus.pieces(client, query, first, last, passed_over):
            if not warned and (warned := counters.looks_like_counter(query.expr, batch)):
                notes.warn(counters.ADVICE)
            yield batch, end
            self._progress.advance(tick_at(end, query.step) + 1 - first)
            first = tick_at(end, query.step) + 1

    def _follow(
        self,
        fetched: Iterator[prometheus.Piece],
        tracker: Tracker,
        span: tuple[float, float],
        plan: Plan,
        tagged: bool,
    ) -> list[Trace]:
        traces: dict[str, dict[str, Trace]] = {}
        episodes: list[Episode] = []
        missing: list[Episode] = []
        forecast_traces: dict[str, ForecastTrace] = {}
        for batch, end in fetched:
            outcome = tracker.feed(batch, end)
            episodes += outcome.began
            missing += outcome.went_missing
            for detector, series, error in outcome.failures:
                self._notes.at(_name(series, plan, tagged)).fail(f"{detector} failed: {error!r}")
            for series, detector, rows in outcome.stretches(tracker.roster, since=span[0]):
                if series.id not in traces:
                    name = self._replay.unique_name(_name(series, plan, tagged))
                    about = Identity.of(series, plan.query)
                    traces[series.id] = {
                        runner.name: Trace(name, runner.name, plan.query, span, runner.model, about)
                        for runner in tracker.runners
                    }
                self._replay.emit(traces[series.id][detector], rows)
            for series, forecasts in outcome.forecasts_by_series(tracker.roster, since=span[0]):
                if series.id not in forecast_traces:
                    name, query = printable(_name(series, plan, tagged)), plan.query
                    about = Identity.of(series, query)
                    forecast_traces[series.id] = ForecastTrace(
                        name, about, Conditions(query), span[1]
                    )
                forecast_traces[series.id].add(forecasts)
        self._replay.forecast_traces += forecast_traces.values()
        if forecast_traces and not any(each.has_limit for each in forecast_traces.values()):
            self._notes.at(plan.query.name).warn(limits.UNMATCHED)
        for episode in episodes:
            if episode.end >= span[0]:
                traces[episode.series.id][episode.detector].episodes.append(episode)
        self._replay.absences += [
            Absence(
                printable(_name(episode.series, plan, tagged)),
                episode,
                plan.query,
                Identity.of(episode.series, plan.query),
            )
            for episode in missing
            if episode.end >= span[0]
        ]
        return [trace for by_detector in traces.values() for trace in by_detector.values()]


def _name(series: Series, plan: Plan, tagged: bool) -> str:
    tag = {"query": plan.query.name} if tagged else {}
    return name_of(series.labels | tag, "metric") or " ".join(plan.query.expr.split())
