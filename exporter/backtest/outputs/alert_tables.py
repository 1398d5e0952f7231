"""The part of the summary that lists the alerts on series, and counts them."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import tzinfo

from detectors.durations import WEEK, Duration
from exporter.alerting import spans
from exporter.alerting.incidents import RaisedAlert
from exporter.alerting.simulation import merge
from exporter.alerting.timing import WIDESPREAD, Alert
from exporter.backtest.outputs.tables import Cells, Table, cut, figure, moment
from exporter.backtest.replay.alerts import Alerts
from exporter.backtest.replay.traces import Trace
from exporter.iterables import group_by


def each_alert(alerts: Alerts, top: int, zone: tzinfo, *, with_series: bool) -> Table:
    found = _of_detectors(alerts)
    rows: list[Cells] = [
        [
            moment(each.alert.start, zone),
            lasts(each.alert),
            *[_name(each)] * with_series,
            each.about[0].detector,
            each.alert.name,
            each.alert.severity,
        ]
        for each in most_severe(found, top)
    ]
    headers = ["Fires", "Lasts", *["Series"] * with_series, "Detector", "Alert", "Severity"]
    return Table(f"Alerts{cut('worst', top, len(found))}", headers, rows)


def totals(alerts: Alerts, traces: Sequence[Trace]) -> Table:
    groups = group_by(traces, lambda trace: (trace.query.name, trace.detector))
    fired: dict[tuple[str, str], list[Alert]] = {key: [] for key in groups}
    for each in _of_detectors(alerts):
        fired[each.about[0].conditions.query.name, each.about[0].detector].append(each.alert)
    with_query = len({query for query, _ in groups}) > 1
    rows: list[Cells] = []
    for (query, detector), own in fired.items():
        critical = sum(alert.severity == "critical" for alert in own)
        weeks = _weeks_scored(groups[query, detector])
        rates = [figure(count / weeks if weeks else None) for count in (len(own), critical)]
        rows.append([*[query] * with_query, detector, f"{len(own):,}", f"{critical:,}", *rates])
    counts = ["Alerts", "Critical", "Alerts a week", "Critical a week"]
    title = "Alert totals" + ", incidents apart" * bool(alerts.incidents)
    return Table(title, [*["Query"] * with_query, "Detector", *counts], rows)


def most_severe(raised: Sequence[RaisedAlert], top: int) -> list[RaisedAlert]:
    """In order of time. If there are too many, the critical ones are kept, and then the longest."""
    ranked = sorted(raised, key=lambda e: (e.alert.severity != "critical", -_length(e.alert)))
    return sorted(ranked[:top], key=lambda each: each.alert.start)


def lasts(alert: Alert) -> str:
    return str(Duration(_length(alert))) + "+" * alert.open


def _of_detectors(alerts: Alerts) -> list[RaisedAlert]:
    """The alerts that one detector raises on one query. Those that overlap on a series are one."""
    sent = (e for e in alerts.raised if e.is_on_series and e.about[0].detector and e.notifies)
    by_series = group_by(sent, lambda each: each.about[0])
    return [each for each in alerts.raised if each.alert.name == WIDESPREAD.name] + [
        replace(own[0], alert=alert)
        for own in by_series.values()
        for alert in merge(each.alert for each in own)
    ]


def _name(raised: RaisedAlert) -> str:
    first = raised.about[0]
    return first.series if raised.is_on_series else f"many of {first.conditions.query.name}"


def _weeks_scored(group: Sequence[Trace]) -> float:
    """The time in which any of the series had a score."""
    scored = (spans.overlap(t.conditions.scored, [(0, t.span[1] + t.step)]) for t in group)
    return sum(stop - start for start, stop in spans.union(*scored)) / WEEK


def _length(alert: Alert) -> float:
    return round(alert.end - alert.start)
