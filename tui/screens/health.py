"""Whether the sidecar can see: each query's last poll, its series and its last error."""

from typing import ClassVar

from textual.binding import BindingType

from exporter.api import Health, QueryHealth
from exporter.units import SECONDS, UNKNOWN
from tui.drawing import marks, promql
from tui.drawing.spans import Line, clip, field, length
from tui.drawing.table import Cells, Column, Table, numbers
from tui.drawing.times import age, duration, moment
from tui.installation.coverage import Address
from tui.link import Link, is_failing
from tui.screens import trouble
from tui.screens.chrome import key
from tui.screens.listing import MOVES, Listing
from tui.screens.sheet import Section, Sheet

DETAIL_LINES = 8


class HealthScreen(Listing[QueryHealth]):
    tab = "Health"
    BINDINGS: ClassVar[list[BindingType]] = [
        key("enter,v", "full_text", "enter", "The query and its error in full", "full text"),
        key("escape", "app.back", "esc", "Back to the series", "back"),
        *MOVES,
    ]

    def __init__(self, link: Link) -> None:
        super().__init__(link, lambda query: query.name)

    def redraw(self) -> None:
        self.receipt = self.link.receipt
        super().redraw()

    def warnings(self) -> list[str]:
        absent = trouble.absent(self.link.coverage)
        return [absent] if absent else []

    def body(self, width: int, height: int) -> list[Line]:
        health = self.link.health
        if health is None:
            return self.waiting(width, height)
        above = [
            *field(" Source  ", health.source, width - 1, most=2),
            *self._sidecars(health, width, most=max(height // 4, 2)),
        ]
        if health.config_error:
            error = f"The last reload failed, so the old config stays: {health.config_error}"
            above += field(" Config  ", error, width - 1, most=3, style="bad")
        room = height - len(above) - DETAIL_LINES - 3
        self.window.resize(min(room, len(health.queries)))
        failing_first = sorted(health.queries, key=lambda query: not is_failing(query))
        self.window.load(0, failing_first, len(failing_first), top=self.window.top)
        cells = {query.name: _cells(query, health.now) for query in health.queries}
        table = _table(health, list(cells.values()), width)
        rows = self.rows(table, cells, self.window.height)
        query = self.window.selected
        below = self._about(query, health.now, width) if query else []
        caption = self.caption([(query.name, "accent bold")] if query else [])
        return [*above, [], table.heading(), *rows, caption, *below]

    def _sidecars(self, health: Health, width: int, most: int) -> list[Line]:
        """A line for each address, those that are offline first."""
        addresses = sorted(self.link.coverage.addresses, key=lambda address: address.online)
        if len(addresses) == 1:
            lines = [[(f"{self.link.url}, version {health.version}", "")]]
        else:
            lines = [_address(address) for address in addresses]
        if len(lines) > most:
            lines[most - 1 :] = [[(f"and {len(lines) - most + 1} more: press enter", "muted")]]
        name = " Sidecar "
        return [
            clip([(" " * len(name) if i else name, "muted"), *line], width)
            for i, line in enumerate(lines)
        ]

    def _about(self, query: QueryHealth, now: float, width: int) -> list[Line]:
        zone = self.link.zone
        success = "never" if query.last_success is None else moment(query.last_success, now, zone)
        polls = f"every {duration(query.step)}, for {', '.join(query.detectors)}"
        states = marks.counts(query.series, query.missing, query.gone) or [("none", "")]
        lines = [
            *field(" Query   ", promql.one_line(query.expr), width - 1, most=2),
            *field(" Polled  ", f"{polls}; last success {success}", width - 1, most=1),
            clip([(" Series  ", "muted"), *states], width),
        ]
        for note in _notes(query):
            lines += field(" Note    ", note, width - 1, most=2, style="warn")
        if query.error:
            at = "" if query.error_time is None else f"{moment(query.error_time, now, zone)}"
            error = f"{at}{', over now' if query.up else ''}: {query.error}"
            lines += field(" Error   ", error, width - 1, most=4, style="" if query.up else "bad")
        return lines

    def action_full_text(self) -> None:
        if (query := self.window.selected) and self.link.health:
            errors = {"Last error": query.error, "Config error": self.link.health.config_error}
            sections = [Section(f"Query {query.name}", [("", query.expr)], is_promql=True)]
            sections += [Section(title, [("", text)]) for title, text in errors.items() if text]
            addresses = ["".join(t for t, _ in _address(a)) for a in self.link.coverage.addresses]
            sections += [
                Section("Notes", [("", note) for note in _notes(query)]),
                Section("Sidecars", [("", text) for text in addresses]),
            ]
            self.app.push_screen(Sheet(self.link, self.tab, sections))


def _address(address: Address) -> Line:
    if address.failure:
        return [("✗ offline ", "bad bold"), (str(address.failure), "")]
    if not address.health:
        return [("○ waiting ", "muted"), (address.url, "")]
    index, shards = max((query.shard for query in address.health.queries), default=(0, 1))
    shard = f", shard {index}/{shards}" if shards > 1 else ""
    failing = sum(map(is_failing, address.health.queries))
    rest = [(f", {failing} failing", "bad")] if failing else []
    about = f"{address.url}{shard}, version {address.health.version}"
    return [("● online  ", "good"), (about, ""), *rest]


def _notes(query: QueryHealth) -> list[str]:
    notes = [f"{drop.count:,} series dropped: {drop.advice}" for drop in query.drops]
    if query.provisional:
        notes.append("scores are provisional, from recent history, until the warm-up is done")
    return [query.warning, *notes] if query.warning else notes


def _table(health: Health, rows: list[Cells], width: int) -> Table:
    longest = max((length([(query.name, "")]) for query in health.queries), default=0)
    wide = width >= 110
    columns = [
        Column("STATE", 9),
        Column("QUERY", min(max(longest, 5), width // 4)),
        numbers("POLLED", 7),
        numbers("TOOK", 6),
        numbers("SERIES"),
        *([numbers("ANOMALOUS")] if wide else []),
        *([numbers("DROPPED")] if any(query.drops for query in health.queries) else []),
        numbers("WARM-UP"),
        Column("ERROR"),
    ]
    return Table(columns, rows, width, gap=2 if wide else 1)


def _cells(query: QueryHealth, now: float) -> Cells:
    if is_failing(query):
        state = ("✗ failing", "bad bold")
    elif query.progress < 1 or not query.up:
        state = ("◐ warming", "warn")
    elif query.warning:
        state = ("○ empty", "warn bold")
    else:
        state = ("● up", "good")
    polled = UNKNOWN if query.last_poll is None else f"{age(query.last_poll, now, parts=1)} ago"
    anomalous = query.series.get("anomalous", 0)
    over = "over: " if query.error and query.up else ""
    return {
        "STATE": [state],
        "QUERY": [(query.name, "accent")],
        "POLLED": [(polled, "")],
        "TOOK": [(SECONDS.show(query.duration), "")],
        "SERIES": [(f"{sum(query.series.values()):,}", "")],
        "DROPPED": [
            (f"{sum(drop.count for drop in query.drops):,}", "warn" if query.drops else "muted")
        ],
        "ANOMALOUS": [(f"{anomalous:,}", "bad bold" if anomalous else "muted")],
        "WARM-UP": [
            ("done", "muted") if query.progress >= 1 else (marks.percent(query.progress), "")
        ],
        "ERROR": [(over + query.error, "muted" if query.up else "bad")],
    }
