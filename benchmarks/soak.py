"""A month of pod churn, reloads and outages on a fast clock. Memory and threads must level off.

python -m benchmarks.soak
"""

import threading
import time
from contextlib import suppress
from typing import Any

import numpy as np
import requests
from prometheus_client.parser import text_string_to_metric_families

from detectors.durations import DAY, HOUR, MINUTE
from exporter.clock import Clock
from exporter.config.loading import Loader
from exporter.config.schema import Config
from exporter.demo.signals import SIGNALS
from exporter.demo.source import Source
from exporter.sidecar import Sidecar

START = 20_000 * DAY
STRIDE = 20 * MINUTE
"""How far the clock moves between polls. Every one-minute sample is still fetched and judged."""
PODS, POD_LIFE = 40, 8 * HOUR
RELOAD_EVERY = 6 * HOUR
OUTAGE_BEGINS, OUTAGE_ENDS = 3 * HOUR, 4 * HOUR
"""Of each day."""
COLUMNS = {
    "tracked": "anomaly_exporter_series",
    "scored": "anomaly_score",
    "failed polls": "anomaly_exporter_errors_total",
    "open files": "process_open_fds",
    "memory, MB": "process_resident_memory_bytes",
}


class FastClock(Clock):
    def __init__(self) -> None:
        self.time = START
        self._sleepers: list[threading.Event] = []

    def now(self) -> float:
        return self.time

    def monotonic(self) -> float:
        return self.time

    def wait(self, wake: threading.Event, seconds: float) -> None:
        self._sleepers.append(wake)
        wake.wait(0.05)

    def advance(self, seconds: float) -> None:
        self.time += seconds
        sleepers, self._sleepers = self._sleepers, []
        for wake in sleepers:
            wake.set()


class Cluster(Source):
    """Answers any query with pods that are replaced in turn, and hangs up while it is `down`."""

    down = False

    def matrix(self, form: dict[str, str]) -> list[dict[str, object]]:
        if self.down:
            raise ConnectionResetError
        times = np.arange(float(form["start"]), float(form["end"]) + 1, float(form["step"]))
        result: list[dict[str, object]] = []
        for place in range(PODS):
            values = SIGNALS[place % len(SIGNALS)].usual(times, place).astype(np.float32)
            generations = (times / POD_LIFE + place / PODS).astype(int)
            for generation in set(generations.tolist()):
                alive = generations == generation
                pairs = zip(times[alive].tolist(), map(str, values[alive]), strict=True)
                result.append({"metric": {"pod": f"{place}-{generation}"}, "values": list(pairs)})
        return result

    def handle_error(self, request: Any, client_address: Any) -> None:
        """Hanging up is the outage."""


def config(url: str, reloads: int) -> Config:
    """Each reload changes one query's policy, and replaces the other query with a new one."""
    queries = [
        {"name": "lasting", "expr": "pods", "tolerance": 1 + reloads % 2},
        {"name": f"passing{reloads}", "expr": "pods", "step": "5m"},
    ]
    tables = {"defaults": {"history": "1d"}, "queries": queries}
    return Loader(listen="127.0.0.1:0", prometheus_url=url).build(tables)


def settle(sidecar: Sidecar) -> None:
    """Wait until every query has caught up with the clock, or has failed to."""
    fleet = sidecar.fleet
    for live in fleet.queries.values():
        status = live.status
        while status.last_poll != fleet.clock.now() or (status.up and status.progress < 1):
            if fleet.crashed:
                raise RuntimeError(f"polling died: {fleet.crashed}")
            time.sleep(0.001)


def measure(text: str) -> list[float]:
    """The COLUMNS of a scrape, for the process and the lasting query."""
    found: dict[str, list[float]] = {name: [] for name in COLUMNS.values()}
    for family in text_string_to_metric_families(text):
        for sample in family.samples:
            if sample.labels.get("query", "lasting") == "lasting":
                with suppress(KeyError):
                    found[sample.name].append(sample.value)
    tracked, scores, errors, files, memory = found.values()
    return [sum(tracked), len(scores), sum(errors), sum(files), sum(memory) / 1e6]


def report(days: int = 30) -> None:
    """Print the sidecar's own account of itself every third day."""
    clock, began = FastClock(), time.monotonic()
    print(f"| day | {' | '.join(COLUMNS)} | threads |\n|{' ---: |' * (len(COLUMNS) + 2)}")
    with (
        Cluster() as cluster,
        Sidecar(config(cluster.url, 0), clock=clock) as sidecar,
        requests.Session() as scraper,
    ):
        for elapsed in np.arange(STRIDE, days * DAY + 1, STRIDE).tolist():
            cluster.down = OUTAGE_BEGINS <= elapsed % DAY < OUTAGE_ENDS
            if elapsed % RELOAD_EVERY == HOUR:
                sidecar.apply(config(cluster.url, int(elapsed // RELOAD_EVERY) + 1))
            clock.advance(STRIDE)
            settle(sidecar)
            text = scraper.get(f"{sidecar.url}/metrics", timeout=60).text
            if elapsed == DAY or elapsed % (3 * DAY) == 0:
                time.sleep(0.1)  # The threads of the last request end.
                row = [elapsed / DAY, *measure(text), threading.active_count()]
                print(f"| {' | '.join(f'{number:.0f}' for number in row)} |", flush=True)
    pods, reloads = PODS * days * DAY / POD_LIFE, days * DAY / RELOAD_EVERY
    seconds = time.monotonic() - began
    print(f"\n{pods:.0f} pods, {reloads:.0f} reloads and {days} outages in {seconds:.0f} s")


if __name__ == "__main__":
    report()
