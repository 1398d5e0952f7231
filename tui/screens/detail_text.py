"""The words and figures around the chart of a series."""

import json
from bisect import bisect_left
from datetime import tzinfo

from exporter.api import SeriesDetail, Trace
from exporter.text import counted
from exporter.units import NUMBER, unit_of
from tui.chart.plot import FLAG
from tui.drawing import marks
from tui.drawing.spans import Line, clip, join, length
from tui.drawing.table import Cells, Column, Table, numbers
from tui.drawing.times import duration, moment
from tui.history import Period
from tui.screens.sheet import Section


def readout(
    series: SeriesDetail, trace: Trace, index: int, zone: tzinfo | None, width: int
) -> Line:
    """What is known of one sample. If room is short, the expected value and then its range go."""
    unit, score = unit_of(series.query, series.expr, series.unit), trace.score[index]
    value, band = marks.reading(unit, trace.value[index], trace.lower[index], trace.upper[index])
    time = trace.timestamp[index]
    parts: list[Line] = [
        [(moment(time, series.now, zone), "bold")],
        [("value ", "muted"), (value, "bold")],
    ]
    if (earlier := series.earlier) and earlier.timestamp:
        at = min(bisect_left(earlier.timestamp, time), len(earlier.timestamp) - 1)
        if abs(earlier.timestamp[at] - time) <= series.step + series.resolution:
            parts.append([("was ", "muted"), (unit.show(earlier.value[at]), "earlier")])
    if score is None:
        return join([*parts, [("not scored", "muted")]])
    scored = [("score ", "muted"), *marks.score(score), (f" {FLAG}" * (score > 1), "bad")]
    expected = trace.expected[index]
    for text in (band if expected is None else f"{unit.show(expected)} ({band})", band):
        if length(line := join([*parts, [("expected ", "muted"), (text, "")], scored])) <= width:
            return line
    return join([*parts, scored])


def limit(series: SeriesDetail, width: int) -> list[Line]:
    """The limit, and when the series will reach it. No lines if it has none."""
    if not (forecast := series.forecast):
        return []
    left = forecast.seconds_left
    if left is None:
        time_left = "not heading for it"
    elif left < 60:
        time_left = "reached"
    else:
        time_left = f"reached in about {duration(left // 60 * 60)} at this pace"
    shown = unit_of(series.query, series.expr, series.unit).show(forecast.limit)
    style = marks.ALERTS.get(forecast.alert, "").removesuffix(" reverse")
    return [clip([(" Limit   ", "muted"), *join([[(shown, "bold")], [(time_left, style)]])], width)]


def flagged_period(trace: Trace, index: int) -> Period:
    """The run of flagged samples that this one is in, or else this sample alone."""

    def is_flagged(place: int) -> bool:
        return 0 <= place < len(trace.score) and (trace.score[place] or 0) > 1

    first = last = index
    while is_flagged(first) and is_flagged(first - 1):
        first -= 1
    while is_flagged(last) and is_flagged(last + 1):
        last += 1
    return Period(trace.timestamp[first], trace.timestamp[last])


def detectors(series: SeriesDetail, shown: Trace, width: int, most: int) -> list[Line]:
    """A heading, and up to `most` detectors around the one shown."""
    wide = width >= 110
    longest = max(length([(trace.verdict.detector, "")]) for trace in series.traces)
    columns = [
        Column("DETECTOR", min(max(longest, 8), 24 if wide else 12)),
        Column("STATE", 11, whole=True),
        numbers("SCORE"),
        *([numbers("EXPECTED", 14)] if wide else []),
        numbers("STATISTIC"),
        numbers("THRESHOLD"),
        *([numbers("EPISODES"), numbers("ALERTS")] if wide else []),
        Column("REASON"),
    ]
    first = max(min(series.traces.index(shown) - most // 2, len(series.traces) - most), 0)
    traces = series.traces[first : first + most]
    rows = [_detector(series, trace) for trace in traces]
    table = Table(columns, rows, width, gap=2)
    lines = [table.row(cells, trace is shown) for cells, trace in zip(rows, traces, strict=True)]
    return [table.heading(), *lines]


def _detector(series: SeriesDetail, trace: Trace) -> Cells:
    verdict, unit = trace.verdict, unit_of(series.query, series.expr, series.unit)
    _, band = marks.reading(unit, verdict.value, verdict.lower, verdict.upper, digits=6)
    return {
        "DETECTOR": [(verdict.detector, "")],
        "STATE": marks.state(verdict),
        "SCORE": marks.score(verdict.score, provisional=verdict.provisional),
        "EXPECTED": [(band, "")],
        "STATISTIC": [(NUMBER.show(verdict.statistic), "")],
        "THRESHOLD": [(NUMBER.show(verdict.threshold), "")],
        "EPISODES": [(f"{trace.episodes:,}", "")],
        "ALERTS": [(f"{trace.alerts:,}", "")],
        "REASON": [(verdict.reason, "")],
    }


def toml_line(series: SeriesDetail) -> str:
    return f"tolerance = {series.tolerance}  # in the query named {json.dumps(series.query)}"


def what_if(series: SeriesDetail, trace: Trace, width: int) -> list[Line]:
    """What the tolerance in the chart makes of the samples shown, and how to keep one on trial."""
    if not trace.timestamp:
        return [clip([(" Tuning  no samples to count alerts in", "muted")], width)]
    judged = trace.timestamp[-1] - trace.timestamp[0] + series.step
    found = f"{_tally(trace.alerts, trace.episodes)} in {duration(judged)}"
    if series.tolerance == series.configured_tolerance:
        hint = [(" Tuning  ", "muted"), (f"{found} at tolerance {series.tolerance:g}", "")]
        return [clip([*hint, ("  + - to try another", "muted")], width)]
    configured = _tally(trace.configured_alerts, trace.configured_episodes)
    trial = [(" What if ", "warn bold"), (f"tolerance {series.tolerance:g}: {found}", "bold")]
    against = f"tolerance {series.configured_tolerance:g}: {configured}"
    return [
        clip(trial, width),
        clip([(" Against ", "muted"), (against, "")], width),
        clip([(" TOML    ", "muted"), (toml_line(series), "warn")], width),
    ]


def _tally(alerts: int, episodes: int) -> str:
    return f"{counted(alerts, 'alert')} from {counted(episodes, 'episode')}"


def full(series: SeriesDetail, shown: Trace) -> list[Section]:
    """Whatever the screen may have cut short."""
    verdicts = [trace.verdict for trace in series.traces]
    return [
        Section("PromQL of the score", [("", shown.promql)], is_promql=True),
        Section(f"PromQL of the query {series.query}", [("", series.expr)], is_promql=True),
        Section("TOML", [("", toml_line(series))]),
        Section("Labels", list(series.labels.items())),
        Section("Reasons", [(each.detector, each.reason) for each in verdicts if each.reason]),
    ]
