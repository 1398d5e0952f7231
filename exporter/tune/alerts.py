"""The alerts of the past: how a policy changes them, how they count, and which have to stay.

One subject's incident rests on several queries, so each policy is tried among all the others.
"""

import math
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from exporter.alerting.incidents import RaisedAlert, WatchedSeries, simulate_alerts
from exporter.alerting.simulation import merge
from exporter.alerting.timing import Alert
from exporter.config.schema import Query
from exporter.events.occurrences import Occurrence
from exporter.iterables import group_by
from exporter.scoring.episodes import NO_DETECTOR
from exporter.scoring.labels import Series
from exporter.tune.history import History

TOGETHER = 300
"""Seconds within which alerts begin together, or two steps if that is longer."""
LATER = 120
"""Seconds by which an alert that has to stay may come later, or one step if that is longer."""


class Topic(NamedTuple):
    """A subject, or else one detector's view of a series or of a whole query."""

    subject: str
    series: Series | None = None
    detector: str = ""


@dataclass(frozen=True)
class MergedAlert:
    """The alerts on one topic that overlap, which count as one."""

    topic: Topic
    alert: Alert

    def survives_in(self, later: Iterable["MergedAlert"]) -> bool:
        return any(e.topic == self.topic and _stands_for(e.alert, self.alert) for e in later)


class PastAlerts:
    """Every query's history, under the policies that have been chosen so far."""

    def __init__(self, histories: Sequence[History], incidents: Sequence[Occurrence]) -> None:
        self._histories = {history.query.name: history for history in histories}
        self._series = {id: each for history in histories for id, each in history.series.items()}
        self._incidents = incidents
        self._watched = {each.query.name: each.watched(each.query) for each in histories}
        untuned = simulate_alerts([each for own in self._watched.values() for each in own])
        self._troubled = {raised.subject for raised in untuned} - {""}
        self._to_keep = list(filter(self._must_keep, _first_of_each_overlap(untuned)))

    def adopt(self, query: Query) -> None:
        self._watched[query.name] = self._histories[query.name].watched(query)

    def raised(self, query: Query) -> list[RaisedAlert]:
        """The alerts that a query's policy bears on. Some are on its subjects' other series."""
        subjects = self._subjects(query)
        watched = self._histories[query.name].watched(query)
        for name, others in self._watched.items() if subjects else ():
            watched += [each for each in others if each.subject in subjects and name != query.name]
        return [each for each in simulate_alerts(watched) if each.notifies]

    def merged(self, query: Query, raised: Sequence[RaisedAlert]) -> list[MergedAlert]:
        """Those in which the query's scores took part, oldest first. An incident event is one."""
        own = (each for each in raised if any(_is_scored_by(query, w) for w in each.about))
        groups = group_by(own, lambda each: self._declared(each) or self._topic(each))
        found = []
        for key, members in groups.items():
            alerts = merge(each.alert for each in members)
            if isinstance(key, int):
                alerts = merge(replace(alert, end=alerts[-1].end) for alert in alerts)
            found += [MergedAlert(self._topic(members[0]), alert) for alert in alerts]
        return sorted(found, key=lambda each: each.alert.start)

    def lost(self, query: Query, raised: Sequence[RaisedAlert]) -> list[MergedAlert]:
        """The alerts that have to stay, and are gone from these, less severe or late."""
        subjects, later = self._subjects(query), max(LATER, query.step)
        return [
            MergedAlert(self._topic(old), old.alert)
            for old in self._to_keep
            if old.subject in subjects or any(_is_scored_by(query, each) for each in old.about)
            if not any(
                _identity(new) == _identity(old)
                and _stands_for(new.alert, old.alert)
                and new.alert.start <= old.alert.start + later
                for new in raised
            )
        ]

    def _subjects(self, query: Query) -> set[str]:
        """The query's subjects that had any alert. A stricter policy raises none on the others."""
        return self._troubled & {each.subject for each in self._watched[query.name]}

    def _must_keep(self, raised: RaisedAlert) -> bool:
        """A page is taken to be real if the config says what may page, or if it was an outage."""

        def makes_it_real(watched: WatchedSeries) -> bool:
            query, alert = watched.conditions.query, raised.alert
            if query.subject or query.critical_deviation.least:
                return True
            history = self._histories[query.name]
            return history.had_outage(watched, (alert.pending_since, alert.end))

        is_page = raised.alert.severity == "critical"
        return bool(self._declared(raised)) or (is_page and any(map(makes_it_real, raised.about)))

    def _declared(self, raised: RaisedAlert) -> int:
        """The number, from 1, of the `incident` event that an alert lies in, or else 0."""
        for number, incident in enumerate(self._incidents, 1):
            if incident.start <= raised.alert.end and raised.alert.pending_since <= incident.end:
                series = [(w.conditions.query, self._series[w.series].labels) for w in raised.about]
                if any(incident.touches(query, labels) for query, labels in series):
                    return number
        return 0

    def _topic(self, raised: RaisedAlert) -> Topic:
        if raised.subject:
            return Topic(raised.subject)
        first = raised.about[0]
        return Topic(
            "", self._series[first.series] if raised.is_on_series else None, first.detector
        )


def together(alerts: Sequence[MergedAlert], step: float) -> list[list[MergedAlert]]:
    """Groups of alerts that began together. Each counts as one, whatever they are about."""
    groups: list[list[MergedAlert]] = []
    for merged in sorted(alerts, key=lambda each: each.alert.pending_since):
        since = merged.alert.pending_since
        if not groups or since - groups[-1][0].alert.pending_since > max(TOGETHER, 2 * step):
            groups.append([])
        groups[-1].append(merged)
    return groups


def _first_of_each_overlap(raised: Sequence[RaisedAlert]) -> Iterator[RaisedAlert]:
    """Of alerts that overlap, only the first and the first critical one tell anybody news."""
    ends: dict[Hashable, float] = {}
    paged: set[Hashable] = set()
    for each in (each for each in raised if each.notifies):
        identity, alert = _identity(each), each.alert
        if is_new := alert.start > ends.get(identity, -math.inf):
            paged.discard(identity)
        if is_new or (alert.severity == "critical" and identity not in paged):
            yield each
        if alert.severity == "critical":
            paged.add(identity)
        ends[identity] = max(alert.end, ends.get(identity, -math.inf))


def _is_scored_by(query: Query, watched: WatchedSeries) -> bool:
    """Whether the query's policy bears on it. An absence does not depend on the policy."""
    return watched.conditions.query.name == query.name and watched.detector != NO_DETECTOR


def _identity(raised: RaisedAlert) -> tuple[str, ...]:
    """A key that stays the same for an alert under any policy."""
    if raised.is_on_series:
        return raised.about[0].series, raised.about[0].detector
    return raised.subject, "" if raised.subject else raised.about[0].conditions.query.name


def _stands_for(new: Alert, old: Alert) -> bool:
    as_severe = new.severity == "critical" or old.severity == "warning"
    return as_severe and new.pending_since <= old.end and old.pending_since <= new.end
