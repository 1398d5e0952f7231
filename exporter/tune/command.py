"""One `tune` from beginning to end: replay each query, advise, and perhaps write."""

import time
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from rich.console import Console
from rich.text import Text

from detectors.durations import WEEK
from detectors.settings import SettingError
from exporter.backtest.command import Range
from exporter.backtest.diagnostics import InputError
from exporter.backtest.inputs import prometheus
from exporter.backtest.outputs.tables import report_console
from exporter.backtest.progress import Progress
from exporter.backtest.replay.plans import Plan
from exporter.live.status import DROPS
from exporter.logs import printable
from exporter.scoring.tracker import Tracker
from exporter.source.client import Client
from exporter.source.errors import SourceError
from exporter.source.ranges import tick_at, time_of
from exporter.tune import editing, report, search
from exporter.tune.replay import DetectorError, replay
from exporter.tune.search import Advice


class Command:
    def __init__(self, source: Range, alerts_per_week: float) -> None:
        self._source, self._budget = source, alerts_per_week
        self._stdout, self._stderr = report_console(), Console(stderr=True)

    def run(self, path: Path, *, write: bool) -> int:
        """Returns the exit code. A query that fails is left as it is, and harms no other."""
        code, changes, now = 0, {}, time.time()
        with closing(Client(self._source.prometheus)) as client:
            for plan in self._source.plans:
                name = plan.query.name
                try:
                    advice = self._advise(client, plan, *self._source.times(plan, now))
                except (SourceError, DetectorError, InputError) as error:
                    self._tell(f"error: {name}: {error}")
                    code = 1
                    continue
                report.show(self._stdout, advice, self._budget)
                if advice.outcome == "tuned":
                    changes[name] = editing.changed_keys(plan.query, advice.after.query)
        if changes and write:
            _write(path, changes)
        self._stdout.print(Text(printable(_conclusion(path, len(changes), written=write))))
        return code

    def _advise(self, client: Client, plan: Plan, start: float, end: float) -> Advice:
        query, tracker = plan.query, Tracker(plan.query, plan.detectors)
        first, last = tick_at(start, query.step), tick_at(end, query.step)
        span = time_of(first, query.step), time_of(last, query.step)
        first = max(first - tick_at(tracker.history, query.step), 0)

        def pieces(progress: Progress) -> Iterator[prometheus.Piece]:
            reached = first - 1
            for batch, until in prometheus.pieces(client, query, first, last):
                yield batch, until
                progress.advance(tick_at(until, query.step) - reached)
                reached = tick_at(until, query.step)

        with Progress(self._stderr) as progress:
            progress.begin(last - first + 1)
            progress.describe(query.name)
            evidence = replay(tracker, pieces(progress), span)
            if not evidence.history.series:
                raise InputError("the query has no samples in this range")
            if not evidence.history.weeks:
                raise InputError("no series is old enough to have a score yet")
            advice = search.advise(query, evidence, self._budget)
        for reason in +tracker.roster.dropped:
            self._tell(f"warning: {query.name}: series were left out: {DROPS[reason]}")
        lag = max(runner.model.lag for runner in tracker.runners) * query.step
        doubt = _doubt(evidence.history.weeks, span[1] - span[0] - lag)
        if doubt and advice.outcome == "tuned":
            self._tell(f"warning: {query.name}: {doubt}")
        return advice

    def _tell(self, message: str) -> None:
        self._stderr.out(printable(message), highlight=False)


def _doubt(weeks_scored: float, seconds_judged: float) -> str | None:
    """Why the history may be a poor guide to the weeks ahead."""
    if weeks_scored < 0.99:
        return "under a week has scores, so one real incident may be all that this is tuned against"
    if weeks_scored * WEEK < seconds_judged:
        return (
            "part of the range has no scores. A detector that is still learning alerts more, "
            "so remove the tuned keys and tune again once there is more history"
        )
    return None


def _write(path: Path, changes: dict[str, editing.Keys]) -> None:
    try:
        editing.write(path, changes)
    except SettingError as error:
        raise SettingError(f"{path}: {error}") from None


def _conclusion(path: Path, tuned: int, *, written: bool) -> str:
    queries = "1 query" if tuned == 1 else f"{tuned:,} queries"
    if not tuned:
        return "There is nothing to write."
    if written:
        return f"Wrote the policy of {queries} to {path}."
    return f"Run this again with --write to put the policy of {queries} in {path}."
