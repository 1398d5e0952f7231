"""A list of series or of episodes, with a chart of the selected row under it."""

from collections.abc import Callable, Sequence
from typing import Any

from textual.binding import BindingType

from exporter.api import MAX_PAGE, SeriesDetail
from tui.chart.plot import Chart
from tui.chart.viewport import Viewport
from tui.client import Failure, Missing, Question
from tui.drawing import names
from tui.drawing.spans import Line, clip, notice
from tui.history import Pick, history_of, peak_of, trace_of
from tui.link import Link
from tui.screens.chrome import key
from tui.screens.listing import Listing
from tui.screens.window import Row

SMALLEST_CHART = 6
"""In lines. A third of the screen is kept for the chart, if that is at least this many."""
ON_A_SERIES: list[BindingType] = [
    key("w", "moved", "w", "What else moved when this began", "what else"),
    key("m", "mark", "m", "Mark or unmark the series", "mark"),
    key("e", "event", "e", "Accept it, mute it or call it real: the command and TOML", "event"),
]


class Feed(Listing[Row]):
    def __init__(self, link: Link, identify: Callable[[Row], str]) -> None:
        super().__init__(link, identify)
        self._history: SeriesDetail | None = None
        self._chart = Chart()
        self._chart_height = 0

    def pick_of(self, row: Row) -> Pick:
        raise NotImplementedError

    @property
    def pick(self) -> Pick | None:
        row = self.window.selected
        return None if row is None else self.pick_of(row)

    def is_marked(self, row: Row) -> bool:
        return self.pick_of(row).series in self.link.marked

    def resized(self) -> None:
        super().resized()
        if not self.paused:
            self.ask()

    def paging(self) -> dict[str, str | float]:
        """The parameters that ask for the rows on screen and no others."""
        return {"offset": self.window.top, "limit": min(self.window.height, MAX_PAGE)}

    def take_page(
        self, question: Question[Any], offset: int, rows: Sequence[Row], total: int
    ) -> None:
        """For a list that the sidecar pages."""
        if question in self.questions():
            self.window.load(offset, rows, total, top=offset)
            # Only once the rows are laid out is it known whether a chart fits.
            self.call_next(self._ask_chart)
            return
        if self.window.selected is None:
            # With a key held down on a slow link, every answer is late. Late rows are still shown.
            self.window.fill(offset, rows, total)
        self.ask()

    def take_all(self, rows: Sequence[Row]) -> None:
        """For a list that comes whole."""
        self.window.load(0, rows, len(rows), top=self.window.top)
        self.call_next(self._ask_chart)

    def share(self, lines: int, most_rows: int) -> int:
        """Gives the chart the lines that a list of `most_rows` leaves, and returns the list's."""
        third = self.app.size.height // 3
        self.window.resize(lines - (third if third >= SMALLEST_CHART else 0))
        rows = min(self.window.height, most_rows)
        self._chart_height = lines - rows if lines - rows >= SMALLEST_CHART else 0
        return lines - self._chart_height

    def selection(self, story: Line, width: int) -> list[Line]:
        """The selected row's name, its story and its chart."""
        if (pick := self.pick) is None:
            return [self.caption([])]
        title = self.caption(names.title(pick.query, pick.labels, width - 24))
        return [title, clip([(" ", ""), *story], width), *self._plot(pick, width - 1)]

    def _plot(self, pick: Pick, width: int) -> list[Line]:
        series, height = self._history, self._chart_height
        if not height or not series or series.id != pick.series:
            return []
        trace, view = trace_of(series, pick.detector), Viewport()
        if pick.looks_back and pick.period:
            view.cursor = peak_of(pick.period, trace)
            if view.cursor is None:
                # Fetching for every row that the selection passes would load Prometheus.
                advice = "Press enter to fetch its chart from Prometheus."
                return notice("Older than the history in memory", advice, width, height)
        return self._chart.draw(series, trace, view, self.link.zone, width, height)

    def take(self, question: Question[Any], answer: Any) -> None:
        if question.answer_type is not SeriesDetail:
            super().take(question, answer)
        elif isinstance(answer, Missing):
            self._history = None
        elif not isinstance(answer, Failure):
            self._history = answer

    def moved(self) -> None:
        if not self.window.complete:
            self.ask()
        super().moved()
        self._ask_chart()

    def _ask_chart(self) -> None:
        if self._chart_height and (pick := self.pick):
            self.link.fetcher.ask(self, history_of(pick.series, points=self.points))

    def action_open(self) -> None:
        if pick := self.pick:
            self.window.anchored = True
            # What is at hand shows at once, even with the sidecar gone.
            series = self._history if self._history and self._history.id == pick.series else None
            self.navigator.chart(pick, series, self.receipt)
