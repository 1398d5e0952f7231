"""Joins the episodes of a subject into incidents."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from exporter.alerting.timing import MISSING, SEVERE, SEVERE_SCORE, SUSTAINED, Severity
from exporter.live.snapshot import Snapshot
from exporter.pages.model import Incident, Window
from exporter.scoring.episodes import NO_DETECTOR, Episode
from exporter.serving.incidents.focus import Focus

BRIEF = 120.0
"""Seconds. Shorter episodes are so common that they would chain unrelated incidents together."""


class Entry(NamedTuple):
    snapshot: Snapshot
    episode: Episode


def logged(snapshot: Snapshot) -> list[Episode]:
    """A query's log, and the open episodes that it no longer has room for."""
    tracker = snapshot.tracker
    with tracker.lock:
        still_open = [episode for runner in tracker.runners for episode in runner.open.values()]
        return list(dict.fromkeys([*tracker.log, *still_open, *tracker.missing.open.values()]))


def is_brief(episode: Episode) -> bool:
    return not episode.open and episode.end - episode.start < BRIEF


def everywhere(snapshots: Iterable[Snapshot], window: Window) -> list[Incident]:
    """The incidents in a range that have raised an alert, the newest first."""
    by_focus: dict[Focus, list[Entry]] = {}
    for snapshot in snapshots:
        for episode in logged(snapshot):
            if not is_brief(episode):
                by_focus.setdefault(Focus.of(episode.series), []).append(Entry(snapshot, episode))
    found = [
        describe(focus, group)
        for focus, entries in by_focus.items()
        for group in _groups(entries)
        if window.meets(*_extent(group)) and _severity(group)
    ]
    return sorted(found, key=lambda incident: -incident.start)


def around(entries: list[Entry], at: float | None) -> list[Entry]:
    """The episodes of the incident at a time, or of the latest. A brief one is a last resort."""
    for candidates in [e for e in entries if not is_brief(e.episode)], entries:
        groups = list(_groups(candidates))
        if at is not None:
            near = Window(at - SUSTAINED.wait, at + SUSTAINED.wait)
            groups = [group for group in groups if near.meets(*_extent(group))]
            groups.sort(key=lambda group: -_distance(_extent(group), at))
        if groups:
            return groups[-1]
    return []


def describe(focus: Focus, group: list[Entry]) -> Incident:
    start, end = _extent(group)
    return Incident(
        subject=focus.title(group[0].snapshot, group[0].episode.series),
        start=start,
        end=end,
        open=any(episode.open for _, episode in group),
        severity=_severity(group),
        signals=list(dict.fromkeys(snapshot.query.name for snapshot, _ in group)),
        link=focus.link(start),
    )


def _groups(entries: list[Entry]) -> Iterator[list[Entry]]:
    """Oldest first. Episodes belong together if an alert would have kept firing between them."""
    group: list[Entry] = []
    end = 0.0
    for entry in sorted(entries, key=lambda entry: entry.episode.start):
        if group and entry.episode.start > end + entry.snapshot.query.hold + SUSTAINED.keep_firing:
            yield group
            group = []
        group.append(entry)
        end = max(end, entry.episode.end)
    if group:
        yield group


def _extent(group: list[Entry]) -> Window:
    return Window(group[0].episode.start, max(episode.end for _, episode in group))


def _distance(window: Window, time: float) -> float:
    return max(window.start - time, time - window.end, 0)


def _severity(group: list[Entry]) -> Severity | None:
    found: Severity | None = None
    for _, episode in group:
        length = episode.end - episode.start
        if episode.peak_score > SEVERE_SCORE and length >= SEVERE.wait:
            return "critical"
        if length >= (MISSING if episode.detector == NO_DETECTOR else SUSTAINED).wait:
            found = "warning"
    return found
