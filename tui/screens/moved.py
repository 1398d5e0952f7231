"""What else moved when an episode began, whether or not a detector flagged it."""

from typing import Any, ClassVar

from textual.binding import BindingType

from exporter.api import Mover, Movers
from exporter.event_text import relative_to_onset
from exporter.units import significant
from tui.client import Failure, Question
from tui.drawing import marks, timeline
from tui.drawing.names import names, title
from tui.drawing.spans import Line, clip, length, notice, spread
from tui.drawing.table import Cells, Column, Table, numbers
from tui.drawing.times import moment
from tui.history import Period, Pick
from tui.link import Link
from tui.screens.chrome import key
from tui.screens.feed import Feed
from tui.screens.listing import MOVES

LIMIT, MAX_CHANGES = 100, 3
SHORTEST_STEP = 15
"""Effects lag their cause by minutes, however often a query is polled."""
WIDE, WIDER = 110, 150
ARROWS = {"rose": "↑", "fell": "↓"}


class Moved(Feed[Mover]):
    BINDINGS: ClassVar[list[BindingType]] = [
        key("escape", "app.back", "esc", "Back", "back"),
        key("enter", "open", "enter", "Chart the series, with the cursor on that time", "chart"),
        key("m", "mark", "m", "Mark or unmark the series", "mark"),
        key("p,space", "pause", "p", "Pause or resume", "pause"),
        *MOVES,
    ]

    def __init__(self, link: Link, tab: str, origin: Pick, period: Period) -> None:
        super().__init__(link, lambda mover: mover.id)
        self.tab, self.origin, self.period = tab, origin, period
        self.movers: Movers | None = None

    def pick_of(self, row: Mover) -> Pick:
        period = Period(self.period.start, self.period.end or self.period.start)
        return Pick(row.id, "", row.query, row.labels, row.subject, period, looks_back=True)

    def questions(self) -> list[Question[Any]]:
        query = self.link.query(self.origin.query)
        step = max(query.step if query else 60, SHORTEST_STEP)
        params = {"start": self.period.start, "step": step, "limit": LIMIT}
        if self.period.end is not None:
            params["end"] = self.period.end
        return [Question(Movers, "moved", params)]

    def accept(self, question: Question[Any], answer: Movers | Failure) -> None:
        if isinstance(answer, Failure):
            self.failure = answer
            return
        self.received(answer.now)
        self.follow_fetch(answer.fetch)
        if self.movers and _is_loading(answer) and not _is_loading(self.movers):
            return  # A recent time is fetched again as it passes, and the list stays meanwhile.
        self.movers = answer
        self.take_all(sorted(answer.movers, key=lambda mover: mover.id != self.origin.series))

    def warnings(self) -> list[str]:
        return [
            *marks.fetch_failure(self.movers.fetch if self.movers else None),
            *super().warnings(),
        ]

    def body(self, width: int, height: int) -> list[Line]:
        changes = self._changes(width)
        room = self.share(height - 4 - len(changes), self.window.total)
        if (found := self.movers) is None:
            return self.waiting(width, height)
        began = moment(self.period.start, found.now, self.link.zone)
        summary = self._summary(found, began, width)
        if not found.movers:
            state = found.fetch.state if found.fetch else "done"
            why = {"done": "Nothing moved then", "loading": "Fetching", "failed": "Nothing to show"}
            return [summary, *changes, *notice(why[state], "", width, height - 1 - len(changes))]
        rows = [row for row in self.window.visible() if row]
        spark = 60 if width >= WIDER else 30 if width >= WIDE else 20
        cells = {row.id: self._row(row, found, spark) for row in rows}
        columns = [
            Column("", 1),
            Column("SERIES"),
            numbers("BEFORE"),
            numbers("THEN"),
            numbers("CHANGE"),
            Column("AROUND", spark),
            *([Column("FLAGGED", 7)] if width >= WIDE else []),
        ]
        table = Table(columns, list(cells.values()), width, gap=2)
        for row, name in zip(rows, names(rows, table.rest), strict=True):
            cells[row.id]["SERIES"] = name
        axis = timeline.pointer(found.timeline, self.period.start, began, spark)
        lines = [table.heading(own={"AROUND": axis}), *self.rows(table, cells, room)]
        selected = self.window.selected
        below = self.selection(_story(selected) if selected else [], width)
        return [summary, *changes, *lines, *below]

    def _changes(self, width: int) -> list[Line]:
        """Those nearest in time, each in place of the series that it made appear or vanish."""
        changes, onset = self.movers.changes if self.movers else [], self.period.start
        lines = []
        for each in sorted(changes, key=lambda each: abs(each.start - onset))[:MAX_CHANGES]:
            churn = f"  {each.replaced:,} series appeared or vanished" if each.replaced else ""
            text = relative_to_onset(each.title, each.start, onset)
            lines.append(clip([(f" {text}", "warn bold"), (churn, "muted")], width))
        return lines

    def _summary(self, found: Movers, began: str, width: int) -> Line:
        tally = [(f"{found.total:,} of {found.compared:,} series", "muted")]
        right = [*(marks.fetching(found.fetch) or tally), (" ", "")]
        left = [(f" Moved at {began} with ", "bold")]
        name = title(self.origin.query, self.origin.labels, width - length(left + right) - 2)
        return spread([*left, *name], right, width)

    def _row(self, mover: Mover, found: Movers, spark: int) -> Cells:
        before, during = self.link.unit(mover.query).terse.show_apart(
            [mover.before, mover.during], 4
        )
        symbol, style = marks.STATES["anomalous"]
        ink = "bad" if mover.flagged else "warn"
        return {
            "": [(symbol, style)] if mover.flagged else [],
            "BEFORE": [(before, "muted")],
            "THEN": [(during, "bold")],
            "CHANGE": [(_change(mover), "")],
            "AROUND": timeline.spark(mover.values, found.timeline, self.period.start, spark, ink),
            "FLAGGED": [("yes", "bad")] if mover.flagged else [("no", "muted")],
        }


def _change(mover: Mover) -> str:
    if mover.before is None or mover.during is None:
        return mover.change
    arrow = ARROWS[mover.change]
    if mover.before <= 0 or mover.during < 0:
        return mover.change  # A share of zero or less would mean nothing.
    ratio = mover.during / mover.before
    if ratio >= 2:
        return f"{arrow} {significant(ratio, 2)}x"
    return f"{arrow} {significant(abs(ratio - 1) * 100, 2)}%"


def _story(mover: Mover) -> Line:
    flagged = "An episode began then" if mover.flagged else "No episode began then"
    if mover.change not in ARROWS:
        return [(f"It {mover.change}. ", "bold"), (flagged, "")]
    size = f"{mover.size:.0f}" if mover.size < 100 else "over 100"
    return [(f"It {mover.change} by {size} standard deviations. ", "bold"), (flagged, "")]


def _is_loading(found: Movers) -> bool:
    return found.fetch is not None and found.fetch.state == "loading"
