"""One pass over a query's history, which gathers all that tuning needs."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from exporter.alerting.spans import Span
from exporter.backtest.inputs.prometheus import Piece
from exporter.scoring.tracker import Tracker
from exporter.tune.faults import Drills, Results
from exporter.tune.history import History


class DetectorError(Exception):
    """A detector failed, so the alerts that were counted may be too few."""


@dataclass(frozen=True)
class Evidence:
    history: History
    drills: Results


def replay(tracker: Tracker, pieces: Iterable[Piece], span: Span) -> Evidence:
    """Feed a new tracker the pieces. Those before the span only warm it up."""
    tracker.applies_policy = False
    history, drills = History(tracker, span), Drills(tracker, span)
    for piece in pieces:
        for batch, end in _stopping_for(drills, piece):
            outcome = tracker.feed(batch, end)
            for detector, _, error in outcome.failures:
                raise DetectorError(f"{detector} failed: {error!r}")
            history.add(outcome)
            drills.feed(batch, end, outcome)
    history.finish()
    return Evidence(history, _on_quiet_series(drills.results(), history, tracker))


def _stopping_for(drills: Drills, piece: Piece) -> Iterator[Piece]:
    """The piece, cut wherever a drill begins or ends."""
    batch, end = piece
    start = -math.inf
    while drills.next_stop < end:
        yield batch.between(start, drills.next_stop), drills.next_stop
        start = math.nextafter(drills.next_stop, math.inf)
        drills.begin_or_end()
    yield batch.between(start, math.inf), end


def _on_quiet_series(drills: Results, history: History, tracker: Tracker) -> Results:
    """Leave out each fault that was laid over a real alert, which would take the credit."""
    busy: dict[str, list[Span]] = {}
    for raised in history.alerts(tracker.query):
        if raised.series:
            busy.setdefault(raised.series.id, []).append(raised.span)
    faults = [
        fault
        for fault in drills.faults
        if not any(
            a < fault.span[1] and fault.span[0] < b for a, b in busy.get(fault.series.id, ())
        )
    ]
    return replace(drills, faults=faults)
