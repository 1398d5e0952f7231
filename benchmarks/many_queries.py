"""A start with many small queries: its threads, its requests in flight, and its last checkpoints.

python -m benchmarks.many_queries [QUERIES]
"""

import json
import sys
import tempfile
import time
from pathlib import Path
from zipfile import ZipFile

import requests

from benchmarks.measuring import print_table
from benchmarks.stepped import megabytes
from benchmarks.workload import loaded
from detectors.durations import DAY, HOUR, MINUTE
from tests.support.servers import exporter

GROUPS, SERIES_A_GROUP = 200, 10
"""Each query asks for one group of the stored series."""
HISTORY, AHEAD, STORED_EVERY = 2 * DAY, HOUR, 5
HEADINGS = (
    *("Queries", "All scored, s", "All warm, s", "Most threads", "Most in flight", "Peak, MB"),
    *("SIGTERM to exit, s", "Saved"),
)


def in_flight(url: str) -> int:
    """The queries that Prometheus is running or has queued, by its own gauge."""
    text = requests.get(f"{url}/metrics", timeout=60).text
    return int(float(text.partition("\nprometheus_engine_queries ")[2].split()[0]))


def learned_through(checkpoint: Path) -> tuple[str, float]:
    with ZipFile(checkpoint) as archive:
        manifest = json.loads(archive.read("manifest.json"))
    return manifest["name"], manifest["learned_through"]


def measure(url: str, queries: int, folder: Path) -> list[str]:
    config, state = folder / "config.toml", folder / "state"
    tables = [
        f'[[queries]]\nname = "q{n}"\nexpr = \'load{{pod=~".*-0{n % GROUPS:03}."}}\'\n'
        for n in range(queries)
    ]
    head = (
        f'prometheus = {{ url = "{url}", timeout = "5m" }}\ndefaults.history = "{HISTORY:.0f}s"\n'
    )
    config.write_text(head + "".join(tables))
    began, scored, threads, most = time.monotonic(), 0.0, 0, 0
    with exporter(folder, "run", "--config", config, "--state-dir", state) as command:
        pid, progress = command.process.pid, 0.0
        while progress < 1:
            for _ in range(30):
                threads = max(threads, len(list(Path(f"/proc/{pid}/task").iterdir())))
                most = max(most, in_flight(url))
                time.sleep(0.3)
            health = requests.get(f"{command.url}/api/v1/health", timeout=60).json()["queries"]
            progress, warm = min(query["progress"] for query in health), time.monotonic() - began
            if not scored and all(query["series"]["ok"] for query in health):
                scored = warm
        # A further step leaves every query with something to save.
        time.sleep(MINUTE + 10)
        health = requests.get(f"{command.url}/api/v1/health", timeout=60).json()["queries"]
        peak, stopped_at = megabytes(pid, "VmHWM"), time.time()
        command.process.terminate()
        command.process.wait()
        stopping = time.time() - stopped_at
    learned = dict(map(learned_through, state.glob("*.checkpoint")))
    saved = sum(learned.get(query["name"], 0) >= query["last_sample"] for query in health)
    figures = queries, scored, warm, threads, most, peak
    return [*(f"{figure:,.0f}" for figure in figures), f"{stopping:.1f}", f"{saved:,}"]


def report(queries: int = 1000) -> None:
    end, steps = time.time() // MINUTE * MINUTE + AHEAD, round((HISTORY + AHEAD) / MINUTE)
    with (
        tempfile.TemporaryDirectory() as folder,
        loaded(GROUPS * SERIES_A_GROUP, steps, end, STORED_EVERY) as url,
    ):
        print_table(HEADINGS, [measure(url, queries, Path(folder))])


if __name__ == "__main__":
    report(*map(int, sys.argv[1:]))
