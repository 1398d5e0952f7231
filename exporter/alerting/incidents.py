"""What the shipped rules and routing would do with a whole system's series."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from detectors.verdicts import Floats
from exporter.alerting import signals, spans
from exporter.alerting.signals import Level
from exporter.alerting.simulation import Conditions, widespread
from exporter.alerting.spans import Span
from exporter.alerting.timing import INCIDENT, MINOR_INCIDENT, WIDESPREAD_SERIES, Alert

Key = TypeVar("Key", bound=Hashable)


@dataclass(frozen=True, eq=False)
class Watched:
    """One series as one detector scored it or, with no detector, as it was missing or forecast."""

    series: str
    detector: str
    subject: str
    signal: str
    """Series of one subject that share this are one signal."""
    conditions: Conditions
    until: float
    """The end of the range."""

    @property
    def in_trouble(self) -> list[Span]:
        return spans.union(self.conditions.in_episode, self.conditions.missing)


@dataclass(frozen=True)
class Raised:
    alert: Alert
    subject: str
    about: Sequence[Watched]
    """An alert's one series or, in order of onset, those in trouble during an alert on many."""
    is_on_series: bool
    notifies: bool = True
    """False if the shipped routing holds it back for as long as it fires."""


def raise_all(watched: Sequence[Watched]) -> list[Raised]:
    """Every alert, in the order in which they fire."""
    raised = []
    for subject, members in _by(watched, lambda each: each.subject).items():
        if subject:
            raised += on_subject(members)
        else:
            raised += [
                Raised(alert, "", [each], is_on_series=True)
                for each in members
                for alert in each.conditions.alerts(each.until)
            ]
    for members in _by(watched, lambda each: each.conditions.query.name).values():
        raised += _on_query(members)
    return sorted(raised, key=lambda each: each.alert.start)


def on_subject(members: Sequence[Watched]) -> list[Raised]:
    """The incidents of one subject's series, and the alerts that they do not replace."""
    subject, until = members[0].subject, max(each.until for each in members)
    together, may_page = _evidence(members)
    critical = spans.union(may_page, *(each.conditions.critical() for each in members))
    in_trouble = spans.union(*(each.in_trouble for each in members))

    pages = INCIDENT.alerts(critical, until, prolonged_by=in_trouble)
    paging = [alert.span for alert in pages]
    tickets = MINOR_INCIDENT.alerts(
        spans.without(together, paging), until, prolonged_by=spans.without(in_trouble, paging)
    )
    firing = spans.union(paging, (alert.span for alert in tickets))

    def notifies(alert: Alert) -> bool:
        is_minor = alert.severity == "warning" and alert.name != INCIDENT.name
        return bool(spans.without([alert.span], firing if is_minor else paging))

    raised = [Raised(alert, subject, _during(alert, members), False) for alert in pages]
    raised += [Raised(a, subject, _during(a, members), False, notifies(a)) for a in tickets]
    for each in members:
        own = each.conditions.warnings(each.until, held_back=firing)
        own += each.conditions.forecasts(each.until)
        raised += [Raised(alert, subject, [each], True, notifies(alert)) for alert in own]
    return raised


def _evidence(members: Sequence[Watched]) -> tuple[list[Span], list[Span]]:
    """While the signals went wrong together, and while one of those might page as well."""
    by_signal = _by(members, lambda each: each.signal)
    if len(by_signal) < signals.INCIDENT_SIGNALS:
        return [], []
    sets = [own for each in members for own in each.conditions.evidence.values()]
    sets += [each.conditions.scored for each in members]
    changes = np.unique([time for own in sets for span in own for time in span])
    weight, wrong, known, may_page = np.zeros((4, len(changes)))
    for own in by_signal.values():
        weights, levels = _highest(own, changes)
        weight += weights
        wrong += levels >= Level.WRONG
        may_page += levels == Level.MAY_PAGE
        scored = [span for each in own for span in each.conditions.scored]
        known += (spans.count_at(changes, scored) > 0) | (weights > 0)
    together = signals.are_together(weight, wrong, known)
    return spans.where(together, changes), spans.where(together & (may_page > 0), changes)


def _highest(series: Sequence[Watched], times: Floats) -> Floats:
    """Two rows: a signal's weight and its level at each time."""
    joined: dict[tuple[float, int], list[Span]] = {}
    for each in series:
        for evidence, own in each.conditions.evidence.items():
            joined.setdefault(evidence, []).extend(own)
    highest = np.zeros((2, len(times)))
    for evidence, own in joined.items():
        highest = np.maximum(highest, np.outer(evidence, spans.count_at(times, own) > 0))
    return highest


def _on_query(members: Sequence[Watched]) -> list[Raised]:
    """AnomalyWidespread. Trouble in only a few subjects is left to their incidents."""
    by_signal = _by((each for each in members if each.subject), lambda e: (e.subject, e.signal))
    troubled = [
        span for own in by_signal.values() for span in spans.union(*(e.in_trouble for e in own))
    ]
    changes = np.unique(troubled)
    count = spans.count_at(changes, troubled)
    in_few = spans.where((count > 0) & (count < WIDESPREAD_SERIES), changes)
    until = max(each.until for each in members)
    return [
        Raised(alert, "", _during(alert, own), is_on_series=False)
        for own in _by(members, lambda each: each.detector).values()
        for alert in widespread([each.conditions for each in own], until, held_back=in_few)
    ]


def _during(alert: Alert, members: Sequence[Watched]) -> list[Watched]:
    onsets = {}
    for each in members:
        for start, stop in reversed(each.in_trouble):
            if start <= alert.end and stop > alert.pending_since:
                onsets[each] = start
    return sorted(onsets, key=onsets.__getitem__)


def _by(watched: Iterable[Watched], key: Callable[[Watched], Key]) -> dict[Key, list[Watched]]:
    groups: dict[Key, list[Watched]] = {}
    for each in watched:
        groups.setdefault(key(each), []).append(each)
    return groups
