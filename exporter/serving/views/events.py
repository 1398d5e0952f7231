"""Events, in the API's terms."""

import math

from exporter import api
from exporter.events.occurrences import Occurrence, joined, scheduled
from exporter.live.snapshot import Snapshot
from exporter.scoring.labels import Series

MOST = 200


def of_series(snapshot: Snapshot, series: Series, start: float, end: float) -> list[api.Event]:
    """The latest in a range. Of those with a condition, only what memory holds."""
    query = snapshot.query
    found = [*scheduled(query.events, start, end), *snapshot.observed]
    own = [
        each
        for each in found
        if each.start <= end and each.end >= start and each.touches(query, series.labels)
    ]
    return [describe(each) for each in sorted(joined(own), key=lambda each: each.start)[-MOST:]]


def describe(each: Occurrence, replaced: int = 0) -> api.Event:
    end = each.end if math.isfinite(each.end) else None
    return api.Event(each.title, each.event.kind, each.start, end, replaced)
