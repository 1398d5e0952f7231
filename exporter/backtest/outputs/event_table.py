"""The part of the summary that shows which events were in force."""

import math
from collections.abc import Sequence
from datetime import tzinfo

from detectors.durations import Duration
from exporter.backtest.outputs.tables import NOTHING, Cells, Table, cut, moment
from exporter.backtest.replay.events import touches
from exporter.backtest.replay.traces import Trace
from exporter.events.occurrences import Occurrence

EFFECTS = {
    "maintenance": "muted",
    "special": "muted unless critical",
    "incident": "not learned",
    "accept": "accepted",
}


def each_event(
    occurrences: Sequence[Occurrence], traces: Sequence[Trace], top: int, zone: tzinfo
) -> Table:
    """A `change` does nothing to the verdicts, and is named only beside an incident."""
    found = touches((each for each in occurrences if each.event.affects_scores), traces)
    rows: list[Cells] = [
        [
            moment(each.start, zone),
            _lasts(each),
            each.title,
            f"{count:,} {EFFECTS[each.event.kind]}",
        ]
        for each, count in found[-top:]
    ]
    return Table(
        f"Events{cut('last', top, len(found))}", ["Start", "Lasts", "Event", "Effect"], rows
    )


def _lasts(each: Occurrence) -> str:
    length = each.end - each.start
    return "for ever" if math.isinf(length) else str(Duration(length)) if length else NOTHING
