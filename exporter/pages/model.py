"""All that a page is drawn from. The sidecar and a backtest each fill it in their own way."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from detectors.verdicts import Rows
from exporter.alerting.timing import Alert, Severity
from exporter.config.schema import Query
from exporter.event_text import NewEvent
from exporter.events.occurrences import Occurrence
from exporter.scoring.episodes import Episode
from exporter.window import Window

MAX_CHARTS = 20
"""Charts drawn for one incident."""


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
    """Up to MAX_LINES of the series, the worst first."""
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
    suggested_events: Sequence[NewEvent] = ()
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
