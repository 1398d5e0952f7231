"""Several series, one under the other, on one time axis and with one cursor."""

from bisect import bisect_right
from collections.abc import Sequence
from typing import Any, ClassVar

from textual.binding import BindingType

from exporter.api import SeriesDetail, Trace
from exporter.units import unit_of
from tui.chart.plot import stack
from tui.client import Failure, Missing, Question
from tui.drawing import marks, names
from tui.drawing.spans import Line, clip, fit, length, notice, pad, spread
from tui.drawing.table import pointed
from tui.drawing.times import moment
from tui.history import Period, Pick, history_of, is_complete, kept_range, trace_of
from tui.link import Link
from tui.screens.charted import CURSOR, ZOOM, Charted
from tui.screens.chrome import key


class SideBySide(Charted):
    BINDINGS: ClassVar[list[BindingType]] = [
        key("escape", "app.back", "esc", "Back", "back"),
        *ZOOM,
        key("enter", "open", "enter", "Chart the selected series alone", "chart"),
        key("m", "remove", "m", "Take it off this screen, and unmark it", "remove"),
        *CURSOR,
        key("down,j,tab", "select(1)", "↑↓", "Select another series (also j and k)", "select"),
        key("up,k,shift+tab", "select(-1)", "", ""),
        key("w", "moved", "w", "What else moved at the cursor", "what else"),
        key("p,space", "pause", "p", "Pause or resume", "pause"),
    ]

    def __init__(self, link: Link, tab: str, picks: Sequence[Pick]) -> None:
        super().__init__(link, tab)
        self.picks = list(picks)
        self.selected = 0
        self._series: dict[str, SeriesDetail] = {}
        self._gone: set[str] = set()

    def _shown(self, pick: Pick) -> tuple[SeriesDetail, Trace] | None:
        series = self._series.get(pick.series)
        return (series, trace_of(series, pick.detector)) if series else None

    @property
    def lead(self) -> tuple[SeriesDetail, Trace] | None:
        return self._shown(self.picks[self.selected])

    @property
    def pick(self) -> Pick:
        pick, cursor = self.picks[self.selected], self.viewport.cursor
        if cursor is None:
            return pick
        return pick._replace(period=Period(cursor, cursor), looks_back=True)

    def questions(self) -> list[Question[Any]]:
        return [history_of(pick.series, **self.range_options()) for pick in self.picks]

    def accept(self, question: Question[Any], answer: SeriesDetail | Failure) -> None:
        self.answered = question
        if isinstance(answer, Missing):
            self._gone.add(gone := question.path.rpartition("/")[2])
            self._series.pop(gone, None)
        elif isinstance(answer, Failure):
            self.failure = answer
        else:
            if not self._series:
                self._open_on_period(answer)
            self._series[answer.id] = answer
            self.received(answer.now)
            self.follow_fetch(answer.fetch)

    def _open_on_period(self, series: SeriesDetail) -> None:
        """Series that were marked in an episode are compared at its start."""
        first = self.picks[0]
        if first.looks_back and first.period:
            if first.period.start < (series.kept_since or series.now):
                self.look_back(first.period, series.step)
            self.viewport.cursor = first.period.start

    def warnings(self) -> list[str]:
        failures = [
            text for each in self._series.values() for text in marks.fetch_failure(each.fetch)
        ]
        return [*failures[:1], *super().warnings()]

    def body(self, width: int, height: int) -> list[Line]:
        shown = [self._shown(pick) for pick in self.picks]
        if not (present := [each for each in shown if each]):
            return self.waiting(width, height) if not self._gone else self._nothing(width, height)
        # The least advanced fetch is the one to report.
        slowest = min(present, key=lambda each: each[0].fetch.progress if each[0].fetch else 1)
        bounds = self.viewport.bounds(*kept_range(*(self.lead or present[0])))
        rows = max((height - 2) // len(shown) - 1, 1)
        cursor = self.viewport.cursor
        panels, axis = stack(present, bounds, cursor, self.link.zone, width - 1, rows)
        at = moment(cursor or bounds[1], present[0][0].now, self.link.zone)
        reading = [("Cursor " if cursor else "Newest ", "muted"), (f"{at} ", "bold")]
        lines = [spread(self.range_text(*slowest), reading, width)]
        for number, (pick, each) in enumerate(zip(self.picks, shown, strict=True)):
            right = self._reading(pick, each, cursor)
            title = names.title(pick.query, pick.labels, width - length(right) - 3)
            lines.append(pointed(spread(title, right, width - 2), number == self.selected))
            lines += panels.pop(0) if each else pad([], rows)
        return [*(clip(line, width) for line in lines), axis]

    def _nothing(self, width: int, height: int) -> list[Line]:
        return notice("The sidecar no longer tracks these series", "", width, height)

    def _reading(
        self, pick: Pick, shown: tuple[SeriesDetail, Trace] | None, cursor: float | None
    ) -> Line:
        """The value and the score at the cursor, or of the newest sample."""
        if shown is None:
            return [("no longer tracked " if pick.series in self._gone else "", "muted")]
        series, trace = shown
        time = cursor or kept_range(series, trace)[1]
        at = bisect_right(trace.timestamp, time) - 1
        if at < 0 or time - trace.timestamp[at] > series.step + 2 * series.resolution:
            return [("no sample " if is_complete(series) else "", "muted")]
        value = unit_of(series.query, series.expr, series.unit).show(trace.value[at])
        score = fit(marks.score(trace.score[at]), 5, right=True)
        return [(value, "bold"), ("  score ", "muted"), *score, (" ", "")]

    def action_select(self, by: int) -> None:
        self.selected = (self.selected + by) % len(self.picks)
        self.redraw()

    def action_open(self) -> None:
        self.navigator.chart(self.pick)

    def action_remove(self) -> None:
        self.link.marked.pop(self.picks[self.selected].series, None)
        if len(self.picks) == 1:
            self.app.pop_screen()
            return
        self._series.pop(self.picks.pop(self.selected).series, None)
        self.selected = min(self.selected, len(self.picks) - 1)
        self.redraw()
