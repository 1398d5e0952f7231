"""What the shipped rules and routing would do with a whole system's series."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from exporter.alerting import spans, subjects
from exporter.alerting.simulation import Conditions, widespread
from exporter.alerting.spans import Span
from exporter.alerting.timing import INCIDENT, WIDESPREAD_SERIES, Alert
from exporter.iterables import group_by


@dataclass(frozen=True, eq=False)
class WatchedSeries:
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
        return self.conditions.in_trouble


@dataclass(frozen=True)
class RaisedAlert:
    alert: Alert
    subject: str
    about: Sequence[WatchedSeries]
    """An alert's one series or, in order of onset, those in trouble during an alert on many."""
    is_on_series: bool
    notifies: bool = True
    """False if the shipped routing holds it back for as long as it fires."""


def simulate_alerts(watched: Sequence[WatchedSeries]) -> list[RaisedAlert]:
    """Every alert, in the order in which they fire."""
    raised = []
    for subject, members in group_by(watched, lambda each: each.subject).items():
        if subject:
            raised += on_subject(members)
        else:
            raised += [
                RaisedAlert(alert, "", [each], is_on_series=True)
                for each in members
                for alert in each.conditions.alerts(each.until)
            ]
    for members in group_by(watched, lambda each: each.conditions.query.name).values():
        raised += _on_query(members)
    return sorted(raised, key=lambda each: each.alert.start)


def on_subject(members: Sequence[WatchedSeries]) -> list[RaisedAlert]:
    """The incidents of one subject's series, and the alerts that they do not replace."""
    subject, until = members[0].subject, max(each.until for each in members)
    parts = [each.conditions.as_signal(each.signal) for each in members]
    pages, tickets = subjects.incidents(parts, until)
    paging = [alert.span for alert in pages]
    firing = spans.union(paging, (alert.span for alert in tickets))

    def notifies(alert: Alert) -> bool:
        is_minor = alert.severity == "warning" and alert.name != INCIDENT.name
        return bool(spans.without([alert.span], firing if is_minor else paging))

    raised = [RaisedAlert(alert, subject, _during(alert, members), False) for alert in pages]
    raised += [RaisedAlert(a, subject, _during(a, members), False, notifies(a)) for a in tickets]
    for each in members:
        own = each.conditions.warnings(each.until, held_back=firing)
        own += each.conditions.forecasts(each.until)
        raised += [RaisedAlert(alert, subject, [each], True, notifies(alert)) for alert in own]
    return raised


def _on_query(members: Sequence[WatchedSeries]) -> list[RaisedAlert]:
    """AnomalyWidespread. Trouble in only a few subjects is left to their incidents."""
    by_signal = group_by(
        (each for each in members if each.subject), lambda e: (e.subject, e.signal)
    )
    troubled = [
        span for own in by_signal.values() for span in spans.union(*(e.in_trouble for e in own))
    ]
    changes = np.unique(troubled)
    count = spans.count_at(changes, troubled)
    in_few = spans.where((count > 0) & (count < WIDESPREAD_SERIES), changes)
    until = max(each.until for each in members)
    return [
        RaisedAlert(alert, "", _during(alert, own), is_on_series=False)
        for own in group_by(members, lambda each: each.detector).values()
        for alert in widespread([each.conditions for each in own], until, held_back=in_few)
    ]


def _during(alert: Alert, members: Sequence[WatchedSeries]) -> list[WatchedSeries]:
    onsets = {}
    for each in members:
        for start, stop in reversed(each.in_trouble):
            if start <= alert.end and stop > alert.pending_since:
                onsets[each] = start
    return sorted(onsets, key=onsets.__getitem__)
