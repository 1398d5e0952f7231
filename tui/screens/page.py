"""What all screens do alike: ask, draw, and say so when what they show is old."""

from collections.abc import Sequence
from typing import Any, Protocol, cast

from textual.app import ComposeResult
from textual.events import Key, Paste
from textual.geometry import Size
from textual.screen import Screen

from exporter.api import Fetch, SeriesDetail
from tui.client import HEALTH, Failure, Question
from tui.drawing.canvas import Canvas
from tui.drawing.spans import Line, fit, notice, pad, restyle
from tui.drawing.times import duration, local
from tui.fetcher import Answered
from tui.history import Period, Pick
from tui.link import MAX_MARKED, Link, Receipt
from tui.screens import chrome, trouble

REMARK_SECONDS = 2
WHILE_LOADING = 0.25
"""Seconds between questions while the sidecar fetches from Prometheus."""
MAX_WARNING_LINES = 4


class Navigator(Protocol):
    """Opens the screens that any other may lead to. The application does this."""

    def chart(
        self, pick: Pick, series: SeriesDetail | None = None, receipt: Receipt | None = None
    ) -> None:
        """`series` is what is already at hand, if anything, and `receipt` says when it came."""

    def side_by_side(self, picks: Sequence[Pick]) -> None: ...

    def what_moved(self, pick: Pick, period: Period) -> None: ...

    def new_event(self, pick: Pick, *, whole_subject: bool = False) -> None: ...


class Page(Screen[None]):
    """A subclass says what to ask, takes the answers and draws its body."""

    AUTO_FOCUS = ""
    BLANK = True  # The canvas covers it, so painting it would be wasted.
    tab = ""

    def __init__(self, link: Link) -> None:
        super().__init__()
        self.link = link
        self.canvas = Canvas()
        self.paused = False
        self.receipt: Receipt | None = None
        self.failure: Failure | None = None
        self._remark = "", 0.0
        self._drawn_at = Size()
        self._asking_soon = False

    @property
    def navigator(self) -> Navigator:
        return cast(Navigator, self.app)

    @property
    def pick(self) -> Pick | None:
        """The series that keys such as `m` and `w` act on."""
        return None

    @property
    def points(self) -> int:
        """How many stretches of time a chart can tell apart."""
        return min(max(self.app.size.width, 80) * 3 // 2, 1000)

    def questions(self) -> list[Question[Any]]:
        return []

    def accept(self, question: Question[Any], answer: Any) -> None:
        """Takes an answer, or a Failure."""

    def body(self, width: int, height: int) -> list[Line]:
        raise NotImplementedError

    def warnings(self) -> list[str]:
        return trouble.warnings(self.link)

    def typed(self, event: Key | Paste) -> bool:
        """Returns whether it took the input as text, which then reaches no binding."""
        return False

    def compose(self) -> ComposeResult:
        yield self.canvas

    def on_screen_resume(self) -> None:
        # Changing tabs passes through the screens between.
        if self.is_active:
            self.redraw()
            self.tick()

    def on_resize(self) -> None:
        if self._drawn_at != self.app.size:
            self.resized()

    def resized(self) -> None:
        self.redraw()

    def tick(self) -> None:
        if not self.link.health:
            self.link.fetcher.ask(self, HEALTH)  # First this once, since units come from it.
        if not self.paused:
            self.ask()
        self.link.fetcher.ask(self, HEALTH)
        if self.offline:
            self.redraw()

    def ask(self) -> None:
        for number, question in enumerate(self.questions()):
            self.link.fetcher.ask(self, question, number)

    def follow_fetch(self, fetch: Fetch | None) -> None:
        """Asks again before the next tick, and even when paused, until a fetch has ended."""

        def ask_again() -> None:
            self._asking_soon = False
            if self.is_active:
                self.ask()

        if fetch and fetch.state == "loading" and not self._asking_soon:
            self._asking_soon = True
            self.set_timer(WHILE_LOADING, ask_again)

    def on_answered(self, message: Answered) -> None:
        self.take(message.question, message.answer)
        if self.is_active:
            self.redraw()

    def take(self, question: Question[Any], answer: Any) -> None:
        if question != HEALTH:
            self.accept(question, answer)
            return
        self.link.hear(answer)
        if self.paused:
            # Nothing else is being asked, so nothing else could show that the sidecar is back.
            self.failure = None

    def received(self, now: float) -> None:
        self.receipt, self.failure = self.link.stamp(now), None

    @property
    def offline(self) -> bool:
        return bool(self.link.failure or self.failure)

    @property
    def old(self) -> bool:
        return self.offline

    def flash(self, text: str) -> None:
        """Shows a remark in place of the footer for a moment."""
        self._remark = text, self.link.clock() + REMARK_SECONDS
        self.redraw()

    def action_pause(self) -> None:
        self.paused = not self.paused
        self.tick()
        self.redraw()

    def action_mark(self) -> None:
        marked, pick = self.link.marked, self.pick
        if pick is None:
            return
        if marked.pop(pick.series, None) is None:
            if len(marked) >= MAX_MARKED:
                self.flash(f"At most {MAX_MARKED} series can be marked. Press M to see them")
                return
            marked[pick.series] = pick
        self.flash(f"{len(marked)} marked. Press M to draw them side by side")

    def action_moved(self) -> None:
        pick = self.pick
        if pick and pick.period:
            self.navigator.what_moved(pick, pick.period)
        elif pick:
            self.flash("It has no open episode. Put its chart's cursor on a time, and press w")

    def action_event(self) -> None:
        if pick := self.pick:
            self.navigator.new_event(pick)

    def redraw(self) -> None:
        width, height = self._drawn_at = self.app.size
        top = [chrome.header(self.link, self.tab, self._status(), width), *self._banners(width)]
        room = max(height - len(top) - 1, 1)
        body = pad(self.body(width, room), room)
        if self.old and self.receipt:
            body = [restyle(line, "old") for line in body]
        self.canvas.show([*top, *body, self.footer(width)])

    def footer(self, width: int) -> Line:
        remark, until = self._remark
        if self.link.clock() < until:
            return restyle(fit([(f" {remark}", "bold")], width), "bar")
        own = [
            binding
            for binding in chrome.documented(self.BINDINGS)
            if self.check_action(binding.action.partition("(")[0], ())
        ]
        return chrome.footer(own, chrome.documented(self.app.BINDINGS), width)

    def waiting(self, width: int, height: int) -> list[Line]:
        """The body until the first answer."""
        if not self.offline:
            return notice(f"Asking {self.link.url}", "", width, height)
        advice = "Trying again every second. Is the sidecar running, and the port-forward to it?"
        return notice("Nothing to show yet", advice, width, height)

    def _status(self) -> Line:
        if self.offline:
            return [("✗ offline", "bad bold")]
        if self.paused:
            return [("‖ paused", "warn bold")]
        addresses = self.link.coverage.addresses
        if (online := sum(each.online for each in addresses)) and online < len(addresses):
            return [(f"◐ {online} of {len(addresses)}", "warn bold")]
        return [("● live", "good")] if self.link.health else [("○ connecting", "muted")]

    def _banners(self, width: int) -> list[Line]:
        if failure := self.link.failure or self.failure:
            lines = chrome.banner(str(failure), "bad", width, most=2)
            if self.receipt:
                lines += chrome.banner(f"OLD DATA from {self.as_of()}. Reconnecting.", "bad", width)
            return lines
        warnings = self.warnings()[:MAX_WARNING_LINES]
        most = 2 if 2 * len(warnings) <= MAX_WARNING_LINES else 1
        lines = [line for text in warnings for line in chrome.banner(text, "warn", width, most)]
        if self.paused and self.receipt:
            lines += chrome.banner(f"Paused at {self.as_of()}. Press p to resume.", "muted", width)
        return lines

    def as_of(self) -> str:
        assert self.receipt
        ago = duration(int(self.link.clock() - self.receipt.own_time))
        return f"{local(self.receipt.sidecar_time, self.link.zone):%H:%M:%S}, {ago} ago"
