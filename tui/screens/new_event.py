"""The command and the TOML that tell the sidecar what the user knows about a series."""

import shlex
from typing import Any, ClassVar

from rich.cells import chop_cells
from textual.binding import BindingType

from exporter.api import SeriesDetail
from exporter.event_text import NewEvent, match_series, match_subject
from exporter.text import printable
from tui.client import Failure, Question
from tui.drawing import names
from tui.drawing.spans import Line, clip, fit, rule
from tui.drawing.table import pointed
from tui.history import Period, Pick, history_of
from tui.link import Link
from tui.screens.chrome import key
from tui.screens.page import Page

KINDS = {
    "accept": ("new normal", "It was intended. End the episode, and take this level as normal"),
    "incident": ("incident", "It was real. Do not learn from it, and keep its alerts in tune"),
    "maintenance": ("maintenance", "It is planned work. Flag nothing, and learn nothing"),
    "special": ("special day", "It is a holiday, a sale or a test. Flag only what is critical"),
}
"""The start of an event's name, and when to choose the kind."""
USUAL_MUTE = 2 * 3600
"""Seconds from now, for something that is not over."""


class NewEventScreen(Page):
    BINDINGS: ClassVar[list[BindingType]] = [
        key("escape,e", "app.back", "esc", "Back", "back"),
        key("down,j", "choose(1)", "↑↓", "Choose the kind of event", "kind"),
        key("up,k", "choose(-1)", "", ""),
        key("s", "scope", "s", "For this series alone, or for all of its subject", "scope"),
        key("c,enter", "copy('command')", "c", "Copy the command", "copy"),
        key("t", "copy('TOML')", "t", "Copy the TOML", "copy TOML"),
    ]

    def __init__(self, link: Link, tab: str, origin: Pick, *, whole_subject: bool) -> None:
        super().__init__(link)
        self.tab, self.origin = tab, origin
        self.kind, self.whole_subject = "accept", whole_subject and bool(origin.subject)
        self.series: SeriesDetail | None = None
        """A list knows only the labels that tell a series from today's others. This has all."""

    def questions(self) -> list[Question[Any]]:
        # Asked once, so that the times stand still. A span also finds a forgotten series.
        return [] if self.series else [history_of(self.origin.series, span=1)]

    def accept(self, question: Question[Any], answer: SeriesDetail | Failure) -> None:
        if isinstance(answer, Failure):
            self.failure = answer
        else:
            self.series = answer
            self.received(answer.now)

    def event(self, series: SeriesDetail) -> NewEvent:
        now, origin = series.now, self.origin
        start, last = origin.period or Period(now, None)
        # An episode that is still open ends with the newest sample.
        is_over = last is not None and last < (series.traces[0].verdict.timestamp or now)
        end = last + series.step if last and is_over else now
        about = origin.subject if self.whole_subject else origin.query
        match = match_subject(about) if self.whole_subject else match_series(about, series.labels)
        name = f"{KINDS[self.kind][0]} of {about}"[:200]
        if self.kind == "accept":
            return NewEvent(name, self.kind, match, last if is_over else now)
        if self.kind == "incident":
            return NewEvent(name, self.kind, match, min(start, end - series.step), end)
        return NewEvent(name, self.kind, match, start, end if is_over else now + USUAL_MUTE)

    def body(self, width: int, height: int) -> list[Line]:
        if self.series is None:
            return self.waiting(width, height)
        event, origin = self.event(self.series), self.origin
        about = names.title(origin.query, origin.labels, width - 16)
        if self.whole_subject:
            about = [(f"all of {origin.subject}", "bold")]
        kinds = [
            pointed(fit([(f"{kind:13}", "bold"), (use, "")], width - 2), kind == self.kind)
            for kind, (_, use) in KINDS.items()
        ]
        toml = (
            row for line in event.toml.splitlines() for row in chop_cells(printable(line), width)
        )
        return [
            clip([(" An event for ", "bold"), *about], width),
            *kinds,
            rule([("Run this where the config is", "bold")], width),
            *([(row, "")] for row in _continued(event.command, width)),
            rule([("Or add this to it", "bold")], width),
            *([(row, "")] for row in toml),
        ]

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return bool({"scope": self.origin.subject, "copy": self.series}.get(action, True))

    def action_choose(self, by: int) -> None:
        kinds = list(KINDS)
        self.kind = kinds[(kinds.index(self.kind) + by) % len(kinds)]
        self.redraw()

    def action_scope(self) -> None:
        self.whole_subject = not self.whole_subject
        self.redraw()

    def action_copy(self, what: str) -> None:
        assert self.series
        event = self.event(self.series)
        self.app.copy_to_clipboard(event.toml if what == "TOML" else event.command)
        self.flash(f"Sent the {what} to the terminal's clipboard")


def _continued(command: str, width: int) -> list[str]:
    """In lines that a shell joins again, so that what is selected on the screen can be pasted."""
    rows = [""]
    for word in shlex.split(command):
        *pieces, last = map(shlex.quote, chop_cells(printable(word), max(width - 12, 8)))
        for piece in *pieces, f"{last} ":
            if len(rows[-1] + piece) >= width:
                rows[-1:] = [rows[-1] + "\\", ""]
            rows[-1] += piece
    return rows
