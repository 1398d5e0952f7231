"""`--report`: the alerts of a replay, joined into incidents and drawn in one HTML file."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo
from typing import BinaryIO, Literal, NamedTuple

from detectors.durations import WEEK
from detectors.verdicts import Row
from exporter.alerting.incidents import RaisedAlert, WatchedSeries
from exporter.alerting.timing import RUNNING_OUT
from exporter.backtest.outputs.spool import Spool
from exporter.backtest.replay.alerts import Alerts
from exporter.backtest.replay.traces import Trace
from exporter.events.occurrences import Occurrence
from exporter.iterables import group_by
from exporter.pages import render
from exporter.pages.model import Incident, Line, Report, Sent, Signal, Story
from exporter.pages.selection import is_brief, nearby_events, overlapping_incidents, worst_series
from exporter.scoring.episodes import Episode
from exporter.window import Window

MAX_STORIES = 1000
"""Incidents that are drawn. Beyond that the worst are, and the rest are listed."""


class _Focus(NamedTuple):
    """What an incident is about."""

    kind: Literal["subject", "series", "query", "limit"]
    name: str


@dataclass(frozen=True, eq=False)
class _AlertGroup:
    """Alerts on one subject that overlap, and the episodes behind them."""

    incident: Incident
    raised: list[RaisedAlert]
    members: list[WatchedSeries]
    episodes: dict[WatchedSeries, list[Episode]]


def write(
    file: BinaryIO,
    alerts: Alerts,
    spool: Spool,
    zone: tzinfo,
    notes: Sequence[str],
) -> None:
    traces = [each for each in alerts.source.values() if isinstance(each, Trace)]
    window = Window(min(t.span[0] for t in traces), max(t.span[1] for t in traces))
    alert_groups = sorted(_alert_groups(alerts), key=lambda group: group.incident.start)
    drawn = set(sorted(alert_groups, key=lambda group: _rank(group.incident))[:MAX_STORIES])
    incidents = [
        replace(group.incident, link=f"#incident-{number}") if group in drawn else group.incident
        for number, group in enumerate(alert_groups, 1)
    ]
    listed = list(zip(alert_groups, incidents, strict=True))
    sent = [Sent(each.alert, incident) for group, incident in listed for each in group.raised]
    builder = _StoryBuilder(alerts, spool, incidents, window)
    report = Report(
        window=window,
        series=len({trace.series for trace in traces}),
        incidents=incidents,
        sent=sorted(sent, key=lambda each: each.alert.start),
        stories=(builder.story(group, incident) for group, incident in listed if group in drawn),
    )
    file.writelines(render.report(report, zone, notes))


def _rank(incident: Incident) -> tuple[bool, float]:
    return incident.severity != "critical", incident.start - incident.end


def _alert_groups(alerts: Alerts) -> Iterator[_AlertGroup]:
    """An alert with no subject is about its series or, if it has none, about its query."""
    members: dict[_Focus, list[WatchedSeries]] = {}
    for each in alerts.source:
        own = _Focus("subject", each.subject) if each.subject else _Focus("series", each.series)
        for focus in own, _Focus("query", each.conditions.query.name), _Focus("limit", each.series):
            members.setdefault(focus, []).append(each)
    groups: dict[_Focus, list[list[RaisedAlert]]] = {}
    for raised in sorted(alerts.raised, key=lambda each: each.alert.pending_since):
        if raised.notifies and raised.about:
            runs = groups.setdefault(_focus(raised), [])
            if runs and raised.alert.pending_since <= max(each.alert.end for each in runs[-1]):
                runs[-1].append(raised)
            else:
                runs.append([raised])
    for focus, runs in groups.items():
        yield from (_alert_group(focus, run, members.get(focus, []), alerts) for run in runs)


def _focus(raised: RaisedAlert) -> _Focus:
    """Running out stands apart, since it lasts for days and would swallow other incidents."""
    first = raised.about[0]
    if raised.alert.name == RUNNING_OUT.name:
        return _Focus("limit", first.series)
    if raised.subject:
        return _Focus("subject", raised.subject)
    if raised.is_on_series:
        return _Focus("series", first.series)
    return _Focus("query", first.conditions.query.name)


def _alert_group(
    focus: _Focus, raised: list[RaisedAlert], members: list[WatchedSeries], alerts: Alerts
) -> _AlertGroup:
    span = Window(raised[0].alert.pending_since, max(each.alert.end for each in raised))
    scored = [] if focus.kind == "limit" else members
    during = [(each, episode) for each in scored for episode in alerts.episodes(each, *span)]
    during = [pair for pair in during if not is_brief(pair[1])] or during
    during.sort(key=lambda pair: pair[1].start)
    episodes: dict[WatchedSeries, list[Episode]] = {}
    for watched, episode in during:
        episodes.setdefault(watched, []).append(episode)
    signals = list(dict.fromkeys(watched.signal for watched in episodes))
    incident = Incident(
        subject=focus.name,
        start=min((episode.start for _, episode in during), default=span.start),
        end=max((episode.end for _, episode in during), default=span.end),
        open=any(e.open for _, e in during) if during else any(r.alert.open for r in raised),
        severity="critical" if any(r.alert.severity == "critical" for r in raised) else "warning",
        signals=signals or [raised[0].alert.name],
    )
    return _AlertGroup(incident, raised, members, episodes)


@dataclass(frozen=True)
class _StoryBuilder:
    alerts: Alerts
    spool: Spool
    incidents: Sequence[Incident]
    window: Window

    def story(self, group: _AlertGroup, incident: Incident) -> Story:
        step = max(each.conditions.query.step for each in group.raised[0].about)
        start, end = incident.surroundings(step)
        window = Window(max(start, self.window.start), min(end, self.window.end))
        present = (
            m for m in group.members if m in group.episodes or _was_scored(m, incident.window)
        )
        by_signal = group_by(present, lambda each: each.signal)
        events = (
            event
            for event in self.alerts.occurrences
            if window.meets(event.start, event.end) and self._touches(event, group.members)
        )
        return Story(
            subject=incident.subject,
            window=window,
            incident=incident,
            signals=[self._signal(own, group, window) for own in by_signal.values()],
            events=nearby_events(events, window, incident.start),
            alerts=[each.alert for each in group.raised],
            others=overlapping_incidents(incident, self.incidents),
        )

    def _touches(self, event: Occurrence, members: list[WatchedSeries]) -> bool:
        sources = (self.alerts.source[each] for each in members)
        return any(event.touches(each.query, dict(each.about.labels)) for each in sources)

    def _signal(self, members: list[WatchedSeries], group: _AlertGroup, window: Window) -> Signal:
        by_series = group_by(members, lambda each: each.series)
        episodes = {
            series: [episode for each in own for episode in group.episodes.get(each, [])]
            for series, own in by_series.items()
        }
        labels = [self.alerts.source[each].about.labels for each in members]
        shared = set.intersection(*(set(each.items()) for each in labels))
        lines = []
        for series in worst_series(episodes):
            own = self.alerts.source[by_series[series][0]].about.labels.items()
            name = ", ".join(f"{key}={value}" for key, value in own if (key, value) not in shared)
            lines.append(self._line(name, by_series[series], episodes[series], window))
        return Signal(
            name=members[0].signal,
            query=members[0].conditions.query,
            lines=lines,
            episodes=[episode for own in episodes.values() for episode in own],
            affected=sum(map(bool, episodes.values())),
            size=len(episodes),
        )

    def _line(
        self, name: str, own: list[WatchedSeries], episodes: list[Episode], span: Window
    ) -> Line:
        """As the detector with the highest score judged it."""
        worst = max(episodes, key=lambda episode: episode.peak_score, default=None)
        traces = [each for each in map(self.alerts.source.get, own) if isinstance(each, Trace)]
        if not traces:
            return Line(name, episodes, Row.zeros(0), Row.zeros(0))
        trace = next((t for t in traces if worst and t.detector == worst.detector), traces[0])
        last_week = self.spool.read(trace, Window(span.start - WEEK, span.end - WEEK))
        last_week["timestamp"] += WEEK
        return Line(name, episodes, self.spool.read(trace, span), last_week)


def _was_scored(watched: WatchedSeries, window: Window) -> bool:
    """Or was until just before, as a series that has gone missing."""
    start = window.start - watched.conditions.query.stale_seconds
    return any(Window(start, window.end).meets(*span) for span in watched.conditions.scored)
