"""Every series, the most anomalous first."""

from typing import Any, ClassVar, get_args

from textual.binding import BindingType
from textual.events import Key, Paste

from exporter.api import Order, SeriesPage, SeriesRow
from tui.client import Failure, Question, Rejected
from tui.drawing import marks
from tui.drawing.spans import Line, clip, join, length, notice, restyle, spread
from tui.history import Pick, pick_of
from tui.link import Link, is_failing
from tui.screens import trouble
from tui.screens.chrome import hint, key
from tui.screens.feed import ON_A_SERIES, Feed
from tui.screens.listing import MOVES
from tui.screens.prompt import Prompt
from tui.screens.series_table import SeriesTable

ORDERS: tuple[Order, ...] = get_args(Order)
EXAMPLE = 'words, or matchers like pod=~"web.*"'


class Overview(Feed[SeriesRow]):
    tab = "Series"
    BINDINGS: ClassVar[list[BindingType]] = [
        key("enter", "open", "enter", "Chart the series", "chart"),
        key("escape", "clear", "esc", "Clear the filter", "clear"),
        key("slash", "filter", "/", 'Filter by words or matchers: api pod=~"web.*"', "filter"),
        key("a", "anomalous", "a", "Show only anomalous series, or all", "anomalous"),
        *ON_A_SERIES,
        key("d", "gone", "d", "Show or hide series that have gone, such as dead Pods"),
        key("s", "sort", "s", "Sort by score, by name or by start of episode", "sort"),
        key("p,space", "pause", "p", "Pause or resume", "pause"),
        *MOVES,
    ]

    def __init__(self, link: Link) -> None:
        super().__init__(link, lambda row: row.id)
        self.page: SeriesPage | None = None
        self.order: Order = "score"
        self.only_anomalous = False
        self.with_gone = False
        self.filter = ""
        """The last one that the sidecar understood, or one that it has yet to see."""
        self.filter_error = ""
        self._understood = ""
        self.prompt = Prompt()
        self._opening = False
        """Whether Enter came before the rows that a new filter leaves."""

    def pick_of(self, row: SeriesRow) -> Pick:
        return pick_of(row)

    @property
    def _hidden(self) -> int:
        """How many series have gone and are not listed. A filter finds them all the same."""
        return 0 if self.with_gone or self.filter else sum(each.gone for each in self.link.queries)

    def questions(self) -> list[Question[Any]]:
        anomalous = "true" if self.only_anomalous else "false"
        params = self.paging() | {"filter": self.filter, "sort": self.order, "anomalous": anomalous}
        if self._hidden:
            params["gone"] = "false"
        if followed := self.window.followed:
            params |= {"follow": followed, "row": self.window.cursor - self.window.top}
        return [Question(SeriesPage, "series", params)]

    def accept(self, question: Question[Any], answer: SeriesPage | Failure) -> None:
        opening, self._opening = self._opening, False
        if isinstance(answer, Rejected) and question.params["filter"] != self._understood:
            if question.params["filter"] == self.filter:
                # Half a matcher is no reason to stop refreshing.
                self.filter = self._understood
                self.filter_error = str(answer).removeprefix("filter: ")
        elif isinstance(answer, Failure):
            self.failure = answer
        else:
            self.page, self._understood = answer, str(question.params["filter"])
            self.received(answer.now)
            self.take_page(question, answer.offset, answer.rows, answer.matched)
            if opening and self.is_active:
                self.action_open()

    def warnings(self) -> list[str]:
        own = [f"Filter not applied: {self.filter_error}"] if self.filter_error else []
        dropped = trouble.dropped(self.link.health) if self.link.health else []
        return [*own, *super().warnings(), *dropped]

    def body(self, width: int, height: int) -> list[Line]:
        # By all the series, so that the layout stands still while a filter is typed.
        tracked = sum(self.page.counts.values()) if self.page else 0
        room = self.share(height - 4, tracked - self._hidden)
        if self.page is None:
            return self.waiting(width, height)
        if self.window.total:
            rows, now = [row for row in self.window.visible() if row], self.page.now
            table, row = SeriesTable(rows, self.link, now, width), self.window.selected
            lines = [table.sorted_heading(self.order), *self.rows(table, table.cells, room)]
            story = marks.story(row.verdict, now, self.link.zone, row.alert) if row else []
            lines += self.selection(story, width)
        else:
            lines = notice(*self._why_empty(self.page), width, height - 1)
        return [self._summary(self.page, width), *lines]

    def _summary(self, page: SeriesPage, width: int) -> Line:
        narrowed: list[Line] = [
            [("only anomalous", "warn bold")] if self.only_anomalous else [],
            [(f"/{self.filter}", "warn bold")] if self.filter else [],
        ]
        source = [(self.link.health.source, "muted")] if self.link.health else []
        if early := [query.progress for query in self.link.queries if query.provisional]:
            source = [(f"~ provisional, warm-up {marks.percent(min(early))}", "warn")]
        missing = sum(query.missing for query in self.link.queries)
        left = [(" ", ""), *marks.counts(page.counts, missing, self._hidden)]
        left += [(" (d)", "muted")] if self._hidden else []
        right = clip(join(narrowed) or source, max(width - length(left) - 3, 2))
        return spread(left, [*right, (" ", "")], width)

    def _why_empty(self, page: SeriesPage) -> tuple[str, str]:
        total = sum(page.counts.values())
        queries = self.link.queries
        if total and self.filter:
            kind = "anomalous series" if self.only_anomalous else "series"
            return f"No {kind} matches {self.filter}", "Press / to change the filter, or esc."
        if total:
            judged = page.counts.get("ok", 0)
            return (
                "Nothing is anomalous",
                f"{judged:,} of {total:,} series are ok. Press a for all.",
            )
        if self.link.health and self.link.health.compiling:
            return "Compiling the detectors", "This takes under a minute, on a first start."
        if any(map(is_failing, queries)):
            return "No series, because queries are failing", "Press 3 to see why."
        if warming := [query.progress for query in queries if query.progress < 1]:
            done = marks.percent(sum(warming) / len(warming))
            return (
                f"Warming up: {done}",
                "The sidecar is replaying history to learn what is normal.",
            )
        return "The queries return no series", "Press 3 to see them, and try them in Prometheus."

    def footer(self, width: int) -> Line:
        if not self.prompt.open:
            return super().footer(width)
        keys = [*hint("enter", "keep"), ("  ", ""), *hint("esc", "clear"), (" ", "")]
        label: Line = [(" filter: ", "accent bold")]
        typed = self.prompt.line(max(width - length(label + keys) - 1, 1), EXAMPLE)
        return restyle(spread(label + typed, keys, width), "bar")

    def typed(self, event: Key | Paste) -> bool:
        if not self.prompt.open:
            return False
        if isinstance(event, Paste):
            self.prompt.insert(event.text)
        elif event.is_printable:
            self.prompt.insert(event.character or "")
        elif event.key == "enter":
            self.prompt.open = False
        elif not self.prompt.edit(event.key):
            return False
        self._apply_prompt()
        return True

    def _apply_prompt(self) -> None:
        text = self.prompt.text.strip()
        if text != self.filter or self.filter_error:
            self.filter, self.filter_error = text, ""
            self._start_over()
        else:
            self.redraw()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        narrowed = self.prompt.open or self.prompt.text or self.only_anomalous
        return action != "clear" or bool(narrowed)

    def action_open(self) -> None:
        self._opening = self.filter != self._understood and not self.offline
        if not self._opening:
            super().action_open()

    def action_filter(self) -> None:
        self.prompt.open = True
        self.redraw()

    def action_clear(self) -> None:
        if not (self.prompt.open or self.prompt.text):
            self.action_anomalous()
        self.prompt.clear()
        self.prompt.open = False
        self._apply_prompt()

    def action_anomalous(self) -> None:
        self.only_anomalous = not self.only_anomalous
        self._start_over()

    def action_gone(self) -> None:
        self.with_gone = not self.with_gone
        self._start_over()

    def action_sort(self) -> None:
        self.order = ORDERS[(ORDERS.index(self.order) + 1) % len(ORDERS)]
        self._start_over()

    def _start_over(self) -> None:
        if not self.offline:
            self.window.rewind()
        self.ask()
        self.redraw()
