"""Joins the episodes of a subject into incidents."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from exporter.alerting.incidents import WatchedSeries, on_subject
from exporter.alerting.signals import INCIDENT_WEIGHT, LASTING_AFTER
from exporter.alerting.simulation import Conditions
from exporter.alerting.timing import (
    MISSING,
    SEVERE,
    SEVERE_AFTER,
    SEVERE_SCORE,
    SUSTAINED,
    Severity,
)
from exporter.iterables import group_by
from exporter.live.snapshot import Snapshot
from exporter.pages.model import Incident, Signal
from exporter.pages.selection import BRIEF, is_brief
from exporter.scoring.episodes import NO_DETECTOR, Episode
from exporter.serving.incidents.focus import Focus
from exporter.window import Window

_MOST_SEVERE_FIRST: tuple[Severity, ...] = "critical", "warning"


class Entry(NamedTuple):
    snapshot: Snapshot
    episode: Episode


def logged(snapshot: Snapshot) -> list[Episode]:
    with snapshot.tracker.lock:
        return snapshot.tracker.all_episodes()


def everywhere(snapshots: Iterable[Snapshot], window: Window) -> list[Incident]:
    """The incidents in a range that have raised an alert or soon may, the newest first."""
    lasting = (Entry(s, e) for s in snapshots for e in logged(s) if not is_brief(e))
    by_focus = group_by(lasting, lambda entry: Focus.of(entry.episode.series))
    found = [
        describe(focus, group)
        for focus, entries in by_focus.items()
        for group in _groups(entries)
        if window.meets(*_extent(group)) and (_severity(group) or _is_building(group))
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


def _is_building(group: list[Entry]) -> bool:
    return any(e.open and e.end - e.start >= BRIEF for _, e in group)


def _severity(group: list[Entry]) -> Severity | None:
    """An estimate, since the log has only each episode's length and its highest score."""
    lasting: set[str] = set()
    may_page = is_ticket = False
    for snapshot, episode in group:
        length, is_missing = episode.end - episode.start, episode.detector == NO_DETECTOR
        if episode.peak_score > SEVERE_SCORE and length >= SEVERE_AFTER + SEVERE.wait:
            return "critical"
        if length >= LASTING_AFTER:
            lasting.add(snapshot.query.name)
            may_page |= snapshot.query.may_be_critical and not is_missing
        is_ticket |= length >= (MISSING if is_missing else SUSTAINED).wait
    if len(lasting) >= INCIDENT_WEIGHT:
        return "critical" if may_page else "warning"
    return "warning" if is_ticket else None


def regraded(incident: Incident, signals: Sequence[Signal]) -> Incident:
    """The incident with its severity raised, if the shipped rules would on these scores.

    They also count signals that are only near their band's edge, of which the log knows nothing.
    """
    watched = []
    for signal in signals:
        for line in signal.lines:
            rows = incident.surroundings(signal.query.step).crop(line.rows)
            conditions = Conditions(signal.query).add(rows["timestamp"], rows["score"])
            watched.append(
                WatchedSeries("", "", incident.subject, signal.name, conditions, incident.end)
            )
    raised = [each.alert for each in on_subject(watched)] if watched else []
    found = {incident.severity} | {a.severity for a in raised if incident.window.meets(*a.span)}
    return replace(incident, severity=next((s for s in _MOST_SEVERE_FIRST if s in found), None))
