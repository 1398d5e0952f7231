"""The columns of the overview. Narrow terminals get fewer, and terser ones."""

from collections.abc import Sequence

from exporter.api import Order, SeriesRow, Verdict
from tui.drawing import marks
from tui.drawing.names import names
from tui.drawing.spans import Line
from tui.drawing.table import Cells, Column, Table, numbers
from tui.drawing.times import age, moment
from tui.link import Link

WIDE = 110
WIDER = 150
WIDEST = 180
GAUGE = "0   1  10"


class SeriesTable(Table):
    def __init__(self, rows: Sequence[SeriesRow], link: Link, now: float, width: int) -> None:
        self._link, self._now = link, now
        self._wide, self._widest = width >= WIDE, width >= WIDEST
        wider = width >= WIDER
        self._spark = min(width // 8, 40) if wider else 12 if self._wide else 8
        self.cells = {row.id: self._cells(row) for row in rows}
        columns = [
            Column("STATE", 11, whole=True),
            *([Column("ALERT", 8), Column("SINCE", 6, whole=True)] if self._wide else []),
            Column("SERIES"),
            numbers("VALUE", 7 if self._wide else 5),
            numbers("EXPECTED", 14 if self._wide else 10),
            numbers("SCORE", 6),
            *([Column(GAUGE, 9)] if self._widest else []),
            Column("RECENT", self._spark, optional=True),
            *([Column("REASON", 21, optional=True)] if wider else []),
            *([Column("DETECTOR", 10)] if self._widest else []),
        ]
        super().__init__(columns, list(self.cells.values()), width, gap=2 if wider else 1)
        for row, name in zip(rows, names(rows, self.rest), strict=True):
            self.cells[row.id]["SERIES"] = name

    def sorted_heading(self, order: Order) -> Line:
        since = "SINCE" if self._wide else "STATE"
        return self.heading({"score": "SCORE", "name": "SERIES", "since": since}[order])

    def _cells(self, row: SeriesRow) -> Cells:
        verdict = row.verdict
        value, expected = marks.reading(
            self._link.unit(row.query).terse,
            verdict.value,
            verdict.lower,
            verdict.upper,
            digits=5 if self._wide else 3,
        )
        alarming = marks.is_alarming(verdict)
        # A stale series' last score says nothing of the present.
        score = None if verdict.state == "stale" else verdict.score
        spark = marks.sparkline(tuple(row.recent), self._spark, (verdict.lower, verdict.upper))
        state = marks.state(verdict) if self._wide else self._terse(row)
        return {
            "STATE": marks.time_left(row.forecast) or state,
            "ALERT": marks.alert(row.alert),
            "SINCE": self._since(verdict),
            "VALUE": marks.value(verdict, value),
            "EXPECTED": [(expected, "muted")],
            "SCORE": marks.score(score, provisional=verdict.provisional),
            GAUGE: marks.gauge(score, 4),
            "RECENT": [(spark, "bad" if alarming else "edge")],
            "REASON": [(verdict.reason or verdict.muted_by or verdict.note, "")],
            "DETECTOR": [(verdict.detector, "muted")],
        }

    def _terse(self, row: SeriesRow) -> Line:
        """The sign gives the state, which leaves the word for the alert."""
        verdict = row.verdict
        symbol, style = marks.sign(verdict)
        since = _since(verdict)
        lasted = "" if since is None else f" {age(since, self._now, parts=1)}"
        if row.alert != "inactive":
            return [(f"{symbol} ", style), *marks.alert(row.alert), (lasted, style)]
        if verdict.state == "warming" and not verdict.note:
            return [(f"{symbol} warm {marks.percent(verdict.progress)}", style)]
        return [*marks.state(verdict), (lasted, style)]

    def _since(self, verdict: Verdict) -> Line:
        if (since := _since(verdict)) is None:
            return []
        at = moment(since, self._now, self._link.zone) if self._widest else ""
        return [(age(since, self._now).ljust(7 if at else 0), ""), (at, "muted")]


def _since(verdict: Verdict) -> float | None:
    return verdict.since or (verdict.timestamp if verdict.state == "stale" else None)
