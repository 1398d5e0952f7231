"""All that a page is drawn from. The sidecar and a backtest each fill it in their own way."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from detectors.durations import MINUTE
from detectors.verdicts import Rows
from exporter.alerting.timing import Alert, Severity
from exporter.config.schema import Query
from exporter.event_text import NewEvent
from exporter.events.occurrences import Occurrence
from exporter.iterables import group_by
from exporter.scoring.episodes import Episode

MOST_LINES = 6
"""Series in one signal's chart."""
MOST_CHARTS = 20
"""Of one incident."""
MOST_EVENTS = 8
MOST_LANES = 16
"""Rows of a timeline."""
BRIEF = 2 * MINUTE
"""Shorter episodes are so common that they would chain unrelated incidents together."""
K = TypeVar("K")


class Window(NamedTuple):
    """A range of time, with both its ends."""

    start: float
    end: float

    def meets(self, start: float, end: float) -> bool:
        return start <= self.end and end >= self.start

    def crop(self, rows: Rows) -> Rows:
        times = rows["timestamp"]
        return rows[np.searchsorted(times, self.start) : np.searchsorted(times, self.end, "right")]


@dataclass(frozen=True)
class Incident:
    """One spell in which a subject was in trouble."""

    subject: str
    start: float
    end: float
    open: bool
    severity: Severity | None
    """None if it has been too brief to raise an alert."""
    signals: Sequence[str]
    """The names of the affected queries, in order of onset."""
    link: str = ""

    @property
    def window(self) -> Window:
        return Window(self.start, self.end)

    def surroundings(self, step: float) -> Window:
        """What its charts cover: enough of the time before and after to show what is normal."""
        length = self.end - self.start
        return Window(self.start - max(length, 45 * step), self.end + max(length / 2, 20 * step))


@dataclass(frozen=True)
class Line:
    """One series, as one detector judged it."""

    name: str
    """What tells it from the signal's other series. It may be empty."""
    episodes: Sequence[Episode]
    """Those that are part of the incident."""
    rows: Rows
    last_week: Rows
    """Its samples of a week before, moved forward by that much."""
    link: str = ""


@dataclass(frozen=True)
class Signal:
    """A subject's series of one query."""

    name: str
    query: Query
    lines: Sequence[Line]
    """Up to MOST_LINES of the series, the gravest first."""
    episodes: Sequence[Episode]
    """Those of all the series that are part of the incident."""
    affected: int
    size: int
    """How many series there are, affected or not."""
    among_peers: bool = False
    """Whether they are only compared with each other, so that all may move and none be flagged."""

    @property
    def onset(self) -> float:
        return min(episode.start for episode in self.episodes)


@dataclass(frozen=True)
class Story:
    """A subject around one time."""

    subject: str
    window: Window
    """The time axis of every chart."""
    incident: Incident | None
    signals: Sequence[Signal]
    events: Sequence[Occurrence] = ()
    alerts: Sequence[Alert] = ()
    """Those that were sent, where that is known."""
    others: Sequence[Incident] = ()
    """What else went wrong at that time."""
    offers: Sequence[NewEvent] = ()
    """Events that the reader may want to add to the config."""

    @property
    def affected(self) -> list[Signal]:
        return sorted((each for each in self.signals if each.episodes), key=lambda s: s.onset)


class Sent(NamedTuple):
    alert: Alert
    incident: Incident


@dataclass(frozen=True)
class Report:
    """A backtest."""

    window: Window
    series: int
    incidents: Sequence[Incident]
    sent: Sequence[Sent]
    stories: Iterable[Story]
    """Made one at a time, as the report is written."""


def is_brief(episode: Episode) -> bool:
    return not episode.open and episode.end - episode.start < BRIEF


def gravest(episodes: Mapping[K, Sequence[Episode]]) -> list[K]:
    """The series to draw: by their highest score, then by how long they were in trouble."""

    def gravity(series: K) -> tuple[float, float]:
        own = episodes[series]
        peak = max((episode.peak_score for episode in own), default=-1.0)
        return peak, sum(episode.end - episode.start for episode in own)

    return sorted(episodes, key=gravity, reverse=True)[:MOST_LINES]


def nearby(occurrences: Iterable[Occurrence], window: Window, onset: float) -> list[Occurrence]:
    """The events in a range that are nearest to an onset. An accepted change is only a moment."""
    found = {
        (each.title, each.start): each
        for each in occurrences
        if window.meets(each.start, each.start if each.event.kind == "accept" else each.end)
    }
    return sorted(found.values(), key=lambda each: abs(each.start - onset))[:MOST_EVENTS]


def offers(incident: Incident, match: str) -> list[NewEvent]:
    """The events that say it was intended, or that it was real. `match` selects its series."""
    name, start, end = incident.subject[:100], incident.start, incident.end + 1
    real = NewEvent(f"incident of {name}", "incident", match, start, end)
    # The level at its `start` becomes normal, so that is when the change has had its full effect.
    intended = NewEvent(f"new normal of {name}", "accept", match, incident.end)
    return [intended, real] if incident.open else [real]


def alongside(incident: Incident, everything: Sequence[Incident]) -> list[Incident]:
    """The other subjects' incidents that overlap this one, the nearest in onset first."""
    start, end = incident.window
    overlapping = (other for other in everything if other.start <= end and other.end >= start)
    others = (other for other in overlapping if other.subject != incident.subject)
    return sorted(others, key=lambda other: abs(other.start - incident.start))


def lanes(incidents: Sequence[Incident]) -> list[tuple[str, list[Incident]]]:
    """A timeline's rows: the subjects with the most critical incidents first, and then the rest."""
    rows = sorted(
        group_by(incidents, lambda incident: incident.subject).items(),
        key=lambda row: (-sum(each.severity == "critical" for each in row[1]), -len(row[1])),
    )
    if len(rows) > MOST_LANES:
        rest = rows[MOST_LANES - 1 :]
        rows[MOST_LANES - 1 :] = [(f"{len(rest):,} others", [i for _, own in rest for i in own])]
    return rows
