"""The head of the summary: each incident, with its signals in order of onset."""

from datetime import tzinfo

from rich.console import Console
from rich.text import Text

from exporter.backtest.diagnostics import counted
from exporter.backtest.outputs.alert_tables import gravest, lasts
from exporter.backtest.outputs.tables import moment, print_indented
from exporter.backtest.replay.alerts import Alerts
from exporter.logs import printable

MOST_SIGNALS = 6


def show(console: Console, alerts: Alerts, top: int, zone: tzinfo) -> None:
    """Nothing, if no series has a subject."""
    if not any(each.subject for each in alerts.source):
        return
    incidents = alerts.incidents
    critical = sum(each.alert.severity == "critical" for each in incidents)
    title = f"Incidents: {critical:,} critical, {counted(len(incidents) - critical, 'warning')}"
    if len(incidents) > top:
        title += f"; the gravest {top} (see --top)"
    console.print()
    console.print(Text(title, "bold"))
    for incident in gravest(incidents, top):
        alert, symptoms = incident.alert, alerts.symptoms(incident)
        colour = "red" if alert.severity == "critical" else "yellow"
        console.print(
            Text.assemble(
                f"{moment(alert.start, zone)}  ",
                (f"{alert.severity:8}", colour),
                f"  {lasts(alert):>6}  ",
                (printable(incident.subject), "bold"),
            )
        )
        for onset, text in symptoms[:MOST_SIGNALS]:
            print_indented(console, f"  {moment(onset, zone)[-8:-3]}  ", text)
        if (more := len(symptoms) - MOST_SIGNALS) > 0:
            print_indented(console, " " * 9, f"and {counted(more, 'more signal')}")
