"""Who is woken: the pages of whole machines, against their real, labelled incidents.

python -m benchmarks.pages --data DIR
"""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import click
import numpy as np

from benchmarks.alerts import LONG_INCIDENT, MONTH, Scorer, scores_of, spells, zscore_flags
from benchmarks.datasets import Series, load
from benchmarks.drills import as_rate, on_grid
from benchmarks.measuring import print_table
from detectors.durations import MINUTE, Duration
from detectors.verdicts import Floats
from exporter.alerting import spans
from exporter.alerting.incidents import WatchedSeries, simulate_alerts
from exporter.alerting.simulation import Conditions
from exporter.alerting.timing import Alert
from exporter.backtest.replay import accuracy as labelled
from exporter.config.schema import Query
from exporter.config.values import Subject

SETS = ("asd", "vms", "fleet")
_METRIC = re.compile(r"^m\d+_|(__m\d+|_[a-z]+)\.csv\.gz$")
Machine = list[Series]
"""One series for each of its metrics."""


def machines(dataset: Iterable[Series]) -> list[Machine]:
    """Smoothed as rate() would. A file's name is its machine's and its metric's, such as m04."""
    found: dict[str, Machine] = {}
    for series in map(on_grid, dataset):
        smoothed = replace(series, values=as_rate(series.values, series.step))
        found.setdefault(_METRIC.sub("", series.name), []).append(smoothed)
    return list(found.values())


def notifications(machine: Machine, scorer: Scorer, subject: str) -> list[Alert]:
    """With each metric as a query."""
    watched = []
    for series in machine:
        known = np.isfinite(series.values)
        scores = scorer(series.timestamps, series.values, series.step)
        step = Duration(series.step)
        query = Query(name=series.name, expr="metric", step=step, subject=Subject(subject))
        seen = Conditions(query).add(series.timestamps[known], scores[known])
        watched.append(WatchedSeries(series.name, "", subject, series.name, seen, seen.newest))
    return [each.alert for each in simulate_alerts(watched) if each.notifies]


@dataclass
class Tally:
    incidents: int = 0
    delays: list[float] = field(default_factory=list)
    """For each incident that paged."""
    alerts: list[int] = field(default_factory=list)
    """Likewise, of any severity."""
    false_pages: int = 0
    months: float = 0.0

    def add(self, machine: Machine, alerts: list[Alert]) -> None:
        times, step = machine[0].timestamps, machine[0].step
        begin, grace = times[machine[0].first_scored], labelled.INCIDENT_GRACE * step
        marked = [s.timestamps[s.labels] for s in machine]
        rows = labelled.spans(np.isin(times, np.concatenate(marked)), labelled.INCIDENT_GAP)
        incidents = [(times[first], times[last] + step) for first, last in rows]
        for start, stop in incidents:
            if start >= begin and stop - start >= LONG_INCIDENT:
                self.incidents += 1
                during = [a for a in alerts if a.start < stop + grace and a.end >= start]
                if pages := [a.start for a in during if a.severity == "critical"]:
                    self.delays.append(max(min(pages) - start, 0))
                    self.alerts.append(len(during))
        excused = spans.union((start, stop + 2 * grace) for start, stop in incidents)
        for spell in spells(a for a in alerts if a.severity == "critical"):
            self.false_pages += spell[0] >= begin and not spans.overlap([spell], excused)
        self.months += (times[-1] + step - begin) / MONTH

    def cells(self) -> list[str]:
        delay = np.median(self.delays) / MINUTE if self.delays else math.nan
        alerts = np.mean(self.alerts) if self.alerts else math.nan
        paged = f"{len(self.delays)} of {self.incidents}"
        return [paged, f"{delay:.0f}", f"{alerts:.1f}", f"{self.false_pages / self.months:.2f}"]


def _paging_zscore(timestamps: Floats, values: Floats, step: float) -> Floats:
    """The usual recording rule, routed to a pager."""
    return 2 * zscore_flags(timestamps, values, step, sigmas=3.0)


@click.command()
@click.option("--data", required=True, type=click.Path(exists=True, path_type=Path))
@click.option("--set", "sets", multiple=True, default=SETS, help="A folder; may be repeated.")
def main(data: Path, sets: list[str]) -> None:
    """Measure `auto` with each machine as a subject, beside the same series one at a time."""
    auto = partial(scores_of, "auto")
    ways = {
        "auto, with subjects": (auto, "machine"),
        "auto, series by series": (auto, ""),
        "z-score 3 sigma": (_paging_zscore, ""),
    }
    columns = ["Paged", "Median minutes", "Alerts for each", "False pages a machine-month"]
    for name in sets:
        fleet, rows = machines(load(data / name)), []
        for label, (scorer, subject) in ways.items():
            tally = Tally()
            for machine in fleet:
                tally.add(machine, notifications(machine, scorer, subject))
            rows.append([label, *tally.cells()])
        print_table([f"{name}, {len(fleet)} machines", *columns], rows)


if __name__ == "__main__":
    main()
