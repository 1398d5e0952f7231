"""What is anomalous or missing now, gathered by subject and in order of onset."""

import math
from statistics import median
from typing import Any, ClassVar, NamedTuple

from textual.binding import BindingType

from exporter.alerting import subjects
from exporter.api import LONGEST_SPAN, MAX_SUBJECTS, Affected, Incident, Signals
from exporter.text import counted
from tui import grouping
from tui.client import Failure, Question
from tui.drawing import marks, timeline
from tui.drawing.names import names, pairs
from tui.drawing.spans import Line, clip, fit, join, notice, pad, restyle, spread
from tui.drawing.table import Cells, Column, Table, numbers, pointed
from tui.drawing.times import age, duration, moment
from tui.history import Pick, pick_of
from tui.link import MAX_MARKED, Link
from tui.screens.chrome import key
from tui.screens.feed import ON_A_SERIES, Feed
from tui.screens.listing import MOVES

ZOOMS = (1, 2, 4, 8, 16, 32)
"""Steps in each cell of the sparklines."""
USUALLY_KEPT = 240
"""Steps. Unless asked to, the sparklines reach no further back."""
WIDE, WIDER = 110, 150
_RANKS = {"critical": 0, "warning": 1, None: 2}


class Entry(NamedTuple):
    """A line of the list: a group's heading, or one of its members."""

    group: grouping.Group
    member: Affected | None

    @property
    def id(self) -> str:
        return self.member.series.id if self.member else " ".join(self.group.places[:1])


class IncidentScreen(Feed[Entry]):
    tab = "Incident"
    BINDINGS: ClassVar[list[BindingType]] = [
        key("enter", "open", "enter", "Chart the series, or a group side by side", "chart"),
        *ON_A_SERIES,
        key("s", "group", "s", "Group by one label after another, or by subject", "group"),
        key("i", "zoom(-1)", "i o", "Zoom the sparklines in or out", "zoom"),
        key("o", "zoom(1)", "", ""),
        key("p,space", "pause", "p", "Pause or resume", "pause"),
        key("escape", "app.back", "esc", "Back to the series", "back"),
        *MOVES,
    ]

    def __init__(self, link: Link) -> None:
        super().__init__(link, lambda entry: entry.id)
        self.incident: Incident | None = None
        self.severities: dict[str, str | None] = {}
        """By subject, that of the AnomalyIncident which the shipped rules would have firing."""
        self.by: str | None = None
        self.zoom: int | None = None
        """None fits the sparklines to the onsets."""

    def pick_of(self, row: Entry) -> Pick:
        return pick_of((row.member or row.group.members[0]).series)

    @property
    def _cells(self) -> int:
        width = self.app.size.width
        return 40 if width >= WIDER else 30 if width >= WIDE else 20

    def _scale(self) -> tuple[float, int]:
        """The step that most of the affected series have, and how many of them a cell holds."""
        affected = self.incident.affected if self.incident else []
        queries = [self.link.query(each.series.query) for each in affected]
        step = median([query.step for query in queries if query] or [60])
        if self.zoom or not (self.incident and affected):
            return step, self.zoom or 1
        lasted = self.incident.now - median(each.onset for each in affected)
        fitting = (zoom for zoom in ZOOMS if zoom * step * self._cells >= 1.5 * lasted)
        return step, min(next(fitting, ZOOMS[-1]), USUALLY_KEPT // self._cells)

    def questions(self) -> list[Question[Any]]:
        step, zoom = self._scale()
        resolution = min(step * zoom, LONGEST_SPAN // self._cells)
        params: dict[str, float] = {"span": resolution * self._cells, "cells": self._cells}
        if health := self.link.health:
            # Named here, so that all shards give the same cells.
            samples = [query.last_sample or 0 for query in health.queries if not query.warning]
            params["end"] = (
                math.ceil((max(samples, default=0) or health.now) / resolution) * resolution
            )
        return [Question(Incident, "incident", params)]

    def accept(self, question: Question[Any], answer: Incident | Signals | Failure) -> None:
        if isinstance(answer, Failure):
            self.failure = answer
            return
        if isinstance(answer, Signals):
            signals = answer.subjects.items()
            self.severities = {name: subjects.severity(own, answer.until) for name, own in signals}
        else:
            self.incident = answer
            self.received(answer.now)
            if named := grouping.worst_subjects(answer)[:MAX_SUBJECTS]:
                self.link.fetcher.ask(self, Question(Signals, "signals", {"subject": named}))
            else:
                self.severities = {}
            if question not in self.questions():
                self.ask()
        if self.incident:
            self._regroup(self.incident)

    def _regroup(self, incident: Incident) -> None:
        groups = grouping.groups(incident, self.by)
        groups.sort(key=lambda group: _RANKS[self.severities.get(group.subject)])
        self.take_all([Entry(group, each) for group in groups for each in (None, *group.members)])

    def body(self, width: int, height: int) -> list[Line]:
        room = self.share(height - 4, self.window.total)
        if (incident := self.incident) is None:
            return self.waiting(width, height)
        if not incident.affected:
            advice = "Press 2 for past episodes, and w on one for what else moved then."
            judged = sum(query.series.get("ok", 0) for query in self.link.queries)
            advice = f"{judged:,} of {incident.tracked:,} series are ok. {advice}"
            return notice("Nothing is anomalous or missing", advice, width, height)
        entries = [entry for entry in self.window.visible() if entry]
        cells = {e.id: self._row(e.member, incident, width) for e in entries if e.member}
        table = _table(list(cells.values()), incident.timeline.cells, width)
        members = [entry for entry in entries if entry.member]
        for entry, name in zip(
            members, names(list(map(self._named, members)), table.rest), strict=True
        ):
            cells[entry.id]["SERIES"] = name
        lines = []
        for place, entry in enumerate(entries, self.window.top):
            selected = place == self.window.cursor
            if entry.member:
                lines.append(table.row(cells[entry.id], selected, self.is_marked(entry)))
            else:
                lines.append(
                    pointed(fit(self._heading(entry.group, incident), width - 2), selected)
                )
        span = incident.timeline.cells * incident.timeline.resolution
        axis = timeline.ends(f"{duration(span)} ago", "now", incident.timeline.cells)
        above = [self._summary(incident, width), table.heading("ONSET", {"RECENT": axis})]
        return [*above, *pad(lines, room), *self.selection(self._story(incident), width)]

    def _named(self, entry: Entry) -> Pick:
        """Without the labels that its group's heading shows."""
        pick = self.pick_of(entry)
        labels = {k: v for k, v in pick.labels.items() if not entry.group.implies(k, v)}
        return pick._replace(labels=labels)

    def _story(self, incident: Incident) -> Line:
        if (entry := self.window.selected) is None:
            return []
        series = (entry.member or entry.group.members[0]).series
        story = marks.story(series.verdict, incident.now, self.link.zone, series.alert)
        if series.verdict.expected is None:
            return story
        usual = self.link.unit(series.query).show(series.verdict.expected)
        return join([story, [("usually ", "muted"), (usual, "")]])

    def _summary(self, incident: Incident, width: int) -> Line:
        shown = len(incident.affected)
        worst = f", the {shown:,} worst shown" if shown < incident.total else ""
        left = [(f" {incident.total:,} of {incident.tracked:,} series affected{worst}", "bold")]
        if firing := sum(map(bool, self.severities.values())):
            left.insert(0, (f" {counted(firing, 'incident')},", "bad bold"))
        usual = "subject" if any(e.series.subject for e in incident.affected) else "shared labels"
        by = (f"by {self.by} ", "warn bold") if self.by else (f"by {usual} ", "muted")
        return spread(left, clip([by], width // 3), width)

    def _heading(self, group: grouping.Group, incident: Incident) -> Line:
        labels = {name: value for name, _, value in (p.partition("=") for p in group.places)}
        title = restyle([(group.subject, "")] if group.subject else pairs(labels), "bold")
        began = f"first {age(group.members[0].onset, incident.now)} ago"
        change = next((each.change for each in group.members if each.change), "")
        size = f"{len(group.members):,} series"
        return join(
            [
                title or [("Others", "bold")],
                self._alert(group),
                [(f"{size}, {began}", "muted")],
                [(change, "warn")] if change else [],
            ]
        )

    def _alert(self, group: grouping.Group) -> Line:
        if group.subject not in self.severities:
            return []
        if severity := self.severities[group.subject]:
            style = marks.ALERTS["critical" if severity == "critical" else "firing"]
            return [(f"incident: {severity}", style)]
        return [("no incident", "muted")]

    def _row(self, member: Affected, incident: Incident, width: int) -> Cells:
        series, verdict = member.series, member.series.verdict
        unit = self.link.unit(series.query)
        value, expected = marks.reading(unit, verdict.value, verdict.lower, verdict.upper, digits=3)
        symbol, style = marks.sign(verdict)
        ink, band = "warn" if verdict.missing else "bad", (verdict.lower, verdict.upper)
        there = verdict.state != "stale"
        return {
            "ONSET": [
                (f"{symbol} ", style),
                (moment(member.onset, incident.now, self.link.zone), ""),
            ],
            "ALERT": marks.alert(series.alert),
            "VALUE": marks.value(verdict, value),
            "EXPECTED": [(expected, "muted")],
            "SCORE": marks.score(verdict.score if there else None, provisional=verdict.provisional),
            "RECENT": timeline.spark(
                series.recent, incident.timeline, member.onset, ink=ink, band=band
            ),
            "REASON": [(verdict.reason, "")],
        }

    def action_open(self) -> None:
        entry = self.window.selected
        if entry and not entry.member and len(entry.group.members) > 1:
            members = entry.group.members[:MAX_MARKED]
            self.navigator.side_by_side([pick_of(each.series) for each in members])
        else:
            super().action_open()

    def action_event(self) -> None:
        if entry := self.window.selected:
            is_subject = not entry.member and bool(entry.group.subject)
            self.navigator.new_event(self.pick_of(entry), whole_subject=is_subject)

    def action_group(self) -> None:
        if self.incident:
            choices = [None, *grouping.label_names(self.incident)]
            place = choices.index(self.by) if self.by in choices else 0
            self.by = choices[(place + 1) % len(choices)]
            self._regroup(self.incident)
            self.redraw()

    def action_zoom(self, sign: int) -> None:
        zoom = self._scale()[1]
        further = [each for each in ZOOMS if (each - zoom) * sign > 0]
        self.zoom = min(further, key=lambda each: abs(each - zoom), default=zoom)
        self.ask()


def _table(rows: list[Cells], cells: int, width: int) -> Table:
    columns = [
        Column("ONSET", 10, whole=True),
        Column("ALERT", 8),
        Column("SERIES"),
        numbers("VALUE"),
        *([numbers("EXPECTED"), numbers("SCORE")] if width >= WIDE else []),
        Column("RECENT", cells),
        *([Column("REASON", 21, optional=True)] if width >= WIDER else []),
    ]
    return Table(columns, rows, width, gap=2 if width >= WIDE else 1)
