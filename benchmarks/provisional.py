"""Whether provisional scores alert more falsely than full ones, on public series.

python -m benchmarks.provisional --data DIR
"""

import copy
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import click
import numpy as np

import detectors
from benchmarks.alerts import SETS
from benchmarks.datasets import Series, load
from benchmarks.drills import as_rate
from benchmarks.measuring import print_table
from detectors.base import Detector
from detectors.durations import DAY, HOUR, MINUTE, Duration
from detectors.verdicts import Floats, Indices, Rows, blank_rows
from exporter.alerting.simulation import alerts
from exporter.config.schema import Query
from exporter.live import provisional
from exporter.live.usual_ranges import Range, excuse, stretches

FIRST_START, LAST_START, START_EVERY = 14 * DAY, 45 * DAY, 7 * HOUR + 20 * MINUTE
WATCHED = 30 * MINUTE
"""After each start. Few replays take longer."""
MODELS = ("Full", "Provisional", "Recent history alone")
HEADINGS = "Set", "Starts", "Model", "False alerts", "Critical", "Outages alerted", "As critical"


def judge(detector: Detector, timestamps: Floats, values: Floats) -> Rows:
    rows = blank_rows(timestamps, values)
    detector.judge_rows(rows, 0, len(rows))
    return rows


def rows_fetched(timestamps: Floats, step: float, now: float) -> tuple[Indices, Indices]:
    """The samples from which the exporter would take this hour's range, and the last day's."""
    found = []
    for start, end, finest_step in stretches(now):
        rows = np.arange(*np.searchsorted(timestamps, (start, end)))
        found.append(rows[rows % max(round(finest_step / step), 1) == 0])
    return np.concatenate(found[1:]), found[0]


def starts(series: Series) -> Iterator[tuple[bool, list[Rows]]]:
    """At each start far from a label, each model's rows: as they were, and with an outage."""
    timestamps, places = np.unique(series.timestamps, return_index=True)
    values = as_rate(series.values[places], series.step)
    labelled = series.timestamps[series.labels]
    full, learned = detectors.create("auto", series.step), 0
    end = min(timestamps[0] + LAST_START, timestamps[-1] - WATCHED)
    for now in np.arange(timestamps[0] + FIRST_START, end, START_EVERY):
        edges = now - provisional.history(series.step), now, now + WATCHED
        first, start, stop = np.searchsorted(timestamps, edges)
        pasts = [values[rows] for rows in rows_fetched(timestamps, series.step, now)]
        if start == stop or not all(map(len, pasts)) or (np.abs(labelled - now) < 2 * HOUR).any():
            continue
        judge(full, timestamps[learned:start], values[learned:start])
        recent, learned = detectors.create("auto", series.step), start
        judge(recent, timestamps[first:start], values[first:start])
        for outage in (False, True):
            watched = timestamps[start:stop], values[start:stop] * (not outage)
            by_full, alone = (judge(copy.deepcopy(model), *watched) for model in (full, recent))
            excused = alone.copy()
            excuse(excused, *(Range(past.min(), past.max()) for past in pasts))
            yield outage, [by_full, excused, alone]


def count(folder: Path) -> list[list[str]]:
    tally: Counter[tuple[str, bool, str]] = Counter()
    for series in load(folder):
        query = Query(name="series", expr="series", step=Duration(series.step))
        for outage, verdicts in starts(series):
            for model, rows in zip(MODELS, verdicts, strict=True):
                flagged = (rows["score"] > 1).any()
                raised = alerts(rows["timestamp"], rows["score"], query) if flagged else []
                tally[model, outage, "starts"] += 1
                tally[model, outage, "alert"] += bool(raised)
                tally[model, outage, "critical"] += any(a.severity == "critical" for a in raised)
    return [
        [
            folder.name,
            f"{tally[model, False, 'starts']:,}",
            model,
            f"{tally[model, False, 'alert']}",
            f"{tally[model, False, 'critical']}",
            f"{tally[model, True, 'alert'] / tally[model, True, 'starts']:.0%}",
            f"{tally[model, True, 'critical'] / tally[model, True, 'starts']:.0%}",
        ]
        for model in MODELS
    ]


@click.command()
@click.option("--data", type=Path, required=True, help="The folder in docs/accuracy.md.")
def main(data: Path) -> None:
    print_table(HEADINGS, (row for name in SETS for row in count(data / name)))


if __name__ == "__main__":
    main()
