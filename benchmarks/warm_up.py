"""What replaying fifteen days costs, and how the server answers meanwhile."""

import json
import time
from concurrent.futures import ThreadPoolExecutor

import requests

from benchmarks.measuring import cpu_seconds, print_table
from benchmarks.stepped import Stepped
from benchmarks.workload import END, first, loaded
from detectors.durations import DAY, MINUTE
from detectors.methods.auto import HISTORY
from exporter.config.loading import Loader
from exporter.scoring.tracker import Tracker
from exporter.source import reply
from exporter.source.ranges import PieceSize

SERIES, STEPS = 100, round(HISTORY / MINUTE)
RUNS = [
    (1000, "auto", 2 * DAY),
    (1000, "auto", HISTORY),
    (100, "shesd_plus", 7 * DAY),
]


def replies(url: str) -> list[tuple[bytes, float]]:
    """The whole history, in the pieces that the sidecar asks for, each with its end."""
    size, found = PieceSize(), []
    size.succeeded(SERIES, newest=True)
    for back in range(1 - STEPS, 1, size.steps):
        start, end = END + back * MINUTE, END + min(back + size.steps - 1, 0) * MINUTE
        form = {"query": first(SERIES), "start": start, "end": end, "step": MINUTE}
        found.append((requests.post(f"{url}/api/v1/query_range", form, timeout=60).content, end))
    return found


def per_sample(pieces: list[tuple[bytes, float]]) -> None:
    config = Loader(expressions=("load",)).build({})
    (query,) = config.queries

    def plain() -> None:
        for body, _ in pieces:
            for series in json.loads(body)["data"]["result"]:
                [float(value) for _, value in series["values"]]

    def decode() -> None:
        for body, _ in pieces:
            reply.decode(body)

    def score() -> None:
        tracker = Tracker(query, config.detectors_of(query))
        for body, end in pieces:
            tracker.feed(reply.decode(body), end, warming=True)

    works = {"json.loads and float()": plain, "Decode": decode, "Decode and score": score}
    costs = {name: 1e9 * cpu_seconds(work, 5) / (SERIES * STEPS) for name, work in works.items()}
    baseline = costs["json.loads and float()"]
    print_table(
        ("Warm-up", "ns a sample", "Times as fast; the target is 2"),
        ((name, f"{cost:.0f}", f"{baseline / cost:.1f}") for name, cost in costs.items()),
    )


def whole(url: str, series: int, detector: str, history: float) -> list[str]:
    query = {
        "expr": first(series),
        "detectors": [detector],
        "history": f"{history:.0f}s",
    }
    began, slowest = time.monotonic(), 0.0
    with Stepped(url, END, **query) as process, ThreadPoolExecutor() as pool:
        cpu = pool.submit(process.reach, END)
        while not cpu.done():
            for path in ("/-/healthy", "/metrics"):
                asked = time.monotonic()
                process.get(path)
                slowest = max(slowest, time.monotonic() - asked)
                time.sleep(0.2)
        assert process.get("/metrics").count(b"\nanomaly_score{") == series
        figures = time.monotonic() - began, cpu.result(), process.megabytes("VmHWM")
    setting = f"{series:,}", detector, f"{history / DAY:.0f}"
    return [*setting, *(f"{figure:.0f}" for figure in figures), f"{slowest:.2f}"]


def report() -> None:
    with loaded(1000, STEPS + 1) as url:
        per_sample(replies(url))
        columns = ("First score, s", "Own CPU, s", "Peak, MB", "Slowest scrape or probe, s")
        print_table(("Series", "Detector", "Days", *columns), (whole(url, *run) for run in RUNS))
