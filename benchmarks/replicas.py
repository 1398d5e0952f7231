"""Whether a replica that has just started sees the episodes that a long-running one does.

python -m benchmarks.replicas --data DIR
"""

from collections.abc import Iterator
from pathlib import Path

import click
import numpy as np

import detectors
from benchmarks.alerts import SETS
from benchmarks.datasets import Series, load
from benchmarks.measuring import print_table
from detectors.durations import DAY, HOUR
from exporter.backtest.replay.accuracy import spans

WATCHED = DAY + 5 * HOUR
"""How long after each start the two are compared. The next start follows, at another hour."""
SAME_EPISODE = 2
"""Flagged rows at most this far apart are one episode."""


def compare(series: Series) -> Iterator[bool]:
    """For each episode that either replica has, whether both do."""
    times, values = series.timestamps, series.values
    running = detectors.create("auto", step=series.step)
    flags = running.update(times, values).flag
    for start in np.arange(times[0] + running.history + WATCHED, times[-1] - WATCHED, WATCHED):
        first, now, stop = np.searchsorted(times, [start - running.history, start, start + WATCHED])
        replica = detectors.create("auto", step=series.step)
        fresh = replica.update(times[first:stop], values[first:stop]).flag[now - first :]
        old = flags[now:stop]
        for a, b in spans(fresh | old, SAME_EPISODE):
            yield bool(fresh[a : b + 1].any() and old[a : b + 1].any())


@click.command()
@click.option("--data", required=True, type=click.Path(exists=True, path_type=Path))
def main(data: Path) -> None:
    """Start `auto` anew at many moments of each series, on the history that it asks for."""
    rows = []
    for name in SETS:
        shared = [both for series in load(data / name) for both in compare(series)]
        rows.append([name, f"{len(shared):,}", f"{shared.count(False):,}"])
    print_table(["Set", "Episodes", "Seen by only one replica"], rows)


if __name__ == "__main__":
    main()
