"""What reaches a person: the shipped rules' alerts, on real series with and without faults.

python -m benchmarks.alerts --data DIR
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import click
import numpy as np

import detectors
from benchmarks.baselines import zscore
from benchmarks.datasets import Series, load
from benchmarks.drills import Drill, as_rate, lay_over, on_grid
from benchmarks.measuring import print_table
from detectors.durations import DAY, MINUTE, Duration
from detectors.verdicts import Floats
from exporter.alerting.simulation import Conditions
from exporter.alerting.timing import Alert
from exporter.backtest.replay.accuracy import INCIDENT_GAP, INCIDENT_GRACE, spans
from exporter.config.schema import Query

Scorer = Callable[[Floats, Floats, float], Floats]
"""Takes timestamps, values and the step, and gives scores. It never sees a label or a name."""

SETS = ("aiops", "asd", "vms")
MONTH = 30 * DAY
LONG_INCIDENT = 15 * MINUTE
SAME_ALERT = 30 * MINUTE
"""An alert that fires again within this time is counted once."""


@dataclass(frozen=True)
class Figures:
    """docs/accuracy.md defines each."""

    alerted: float
    worst_kind: float
    covered: float
    cleared: float
    outages_critical: float
    long_incidents_alerted: float
    false_alerts: float
    false_criticals: float


@dataclass(frozen=True)
class Trial:
    """A set made ready once, to be scored many times."""

    drills: list[Drill]
    untouched: list[Series]

    @classmethod
    def of(cls, dataset: list[Series]) -> "Trial":
        drills = [drill for series in dataset for drill in lay_over(series)]
        gridded = map(on_grid, dataset)
        return cls(drills, [replace(s, values=as_rate(s.values, s.step)) for s in gridded])

    def measure(self, scorer: Scorer) -> Figures:
        alerted, critical, covered, cleared = np.transpose([_run(d, scorer) for d in self.drills])
        kinds = np.array([drill.kind for drill in self.drills])
        long, caught, false, false_critical, months = np.sum(
            [_watch(series, scorer) for series in self.untouched], axis=0
        )
        return Figures(
            alerted=alerted.mean(),
            worst_kind=min(alerted[kinds == kind].mean() for kind in set(kinds)),
            covered=covered.mean(),
            cleared=cleared.mean(),
            outages_critical=critical[kinds == "outage"].mean(),
            long_incidents_alerted=caught / long if long else math.nan,
            false_alerts=false / months,
            false_criticals=false_critical / months,
        )


def scores_of(name: str, timestamps: Floats, values: Floats, step: float) -> Floats:
    return detectors.create(name, step=step).update(timestamps, values).score


def zscore_flags(timestamps: Floats, values: Floats, step: float, sigmas: float) -> Floats:
    """A recording rule's flags, as scores that warn and never reach critical."""
    scores, known = np.full(len(values), np.nan), np.isfinite(values)
    scores[known] = 2.0 * zscore(timestamps[known], values[known], step, sigmas)
    return scores


def _conditions(timestamps: Floats, scores: Floats, step: float) -> Conditions:
    query = Query(name="benchmark", expr="benchmark", step=Duration(step))
    scored = np.isfinite(scores)
    return Conditions(query).add(timestamps[scored], scores[scored])


def _run(drill: Drill, scorer: Scorer) -> tuple[bool, bool, float, bool]:
    """Whether it alerted, and critically; how much of it was flagged; and whether that ended."""
    scores = scorer(drill.timestamps, drill.values, drill.step)
    near = drill.timestamps >= drill.start - 30 * MINUTE
    seen = _conditions(drill.timestamps[near], scores[near], drill.step)
    during = [a for a in seen.alerts() if drill.start < a.end and a.start < drill.end + 5 * MINUTE]

    def flagged(start: float, stop: float) -> float:
        overlaps = (min(last, stop) - max(first, start) for first, last in seen.in_episode)
        return sum(max(overlap, 0) for overlap in overlaps) / (stop - start)

    return (
        bool(during),
        any(alert.severity == "critical" for alert in during),
        flagged(drill.full + 10 * MINUTE, drill.end),
        flagged(drill.end + 20 * MINUTE, drill.end + 80 * MINUTE) == 0,
    )


def _watch(series: Series, scorer: Scorer) -> tuple[int, int, int, int, float]:
    """Long incidents, those of them that alerted, other alerts, other criticals, and months."""
    times, step = series.timestamps, series.step
    alerts = _conditions(times, scorer(times, series.values, step), step).alerts()
    scored_from, grace = times[series.first_scored], INCIDENT_GRACE * step
    incidents = [(times[a], times[b] + step) for a, b in spans(series.labels, INCIDENT_GAP)]
    long = [(a, b) for a, b in incidents if a >= scored_from and b - a >= LONG_INCIDENT]
    caught = sum(any(a < x.end and x.start < b + grace for x in alerts) for a, b in long)

    def count_false(chosen: Iterable[Alert]) -> int:
        return sum(
            start >= scored_from
            and not any(a < end and start - grace < b + grace for a, b in incidents)
            for start, end in spells(chosen)
        )

    critical = (alert for alert in alerts if alert.severity == "critical")
    months = np.isfinite(series.values[series.first_scored :]).sum() * step / MONTH
    return len(long), caught, count_false(alerts), count_false(critical), months


def spells(alerts: Iterable[Alert]) -> list[tuple[float, float]]:
    spells: list[tuple[float, float]] = []
    for alert in alerts:
        if spells and alert.start <= spells[-1][1] + SAME_ALERT:
            spells[-1] = spells[-1][0], max(spells[-1][1], alert.end)
        else:
            spells.append((alert.start, alert.end))
    return spells


@click.command()
@click.option("--data", required=True, type=click.Path(exists=True, path_type=Path))
@click.option("--detector", "names", multiple=True, type=click.Choice(detectors.names()))
@click.option("--set", "sets", multiple=True, type=click.Choice(SETS), default=SETS)
def main(data: Path, names: list[str], sets: list[str]) -> None:
    """Measure `auto`, or the detectors named, beside a z-score. Each choice may be repeated."""
    scorers: dict[str, Scorer] = {name: partial(scores_of, name) for name in names or ["auto"]}
    scorers["z-score 3 sigma"] = partial(zscore_flags, sigmas=3.0)
    columns = [name.replace("_", " ").capitalize() for name in Figures.__annotations__]
    for name in sets:
        trial = Trial.of(load(data / name))
        rows = (
            [label, *(f"{figure:.2f}" for figure in vars(trial.measure(scorer)).values())]
            for label, scorer in scorers.items()
        )
        print_table([f"{name}, {len(trial.drills):,} drills", *columns], rows)


if __name__ == "__main__":
    main()
