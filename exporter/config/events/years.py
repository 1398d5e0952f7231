"""A schedule without end is worked out a year at a time, and only for the years asked about."""

from collections.abc import Callable, Iterable
from datetime import UTC, datetime

from detectors.durations import DAY
from exporter.config.events.event import Period

LAST_TIME = datetime(2200, 1, 1, tzinfo=UTC).timestamp()


def by_year(
    periods_of: Callable[[int], Iterable[Period]], start: float, end: float
) -> list[Period]:
    """The periods that overlap a range, each once and in order."""
    # A year begins at other times in other zones.
    years = range(year_of(start - DAY), year_of(end + DAY) + 1)
    return sorted({p for year in years for p in periods_of(year) if p.overlaps(start, end)})


def year_of(time: float) -> int:
    return datetime.fromtimestamp(min(max(time, 0), LAST_TIME), UTC).year
