"""The part of the summary that lists the series that went missing."""

from datetime import tzinfo

from detectors.durations import Duration
from exporter.backtest.outputs.tables import NOTHING, Cells, Table, cut, moment
from exporter.backtest.replay.absences import Absence
from exporter.backtest.replay.alerts import Alerts


def each_absence(alerts: Alerts, top: int, zone: tzinfo) -> Table:
    absences = {key: each for key, each in alerts.source.items() if isinstance(each, Absence)}
    fired = {
        each.about[0]: [each.alert.name, moment(each.alert.start, zone)]
        for each in reversed(alerts.raised)
        if each.is_on_series
    }
    longest = sorted(absences.items(), key=lambda item: -item[1].length)[:top]
    rows: list[Cells] = [
        [
            moment(absence.episode.start, zone),
            str(Duration(absence.length)) + "+" * absence.episode.open,
            absence.series,
            *fired.get(watched, [NOTHING] * 2),
        ]
        for watched, absence in sorted(longest, key=lambda item: item[1].episode.start)
    ]
    title = f"Missing series{cut('longest', top, len(absences))}"
    return Table(title, ["Start", "Lasts", "Series", "Alert", "Fires"], rows)
