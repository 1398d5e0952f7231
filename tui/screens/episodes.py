"""What has happened, newest first."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any, ClassVar

from textual.binding import BindingType

from exporter.api import Episode, EpisodePage
from exporter.text import counted
from tui.client import Failure, Question
from tui.drawing import marks
from tui.drawing.names import names
from tui.drawing.spans import Line, length, notice
from tui.drawing.table import Cells, Column, Table, numbers
from tui.drawing.times import age, moment
from tui.history import Pick, pick_of
from tui.link import Link
from tui.screens.chrome import key
from tui.screens.feed import ON_A_SERIES, Feed
from tui.screens.listing import MOVES


class Episodes(Feed[Episode]):
    tab = "Episodes"
    BINDINGS: ClassVar[list[BindingType]] = [
        key("enter", "open", "enter", "Chart the series, with the cursor on the peak", "chart"),
        *ON_A_SERIES,
        key("p,space", "pause", "p", "Pause or resume", "pause"),
        key("escape", "app.back", "esc", "Back to the series", "back"),
        *MOVES,
    ]

    def __init__(self, link: Link) -> None:
        super().__init__(link, lambda episode: episode.id)

    def pick_of(self, row: Episode) -> Pick:
        return pick_of(row)

    def questions(self) -> list[Question[Any]]:
        return [Question(EpisodePage, "episodes", self.paging())]

    def accept(self, question: Question[Any], answer: EpisodePage | Failure) -> None:
        if isinstance(answer, Failure):
            self.failure = answer
            return
        self.received(answer.now)
        if self._pushed_off(answer) and question in self.questions():
            # A full log does not grow, and then the only way is to look a page further.
            grown = answer.total - self.window.total
            self.window.prepend(grown if grown > 0 else len(answer.episodes), answer.total)
            self.ask()
        else:
            self.take_page(question, answer.offset, answer.episodes, answer.total)

    def _pushed_off(self, page: EpisodePage) -> bool:
        """Whether newer episodes have moved the selected one past the end of this page."""
        chosen, shown = self.window.selected, page.episodes
        if not (chosen and self.window.anchored and shown):
            return False
        more = page.offset + len(shown) < page.total
        return more and shown[-1].start >= chosen.start and all(e.id != chosen.id for e in shown)

    def body(self, width: int, height: int) -> list[Line]:
        room = self.share(height - 3, self.window.total)
        if self.receipt is None:
            return self.waiting(width, height)
        if not self.window.total:
            advice = "One begins when a sample scores above 1. Those found in warm-up count too."
            return notice("No episodes yet", advice, width, height)
        now, episode = self.receipt.sidecar_time, self.window.selected
        table = EpisodeTable([row for row in self.window.visible() if row], self.link, now, width)
        lines = [table.heading("START"), *self.rows(table, table.cells, room)]
        return lines + self.selection(_story(episode, now) if episode else [], width)


def _story(episode: Episode, now: float) -> Line:
    others = episode.group_size - 1
    together = f" with {counted(others, 'other')}" if others else ""
    state = "still open" if episode.open else f"ended {age(episode.end, now)} ago"
    when = f"began {age(episode.start, now)} ago{together}, {state}"
    by = f" by {episode.detector}" if episode.detector else ""
    return [(episode.reason, "bold"), (f"{by}: {when}", "")]


class EpisodeTable(Table):
    def __init__(self, episodes: Sequence[Episode], link: Link, now: float, width: int) -> None:
        self._link, self._now = link, now
        self._brackets = brackets(episodes)
        self._wide = wide = width >= 130
        self.cells = {episode.id: self._cells(episode) for episode in episodes}
        reasons = max((length(cells["REASON"]) for cells in self.cells.values()), default=0)
        columns = [
            numbers(""),
            Column("START", 8, whole=True),
            *([numbers("AGO", 6)] if wide else []),
            Column("LENGTH", 6, whole=True),
            Column("SERIES"),
            *([Column("DETECTOR", 12), numbers("VALUE", 9)] if wide else []),
            numbers("PEAK"),
            Column("REASON", min(max(reasons, 6), 21 if wide else 16)),
        ]
        super().__init__(columns, list(self.cells.values()), width, gap=2 if wide else 1)
        for episode, name in zip(episodes, names(episodes, self.rest), strict=True):
            self.cells[episode.id]["SERIES"] = name

    def _cells(self, episode: Episode) -> Cells:
        symbol, style = marks.STATES["anomalous"] if episode.detector else marks.MISSING
        query = self._link.query(episode.query)
        # An episode of one sample lasts one step.
        until = self._now if episode.open else episode.end + (query.step if query else 0)
        lasted = age(episode.start, until)
        # Without its column, two detectors' episodes of one series would look like a repeat.
        ambiguous = not self._wide and episode.detector and query and len(query.detectors) > 1
        return {
            "": [(self._brackets[episode.id], "warn")],
            "START": [(moment(episode.start, self._now, self._link.zone), "")],
            "AGO": [(age(episode.start, self._now), "muted")],
            "LENGTH": [(f"{symbol} {lasted}{' open' * self._wide}", style)]
            if episode.open
            else [(f"  {lasted}", "")],
            "DETECTOR": [(episode.detector, "muted")],
            "VALUE": [(self._link.unit(episode.query).terse.show(episode.peak_value), "")],
            "PEAK": [(marks.score_text(episode.peak_score or None), "bold")],
            "REASON": [
                (episode.reason, ""),
                (f" by {episode.detector}" * bool(ambiguous), "muted"),
            ],
        }


def brackets(episodes: Sequence[Episode]) -> dict[str, str]:
    """Joins the rows of each group with a line, and puts the group's size on the first."""
    drawn = {}
    for _, members in groupby(episodes, lambda episode: episode.group):
        group = list(members)
        size = group[0].group_size
        # Only the edges of the page can cut a group, and then its line runs off that edge.
        cut = len(group) < size
        opens = not (cut and group[0] is episodes[0])
        closes = not (cut and group[-1] is episodes[-1])
        for i, episode in enumerate(group):
            stroke = "┌" if i == 0 and opens else "└" if episode is group[-1] and closes else "│"
            drawn[episode.id] = "" if size == 1 else stroke if i else f"{size:,} {stroke}"
    return drawn
