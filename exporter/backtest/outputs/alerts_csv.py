"""The alerts as CSV."""

from collections.abc import Iterable
from typing import BinaryIO

from exporter.alerting.incidents import RaisedAlert
from exporter.backtest.outputs.verdicts_csv import cell

COLUMNS = ("alert", "severity", "subject", "series", "start", "end", "notifies")


def write(file: BinaryIO, alerts: Iterable[RaisedAlert]) -> None:
    file.write(",".join(COLUMNS).encode() + b"\n")
    for raised in alerts:
        alert, series = raised.alert, raised.about[0].series if raised.is_on_series else ""
        times = (f"{time:.3f}".removesuffix(".000") for time in (alert.start, alert.end))
        notifies = "true" if raised.notifies else "false"
        row = alert.name, alert.severity, cell(raised.subject), cell(series), *times, notifies
        file.write(",".join(row).encode(errors="backslashreplace") + b"\n")
