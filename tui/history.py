"""Asks for a series' history, and finds things in the answer."""

from bisect import bisect_left, bisect_right
from typing import NamedTuple
from urllib.parse import quote

from exporter.api import Episode, SeriesDetail, SeriesRow, Trace
from tui.client import Question


class Period(NamedTuple):
    start: float
    end: float | None
    """None while it is still going on."""


class Pick(NamedTuple):
    """The series that a row of any list is about, with all that is needed to chart it."""

    series: str
    """Its id."""
    detector: str
    query: str
    labels: dict[str, str]
    subject: str
    period: Period | None = None
    """When something happened to it."""
    looks_back: bool = False
    """Whether its chart opens on that period, rather than on the present."""


def pick_of(row: SeriesRow | Episode) -> Pick:
    if isinstance(row, Episode):
        period = Period(row.start, row.end)
        return Pick(
            row.series, row.detector, row.query, row.labels, row.subject, period, looks_back=True
        )
    since = None if row.verdict.since is None else Period(row.verdict.since, None)
    return Pick(row.id, row.verdict.detector, row.query, row.labels, row.subject, since)


def history_of(series_id: str, **options: float | str | None) -> Question[SeriesDetail]:
    """`options` are the parameters of that path. Those that are None are left out."""
    params = {name: value for name, value in options.items() if value is not None}
    return Question(SeriesDetail, f"series/{quote(series_id, safe='')}", params)


def is_complete(series: SeriesDetail) -> bool:
    return series.fetch is None or series.fetch.state == "done"


def trace_of(series: SeriesDetail, detector: str) -> Trace:
    """Falls back on the first, since a reload can take a detector away."""
    return next((t for t in series.traces if t.verdict.detector == detector), series.traces[0])


def peak_of(period: Period, trace: Trace) -> float | None:
    """When the score was highest in a period, if the trace reaches it.

    A period without samples, such as one in which the series was missing, gives the last before.
    """
    times = trace.timestamp
    first = bisect_left(times, period.start)
    if during := range(
        first, len(times) if period.end is None else bisect_right(times, period.end)
    ):
        return times[max(during, key=lambda i: trace.score[i] or 0)]
    return times[first - 1] if first else None


def newest_time(series: SeriesDetail, trace: Trace) -> float:
    """The silence of a stale series is what there is to see, so its chart runs up to now."""
    if trace.verdict.state == "stale":
        return series.now
    return trace.verdict.timestamp or (trace.timestamp[-1] if trace.timestamp else series.now)


def kept_range(series: SeriesDetail, trace: Trace) -> tuple[float, float]:
    """What a chart shows until it is zoomed."""
    last = newest_time(series, trace)
    first = series.kept_since or (trace.timestamp[0] if trace.timestamp else last)
    return min(first, last - series.step), last
