"""The head of the summary: each incident with its signals, and each series that was running out."""

from collections.abc import Sequence
from datetime import tzinfo

from rich.console import Console
from rich.text import Text

from exporter.alerting.incidents import RaisedAlert
from exporter.alerting.timing import RUNNING_OUT, Alert
from exporter.backtest.outputs.alert_tables import lasts, most_severe
from exporter.backtest.outputs.tables import moment, print_indented
from exporter.backtest.replay.alerts import Alerts
from exporter.scoring import wording
from exporter.text import counted, printable

MAX_SIGNALS = 6


def show(console: Console, alerts: Alerts, top: int, zone: tzinfo) -> None:
    """Print the incidents and what was running out, if any series has a subject or a limit."""
    if any(each.subject for each in alerts.source):
        _incidents(console, alerts, top, zone)
    if alerts.forecast_traces:
        _running_out(console, alerts, top, zone)


def _incidents(console: Console, alerts: Alerts, top: int, zone: tzinfo) -> None:
    _heading(console, "Incidents", alerts.incidents, top)
    for incident in most_severe(alerts.incidents, top):
        _headline(console, incident.alert, incident.subject, zone)
        if change := alerts.change_before(incident):
            print_indented(console, " " * 9, change)
        symptoms = alerts.symptoms(incident)
        for onset, text in symptoms[:MAX_SIGNALS]:
            print_indented(console, f"  {moment(onset, zone)[-8:-3]}  ", text)
        if (more := len(symptoms) - MAX_SIGNALS) > 0:
            print_indented(console, " " * 9, f"and {counted(more, 'more signal')}")


def _running_out(console: Console, alerts: Alerts, top: int, zone: tzinfo) -> None:
    raised = [each for each in alerts.raised if each.alert.name == RUNNING_OUT.name]
    _heading(console, "Running out", raised, top)
    for each in most_severe(raised, top):
        trace = alerts.forecast_traces[each.about[0]]
        _headline(console, each.alert, each.subject, zone)
        reading = trace.readings[each.alert.pending_since]
        state = wording.running_out(*reading, trace.conditions.query)
        print_indented(console, "  ", f"{trace.series} was {state}")


def _heading(console: Console, kind: str, raised: Sequence[RaisedAlert], top: int) -> None:
    critical = sum(each.alert.severity == "critical" for each in raised)
    title = f"{kind}: {critical:,} critical, {counted(len(raised) - critical, 'warning')}"
    if len(raised) > top:
        title += f"; the worst {top} (see --top)"
    console.print()
    console.print(Text(title, "bold"))


def _headline(console: Console, alert: Alert, subject: str, zone: tzinfo) -> None:
    colour = "red" if alert.severity == "critical" else "yellow"
    console.print(
        Text.assemble(
            f"{moment(alert.start, zone)}  ",
            (f"{alert.severity:8}", colour),
            f"  {lasts(alert):>6}  ",
            (printable(subject), "bold"),
        )
    )
