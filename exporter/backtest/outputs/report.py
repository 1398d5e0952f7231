"""The summary on the terminal."""

import math
from collections.abc import Iterator, Sequence
from datetime import tzinfo

from rich.console import Console
from rich.text import Text

from detectors.durations import Duration
from detectors.groups import TOO_FEW, GroupDetector
from exporter.backtest.diagnostics import Notes, listed
from exporter.backtest.outputs import alert_tables, event_table, incident_list, missing_table
from exporter.backtest.outputs.tables import NOTHING, Cells, Table, cut, figure, moment
from exporter.backtest.replay.accuracy import INCIDENT_GRACE, Accuracy
from exporter.backtest.replay.alerts import Alerts
from exporter.backtest.replay.traces import Trace, by_series, episodes_per_week
from exporter.iterables import group_by
from exporter.text import counted


def warn(traces: Sequence[Trace], notes: Notes, *, offline: bool) -> None:
    """Explain the figures that would mislead."""
    for name, own in _by_detector(traces).items():
        if silent := [trace for trace in own if not trace.scored]:
            needs = f"it learns from about {counted(silent[0].model.warmup, 'sample')} first"
            cause = "too few samples" if offline else needs
            if isinstance(silent[0].model, GroupDetector):
                cause = TOO_FEW if silent[0].too_few_peers else needs
            notes.warn(f"{name} scored nothing of {listed([t.series for t in silent])}: {cause}")
        lag = max((trace.model.lag for trace in own if trace.graded), default=0)
        if lag > INCIDENT_GRACE and not offline:
            notes.warn(
                f"{name} flags a sample {lag} steps after it, and so misses short incidents: "
                f"one counts as caught up to {INCIDENT_GRACE} steps after its end"
            )


def show(console: Console, traces: Sequence[Trace], alerts: Alerts, top: int, zone: tzinfo) -> None:
    """What would have reached a person comes first, and then what the detectors flagged."""
    series, detectors = by_series(traces), _by_detector(traces)
    start, end = min(t.span[0] for t in traces), max(t.span[1] for t in traces)
    steps = [str(Duration(step)) for step in sorted({trace.step for trace in traces})]
    what = series[0][0].series if len(series) == 1 else f"{len(series):,} series"
    when = f"from {moment(start, zone)} to {moment(end, zone)} {zone}"
    console.print(Text.assemble((what, "bold"), f" {when}, every {listed(steps)}"))
    incident_list.show(console, alerts, top, zone)
    # On a whole system, lists of episodes would push the incidents off the screen.
    is_system = len({trace.query.name for trace in traces if trace.about.subject}) > 1
    flagged = [
        _episodes(traces, top, zone, with_series=len(series) > 1),
        _series(series, list(detectors), top),
    ]
    tables = [
        event_table.each_event(alerts.occurrences, traces, top, zone),
        alert_tables.each_alert(alerts, top, zone, with_series=len(series) > 1),
        missing_table.each_absence(alerts, top, zone),
        *([] if is_system else flagged),
        _totals(detectors, several=len(series) > 1),
        alert_tables.totals(alerts, traces),
        _accuracy(detectors),
    ]
    for table in tables:
        table.show(console)


def _episodes(traces: Sequence[Trace], top: int, zone: tzinfo, *, with_series: bool) -> Table:
    found = [(trace, episode) for trace in traces for episode in trace.episodes]
    # Each detector's strongest in turn, since one method's scores may dwarf another's.
    ranked = [
        (rank, *pair)
        for own in _by_detector(traces).values()
        for rank, pair in enumerate(
            sorted(((t, e) for t in own for e in t.episodes), key=lambda p: -p[1].peak_score)
        )
    ]
    shown = sorted(sorted(ranked, key=lambda item: item[0])[:top], key=lambda item: item[2].start)
    rows: list[Cells] = [
        [
            moment(episode.start, zone),
            str(Duration(episode.end - episode.start + trace.step)),
            *[trace.series] * with_series,
            trace.detector,
            figure(episode.peak_score),
            f"{episode.peak_value:.6g}",
            episode.reason,
        ]
        for _, trace, episode in shown
    ]
    headers = ["Start", "Lasts", *["Series"] * with_series, "Detector", "Score", "Value", "Reason"]
    return Table(f"Episodes{cut('strongest', top, len(found))}", headers, rows)


def _series(series: list[list[Trace]], detectors: list[str], top: int) -> Table:
    rows: list[Cells] = []
    for traces in series[:top] if len(series) > 1 else ():
        cells = {
            trace.detector: f"{len(trace.episodes):,} ({figure(episodes_per_week([trace]))})"
            for trace in traces
            if trace.scored
        }
        rows.append([traces[0].series, *(cells.get(name, NOTHING) for name in detectors)])
    title = f"Episodes (and per week) by series{cut('busiest', top, len(series))}"
    return Table(title, ["Series", *detectors], rows)


def _totals(detectors: dict[str, list[Trace]], *, several: bool) -> Table:
    rows: list[Cells] = [
        [
            name,
            f"{sum(trace.samples for trace in traces):,}",
            f"{sum(trace.scored for trace in traces):,}",
            f"{sum(trace.flagged for trace in traces):,}",
            f"{sum(len(trace.episodes) for trace in traces):,}",
            figure(episodes_per_week(traces)),
        ]
        for name, traces in detectors.items()
    ]
    rate = "Per week and series" if several else "Per week"
    return Table("Totals", ["Detector", "Samples", "Scored", "Flagged", "Episodes", rate], rows)


def _accuracy(detectors: dict[str, list[Trace]]) -> Table:
    rows: list[Cells] = [
        [
            name,
            f"{total.caught:,} of {total.incidents:,}",
            f"{total.false_alarms:,}",
            *(f"{share:.3f}" for share in (total.precision, total.recall, total.f1)),
            NOTHING if math.isnan(total.median_delay) else str(Duration(total.median_delay)),
        ]
        for name, total in _graded(detectors)
    ]
    headers = ["Detector", "Caught", "False alarms", "Precision", "Recall", "F1", "Median delay"]
    return Table("Labelled incidents", headers, rows)


def _graded(detectors: dict[str, list[Trace]]) -> Iterator[tuple[str, Accuracy]]:
    for name, traces in detectors.items():
        total = Accuracy()
        for trace in traces:
            if trace.graded:
                total.add(*trace.graded, trace.step)
        if total.weeks:
            yield name, total


def _by_detector(traces: Sequence[Trace]) -> dict[str, list[Trace]]:
    return group_by(traces, lambda trace: trace.detector)
