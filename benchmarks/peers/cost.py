"""What 10,000 series cost under `peers` and under `auto`: python -m benchmarks.peers.cost

Each detector runs in the sidecar's tracker, on synthetic series, with no Prometheus.
"""

import time
import tracemalloc

import msgspec
import numpy as np

from benchmarks.measuring import print_table
from detectors.durations import MINUTE
from detectors.parameters import Auto, Parameters, Peers
from exporter.config.schema import Query
from exporter.scoring.tracker import Tracker
from exporter.source.reply import Batch

SERIES, GROUP_SIZE = 10_000, 10
PIECES, PIECE_STEPS, POLLS = 5, 100, 30
START = 20_000 * 86_400
KEYS = [
    msgspec.json.encode({"app": f"app-{n // GROUP_SIZE}", "instance": f"host-{n}"})
    for n in range(SERIES)
]
DETECTORS: dict[str, Parameters] = {
    "auto": Auto(),
    f"peers, groups of {GROUP_SIZE}": Peers(by=("app",)),
    "peers, one group": Peers(),
}


def feed(tracker: Tracker, first: int, steps: int, series: int = SERIES) -> float:
    """The CPU seconds that it takes to learn these steps."""
    times = START + MINUTE * np.arange(first, first + steps)
    values = np.random.default_rng(first).lognormal(3, 0.05, series * steps)
    batch = Batch(KEYS[:series], steps * np.arange(series + 1), np.tile(times, series), values)
    began = time.process_time()
    tracker.feed(batch, times[-1])
    return time.process_time() - began


def costs(parameters: Parameters) -> list[float]:
    """Microseconds for a replayed sample, milliseconds for a poll, and kilobytes for a series."""
    query = Query(name="load", expr="load")
    feed(Tracker(query, {"detector": parameters}), 0, PIECE_STEPS, GROUP_SIZE)  # This compiles.
    tracemalloc.start()
    tracker = Tracker(query, {"detector": parameters})
    feed(tracker, 0, PIECE_STEPS)
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    replay = [feed(tracker, n * PIECE_STEPS, PIECE_STEPS) for n in range(1, PIECES)]
    polls = [feed(tracker, PIECES * PIECE_STEPS + n, 1) for n in range(POLLS)]
    per_sample = float(np.median(replay)) / (SERIES * PIECE_STEPS)
    return [1e6 * per_sample, 1e3 * float(np.median(polls)), held / SERIES / 1e3]


def report() -> None:
    """Print each cost, and its ratio to that of `auto`."""
    found = {name: costs(parameters) for name, parameters in DETECTORS.items()}
    rows = (
        [name, *(f"{a:.3g} ({a / b:.2f})" for a, b in zip(own, found["auto"], strict=True))]
        for name, own in found.items()
    )
    print_table(("Detector", "Replay, µs a sample", "Poll, ms", "Memory, KB a series"), rows)


if __name__ == "__main__":
    report()
