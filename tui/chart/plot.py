"""Draws a series: its value in its band, and beneath that its score against the threshold."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from copy import copy
from datetime import tzinfo
from itertools import groupby, pairwise

from rich.cells import cell_len

from exporter.api import Forecast, SeriesDetail, Trace
from exporter.text import printable
from exporter.units import unit_of
from tui.chart.braille import Dot, Extents, Grid, trace
from tui.chart.scales import ScoreScale, TimeScale, ValueScale
from tui.chart.viewport import Viewport
from tui.drawing.spans import Line, notice, pad
from tui.history import kept_range

Scale = ValueScale | ScoreScale
Bounds = tuple[float, float]

FLAG, LIMIT, EVENT = "◆", "┄", "▔"
GUTTER = 8
GAP_STEPS = 1.5
LEAST_WITH_SCORE = 11
"""In fewer lines than this, the values get them all."""


class Chart:
    """Plots anew only when something has changed, since most redraws are about other lines."""

    def __init__(self) -> None:
        self._inputs: object = None
        self._lines: list[Line] = []

    def draw(
        self,
        series: SeriesDetail,
        shown: Trace,
        view: Viewport,
        zone: tzinfo | None,
        width: int,
        height: int,
    ) -> list[Line]:
        data = shown, series.earlier, series.fetch, series.forecast, kept_range(series, shown)
        inputs = (
            data,
            series.events,
            series.query,
            series.expr,
            series.unit,
            copy(view),
            width,
            height,
        )
        if inputs != self._inputs:
            self._inputs, self._lines = inputs, plot(series, shown, view, zone, width, height)
        return self._lines


def plot(
    series: SeriesDetail, shown: Trace, view: Viewport, zone: tzinfo | None, width: int, height: int
) -> list[Line]:
    """Leaves the score out where there are too few lines for both."""
    if height < 3 or width < 4 * GUTTER:
        return notice("No room for the chart", "", width, height)
    score_rows = min(max(height // 4, 3), 9) if height >= LEAST_WITH_SCORE else 0
    value_rows = height - 1 - (score_rows + 1 if score_rows else 0)
    bounds = view.bounds(*kept_range(series, shown))
    panel = _Panel(series, shown, bounds, value_rows)
    if panel.is_empty:
        return notice(*_why_empty(series, view), width, height)
    gutter = panel.gutter
    time = TimeScale(bounds[0], bounds[1] + panel.future, width - gutter)
    cursor = None if view.cursor is None else shown.timestamp[view.index(shown)]
    lines = _labelled(panel.values(time, cursor), panel.ticks, gutter)
    if score_rows:
        scale = ScoreScale(panel.peak_score, score_rows)
        lines.append(
            [("score".rjust(gutter - 1), "muted"), ("├", "faint"), *_divider(time, cursor)]
        )
        lines += _labelled(panel.scores(scale, score_rows, time, cursor), scale.ticks(), gutter)
    return [*lines, _time_axis(time, zone, gutter)]


def stack(
    shown: Sequence[tuple[SeriesDetail, Trace]],
    bounds: Bounds,
    cursor: float | None,
    zone: tzinfo | None,
    width: int,
    rows: int,
) -> tuple[list[list[Line]], Line]:
    """The values of each series in `rows` lines, and the time axis that they share."""
    panels = [_Panel(series, each, bounds, rows) for series, each in shown]
    gutter = max(panel.gutter for panel in panels)
    time = TimeScale(*bounds, max(width - gutter, 1))
    drawn = [
        pad([], rows) if each.is_empty else _labelled(each.values(time, cursor), each.ticks, gutter)
        for each in panels
    ]
    return drawn, _time_axis(time, zone, gutter)


def legend(series: SeriesDetail, shown: Trace, earlier: str) -> list[Line]:
    """The entries, those that are least obvious first. `earlier` names the curve laid under."""
    entries = []
    if earlier and series.earlier:
        entries.append(("⠒⠒", "earlier", earlier if series.earlier.value else f"nothing {earlier}"))
    if group := shown.group:
        drawn = len(group.peers)
        some = f"{drawn} of {group.size - 1:,}" if drawn < group.size - 1 else drawn or "no"
        entries.append(("⠒⠒", "muted", f"{some} {'peer' if some == 1 else 'peers'}"))
    entries += [(EVENT * 2, "earlier", "event")] * bool(series.events)
    if forecast := series.forecast:
        entries.append((LIMIT * 2, "bad", "limit"))
        entries += [("⠐⠁", "warn", "forecast")] * bool(forecast.seconds_left)
    entries += [
        ("⠒⠒", "accent", "value"),
        ("⠅⠅", "edge band", "expected"),
        (FLAG, "bad", "flagged"),
    ]
    return [[(sign, style), (f" {meaning}", "muted")] for sign, style, meaning in entries]


def _why_empty(series: SeriesDetail, view: Viewport) -> tuple[str, str]:
    if view.span is None:
        return "Nothing to draw yet", "No sample has been judged."
    if series.fetch is None or series.fetch.state == "loading":
        return "Fetching", ""
    if series.fetch.state == "failed":
        return "Nothing to draw", "The sidecar tries again in a few seconds."
    return "No samples in this range", "Prometheus has none, or keeps none this old."


class _Samples:
    """The part of a curve that is in view.

    It has one more sample on each side, which lets the curve run to the edges.
    """

    def __init__(self, timestamps: list[float], bounds: Bounds, longest_step: float) -> None:
        first, stop = bisect_left(timestamps, bounds[0]), bisect_right(timestamps, bounds[1])
        self.part = slice(max(first - 1, 0), stop + 1) if stop > first else slice(0)
        self.times = timestamps[self.part]
        self._gaps = {
            i + 1 for i, (a, b) in enumerate(pairwise(self.times)) if b - a > longest_step
        }

    def curve(self, values: Sequence[float | None], time: TimeScale, scale: Scale) -> Extents:
        points: list[Dot | None] = []
        for i, (timestamp, value) in enumerate(zip(self.times, values[self.part], strict=True)):
            if i in self._gaps:
                points.append(None)
            points.append(None if value is None else (time.dot(timestamp), scale.dot(value)))
        return trace(points)


class _Panel:
    """One series over a range of time, with whatever is laid under it."""

    def __init__(self, series: SeriesDetail, shown: Trace, bounds: Bounds, rows: int) -> None:
        # Of a long range, only some samples of each stretch are sent.
        longest_step = GAP_STEPS * series.step + 2 * series.resolution
        self._trace, self._rows, self._events = shown, rows, series.events
        self._own = own = _Samples(shown.timestamp, bounds, longest_step)
        peers = shown.group.peers if shown.group else []
        under = [(peer.timestamp, peer.value, "muted") for peer in peers]
        if series.earlier:
            under.append((series.earlier.timestamp, series.earlier.value, "earlier"))
        self._under = [(_Samples(t, bounds, longest_step), values, ink) for t, values, ink in under]
        values = shown.value[own.part]
        self.is_empty = not values
        values += [value for samples, each, _ in self._under for value in each[samples.part]]
        # During a lasting fault no value is near the band, which must still be in view.
        verdicts = zip(shown.expected[own.part], shown.score[own.part], strict=True)
        values += [usual for usual, score in verdicts if usual is not None and (score or 0) > 1]
        band = [edge for edge in shown.lower[own.part] + shown.upper[own.part] if edge is not None]
        self._forecast = forecast = series.forecast
        self.future = 0.0
        """The seconds past the end of the range that the forecast needs."""
        if forecast:
            # A limit that is not being approached may stay out of view, as the band may.
            (band if forecast.alert == "inactive" else values).append(forecast.limit)
            if forecast.seconds_left and bounds[1] >= (shown.verdict.timestamp or math.inf):
                self.future = min(1.1 * forecast.seconds_left, (bounds[1] - bounds[0]) / 2)
        self._scale = ValueScale(values or [0.0], band, rows)
        self.ticks = self._scale.ticks(unit_of(series.query, series.expr, series.unit).terse)
        self.gutter = max(GUTTER, *(len(label) + 1 for label in self.ticks.values()))
        self.peak_score = max((score or 0 for score in shown.score[own.part]), default=0)

    def values(self, time: TimeScale, cursor: float | None) -> Grid:
        grid, scale, shown = _grid(time, self._rows, cursor), self._scale, self._trace
        upper, lower = (self._own.curve(edge, time, scale) for edge in (shown.upper, shown.lower))
        # A band with one edge is open on the other side.
        for x in upper.keys() | lower.keys():
            top, bottom = upper.get(x, (0, 0))[0], lower.get(x, (0, 4 * self._rows))[1]
            grid.shade(x // 2, (top + 1) // 4, (bottom - 1) // 4, "band")
        if not self._under:  # Among other curves, the band's edges would pass for two more.
            edges = [(x, ys[i]) for i, edge in enumerate((upper, lower)) for x, ys in edge.items()]
            grid.dots((dot for dot in edges if dot[0] % 2 == 0), "edge")
        for ink in ("muted", "earlier"):
            curves = [
                samples.curve(v, time, scale) for samples, v, own in self._under if own == ink
            ]
            grid.curves(curves, ink)
        for first, last, _ in self._event_columns(time):
            for column in range(first, last + 1):
                grid.put(column, 0, EVENT, "earlier")
        if self._forecast:
            self._draw_forecast(grid, self._forecast, time)
        grid.curves([self._own.curve(shown.value, time, scale)], "accent")
        self._name_events(grid, time)
        self._mark(grid, shown.value, time, scale)
        return grid

    def _event_columns(self, time: TimeScale) -> Iterator[tuple[int, int, str]]:
        """The first and last column and the title of each event in view, the latest first."""
        for event in reversed(self._events):
            first, last = max(time.column(event.start), 0), time.columns - 1
            last = last if event.end is None else min(time.column(event.end), last)
            if first <= last:
                yield first, last, printable(event.title)

    def _name_events(self, grid: Grid, time: TimeScale) -> None:
        """Under each one's bar, if the next one's title leaves room and each letter is a cell."""
        room = time.columns
        for first, _, title in self._event_columns(time):
            start = min(first, time.columns - len(title))
            if 0 <= start <= room - len(title) and cell_len(title) == len(title):
                room = start - 1
                for column, glyph in enumerate(title, start):
                    grid.put(column, 1, glyph, "earlier")

    def _draw_forecast(self, grid: Grid, forecast: Forecast, time: TimeScale) -> None:
        """The limit, and a dotted line to it from the newest sample."""
        scale, newest = self._scale, self._trace.verdict
        for column in range(time.columns):
            grid.put(column, scale.dot(forecast.limit) // 4, LIMIT, "bad")
        if self.future and forecast.seconds_left and newest.timestamp and newest.value is not None:
            first, last = (time.dot(newest.timestamp + t) for t in (0, forecast.seconds_left))
            rise = (forecast.limit - newest.value) / max(last - first, 1)
            xs = range(first, min(last + 1, 2 * time.columns), 2)
            grid.dots(((x, scale.dot(newest.value + rise * (x - first))) for x in xs), "warn")

    def scores(self, scale: ScoreScale, rows: int, time: TimeScale, cursor: float | None) -> Grid:
        grid = _grid(time, rows, cursor)
        grid.rule(scale.threshold_row, "╌", "warn")
        grid.curves([self._own.curve(self._trace.score, time, scale)], "muted")
        self._mark(grid, self._trace.score, time, scale)
        return grid

    def _mark(
        self, grid: Grid, values: Sequence[float | None], time: TimeScale, scale: Scale
    ) -> None:
        """Draws flagged samples in red, with a sign on each run's peak, or a long run's start."""
        own, scores = self._own, self._trace.score
        flags = [score is not None and score > 1 for score in scores]
        if not any(flags[own.part]):
            return
        flagged = [value if flag else None for value, flag in zip(values, flags, strict=True)]
        grid.recolour(own.curve(flagged, time, scale), "bad")
        for flag, places in groupby(range(len(flags))[own.part], flags.__getitem__):
            run = list(places)
            first, last = (time.column(self._trace.timestamp[i]) for i in (run[0], run[-1]))
            is_long = last - first > 2
            # A long run that begins with the samples may have begun long before them.
            if flag and not (is_long and run[0] == 0):
                place = run[0] if is_long else max(run, key=lambda i: scores[i] or 0)
                row = min(max(scale.dot(values[place] or 0) // 4, 0), grid.height - 1)
                grid.put(time.column(self._trace.timestamp[place]), row, FLAG, "bad")


def _grid(time: TimeScale, rows: int, cursor: float | None) -> Grid:
    grid = Grid(time.columns, rows)
    if cursor is not None:
        for row in range(rows):
            grid.put(time.column(cursor), row, "│", "text")
    return grid


def _divider(time: TimeScale, cursor: float | None) -> Line:
    """Marks the cursor, which a steep curve can hide in both grids."""
    grid = Grid(time.columns, 1)
    grid.rule(0, "─", "faint")
    if cursor is not None:
        grid.put(time.column(cursor), 0, "╂", "text bold")
    return grid.lines()[0]


def _time_axis(time: TimeScale, zone: tzinfo | None, gutter: int) -> Line:
    line: Line = [(" " * (gutter - 1) + "└", "faint")]
    at = 0
    for column, label in time.ticks(zone).items():
        if at <= column < time.columns - len(label):
            line += [("─" * (column - at) + "┴", "faint"), (label, "muted")]
            at = column + 1 + len(label)
    return [*line, ("─" * (time.columns - at), "faint")]


def _labelled(grid: Grid, ticks: dict[int, str], gutter: int) -> list[Line]:
    return [
        [
            (ticks.get(y, "").rjust(gutter - 1), "muted"),
            ("┤" if y in ticks else "│", "faint"),
            *line,
        ]
        for y, line in enumerate(grid.lines())
    ]
