"""One `tune` from beginning to end: replay each query, advise, and perhaps write."""

import time
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import closing
from pathlib import Path

from rich.console import Console
from rich.text import Text

from detectors.durations import WEEK
from exporter.backtest.command import Range
from exporter.backtest.diagnostics import InputError
from exporter.backtest.inputs import prometheus
from exporter.backtest.outputs.tables import report_console
from exporter.backtest.progress import Progress
from exporter.backtest.replay.plans import Plan
from exporter.events import occurrences
from exporter.live.status import DROPS
from exporter.scoring.tracker import Tracker
from exporter.source.client import Client
from exporter.source.errors import SourceError
from exporter.source.ranges import tick_at, time_of
from exporter.text import printable
from exporter.tune import editing, report, search
from exporter.tune.alerts import PastAlerts
from exporter.tune.history import History
from exporter.tune.replay import DetectorError, Replayed, replay


class Command:
    def __init__(self, source: Range, alerts_per_week: float) -> None:
        self._source, self._budget = source, alerts_per_week
        self._stdout, self._stderr = report_console(), Console(stderr=True)

    def run(self, files: Mapping[str, Path], *, write: bool) -> int:
        """`files` has each query's, by its name. Returns the exit code."""
        replayed = list(self._replay_all())
        incidents = [incident for each in replayed for incident in each.incidents]
        past = PastAlerts([each.history for each in replayed], incidents)
        changes: dict[Path, dict[str, editing.Keys]] = defaultdict(dict)
        for result in replayed:
            query = result.history.query
            if not result.history.weeks():
                report.show_too_young(self._stdout, query)
                continue
            advice = search.advise(result, past, self._budget)
            report.show(self._stdout, advice, self._budget)
            if advice.outcome == "tuned":
                tuned = advice.after.query
                past.adopt(tuned)
                changes[files[query.name]][query.name] = editing.changed_keys(query, tuned)
                if doubt := _doubt(result.history):
                    self._tell(f"warning: {query.name}: {doubt}")
        if write:
            editing.write(changes)
        self._stdout.print(Text(printable(_conclusion(changes, written=write))))
        return int(len(replayed) < len(self._source.plans))

    def _replay_all(self) -> Iterator[Replayed]:
        """A query that fails is left as it is, and harms no other."""
        now = time.time()
        with closing(Client(self._source.prometheus)) as client:
            for plan in self._source.plans:
                try:
                    yield self._replay(client, plan, *self._source.times(plan, now))
                except (SourceError, DetectorError, InputError) as error:
                    self._tell(f"error: {plan.query.name}: {error}")

    def _replay(self, client: Client, plan: Plan, start: float, end: float) -> Replayed:
        query, tracker = plan.query, Tracker(plan.query, plan.detectors)
        first, last = tick_at(start, query.step), tick_at(end, query.step)
        span = time_of(first, query.step), time_of(last, query.step)
        first = max(first - tick_at(tracker.history, query.step), 0)

        wanted = [event for event in query.events if event.kind != "change"]
        events, unread = occurrences.fetch(client, wanted, *span, query.step)
        for name, error in unread.items():
            raise InputError(f"the event {name!r} cannot be read: {error}")

        def pieces(progress: Progress) -> Iterator[prometheus.Piece]:
            reached = first - 1
            for batch, until in prometheus.pieces(client, query, first, last):
                yield batch, until
                progress.advance(tick_at(until, query.step) - reached)
                reached = tick_at(until, query.step)

        with Progress(self._stderr) as progress:
            progress.begin(last - first + 1)
            progress.describe(query.name)
            result = replay(tracker, pieces(progress), span, events)
        if not result.history.series:
            raise InputError("the query has no samples in this range")
        for reason in +tracker.roster.dropped:
            self._tell(f"warning: {query.name}: series were left out: {DROPS[reason]}")
        return result

    def _tell(self, message: str) -> None:
        self._stderr.out(printable(message), highlight=False)


def _doubt(history: History) -> str | None:
    """Why the history may be a poor guide to the weeks ahead."""
    if history.weeks() < 0.99:
        return "under a week has scores, so one real incident may be all that this is tuned against"
    if history.weeks() < 0.99 * (history.span[1] - history.span[0]) / WEEK:
        return (
            "part of the range has no scores. A detector that is still learning alerts more, "
            "so remove the tuned keys and tune again once there is more history"
        )
    return None


def _conclusion(changes: editing.Changes, *, written: bool) -> str:
    if not changes:
        return "There is nothing to write."
    tuned, paths = sum(map(len, changes.values())), ", ".join(map(str, changes))
    queries = "1 query" if tuned == 1 else f"{tuned:,} queries"
    if written:
        return f"Wrote the policy of {queries} to {paths}."
    return f"Run this again with --write to put the policy of {queries} in {paths}."
