"""Chooses which of many series, events and incidents a page shows."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeVar

from detectors.durations import MINUTE
from exporter.event_text import NewEvent
from exporter.events.occurrences import Occurrence
from exporter.iterables import group_by
from exporter.pages.model import Incident
from exporter.scoring.episodes import Episode
from exporter.window import Window

MAX_LINES = 6
"""Series in one signal's chart."""
MAX_EVENTS = 8
MAX_LANES = 16
"""Rows of a timeline."""
BRIEF = 2 * MINUTE
"""Shorter episodes are so common that they would chain unrelated incidents together."""
K = TypeVar("K")


def is_brief(episode: Episode) -> bool:
    return not episode.open and episode.end - episode.start < BRIEF


def worst_series(episodes: Mapping[K, Sequence[Episode]]) -> list[K]:
    """The series to draw: by their highest score, then by how long they were in trouble."""

    def gravity(series: K) -> tuple[float, float]:
        own = episodes[series]
        peak = max((episode.peak_score for episode in own), default=-1.0)
        return peak, sum(episode.end - episode.start for episode in own)

    return sorted(episodes, key=gravity, reverse=True)[:MAX_LINES]


def nearby_events(
    occurrences: Iterable[Occurrence], window: Window, onset: float
) -> list[Occurrence]:
    """The events in a range that are nearest to an onset. An accepted change is only a moment."""
    found = {
        (each.title, each.start): each
        for each in occurrences
        if window.meets(each.start, each.start if each.event.kind == "accept" else each.end)
    }
    return sorted(found.values(), key=lambda each: abs(each.start - onset))[:MAX_EVENTS]


def suggested_events(incident: Incident, match: str) -> list[NewEvent]:
    """The events that say it was intended, or that it was real. `match` selects its series."""
    name, start, end = incident.subject[:100], incident.start, incident.end + 1
    real = NewEvent(f"incident of {name}", "incident", match, start, end)
    # The level at its `start` becomes normal, so that is when the change has had its full effect.
    intended = NewEvent(f"new normal of {name}", "accept", match, incident.end)
    return [intended, real] if incident.open else [real]


def overlapping_incidents(incident: Incident, everything: Sequence[Incident]) -> list[Incident]:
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
    if len(rows) > MAX_LANES:
        rest = rows[MAX_LANES - 1 :]
        rows[MAX_LANES - 1 :] = [(f"{len(rest):,} others", [i for _, own in rest for i in own])]
    return rows
