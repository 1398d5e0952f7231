"""One pass over a query's history, which gathers all that tuning needs."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from exporter.alerting.spans import Span
from exporter.backtest.inputs.prometheus import Piece
from exporter.events.occurrences import Occurrence
from exporter.scoring.tracker import Tracker
from exporter.tune.faults import DrillResults, Drills, Fault
from exporter.tune.history import History, Recorder


class DetectorError(Exception):
    """A detector failed, so the alerts that were counted may be too few."""


@dataclass(frozen=True)
class Replayed:
    history: History
    drills: DrillResults
    incidents: list[Occurrence]


def replay(
    tracker: Tracker, pieces: Iterable[Piece], span: Span, events: Sequence[Occurrence]
) -> Replayed:
    """Feed a new tracker the pieces. Those before the span only warm it up."""
    tracker.applies_policy = False
    recorder, drills = Recorder(tracker, span), Drills(tracker, span)
    for piece in pieces:
        for batch, end in _stopping_for(drills, piece):
            outcome = tracker.feed(batch, end)
            for detector, _, error in outcome.failures:
                raise DetectorError(f"{detector} failed: {error!r}")
            recorder.add(outcome)
            drills.feed(batch, end, outcome)
    history, incidents = recorder.history(), [e for e in events if e.event.kind == "incident"]
    return Replayed(history, _on_quiet_series(drills.results(), history, events), incidents)


def _stopping_for(drills: Drills, piece: Piece) -> Iterator[Piece]:
    """The piece, cut wherever a drill begins or ends."""
    batch, end = piece
    start = -math.inf
    while drills.next_stop < end:
        yield batch.between(start, drills.next_stop), drills.next_stop
        start = math.nextafter(drills.next_stop, math.inf)
        drills.begin_or_end()
    yield batch.between(start, math.inf), end


def _on_quiet_series(
    drills: DrillResults, history: History, events: Sequence[Occurrence]
) -> DrillResults:
    """Leave out each fault that was laid over an event, or a real alert that takes the credit."""
    query, alerting = history.query, defaultdict[str, list[Span]](list)
    for watched in history.watched(query):
        alerts = watched.conditions.alerts(watched.until)
        alerting[watched.series] += [(alert.pending_since, alert.end) for alert in alerts]

    def is_quiet(fault: Fault) -> bool:
        start, end = fault.span
        during = (each for each in events if each.start < end and start < each.end)
        in_event = any(each.touches(query, fault.series.labels) for each in during)
        return not in_event and not any(a < end and start < b for a, b in alerting[fault.series.id])

    return replace(drills, faults=list(filter(is_quiet, drills.faults)))
