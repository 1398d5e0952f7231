"""A start with nothing compiled: the time to the first score, and the memory held afterwards.

python -m benchmarks.first_start [--beside CHECKOUT]
"""

import os
import re
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import click
import requests

from benchmarks.measuring import print_table
from exporter.demo.source import Source
from tests.support.servers import free_port

HERE = Path(__file__).parents[1]
SETTLING = 10.0
"""Seconds after the first score at which the memory is read."""

SAMPLE_COST = """
import time, numpy as np, detectors
times = 1.7e9 + 60.0 * np.arange(30_000)
values = np.random.default_rng(0).normal(100 + 10 * np.sin(times * 2 * np.pi / 86400))
while input():
    detector, began = detectors.create("auto", step=60), time.process_time()
    detector.update(times, values)
    print((time.process_time() - began) / len(times), flush=True)
"""


def environment(checkout: Path, cache: str) -> dict[str, str]:
    return os.environ | {"PYTHONPATH": str(checkout), "NUMBA_CACHE_DIR": cache}


def first_start(checkout: Path, cache: str, source: Source) -> tuple[float, float, float]:
    """Seconds to the first score, CPU seconds with the children's, and megabytes. For Linux."""
    address, expr = f"127.0.0.1:{free_port()}", source.tables()["queries"][0]["expr"]
    command = [sys.executable, "-c", "from exporter.cli import main; main()", "run"]
    command += ["--prometheus-url", source.url, "--listen", address, "--query", expr]
    began = time.monotonic()
    with subprocess.Popen(command, cwd=cache, env=environment(checkout, cache)) as process:
        try:
            while not _has_score(address):
                if process.poll() is not None:
                    raise click.ClickException(f"the sidecar of {checkout} has ended")
                time.sleep(0.25)
            seconds = time.monotonic() - began
            time.sleep(SETTLING)
            ticks = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()[11:15]
            status = Path(f"/proc/{process.pid}/status").read_text()
        finally:
            process.terminate()
    (kilobytes,) = re.findall(r"VmRSS:\s*(\d+)", status)
    return seconds, sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK"), int(kilobytes) / 1024


def _has_score(address: str) -> bool:
    with suppress(requests.RequestException):
        return "\nanomaly_score{" in requests.get(f"http://{address}/metrics", timeout=60).text
    return False


def sample_costs(caches: dict[Path, str]) -> list[float]:
    """Each checkout's least CPU time for a sample of `auto`. They take turns, as load varies."""
    timers = [
        subprocess.Popen(
            [sys.executable, "-c", SAMPLE_COST],
            cwd=cache,
            env=environment(checkout, cache),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        for checkout, cache in caches.items()
    ]
    costs = [min(own) for own in zip(*(map(_time, timers) for _ in range(100)), strict=True)]
    for timer in timers:
        timer.communicate("\n")
    return costs


def _time(timer: "subprocess.Popen[str]") -> float:
    assert timer.stdin and timer.stdout
    print("go", file=timer.stdin, flush=True)
    return float(timer.stdout.readline())


@click.command()
@click.option("--beside", multiple=True, type=click.Path(exists=True, path_type=Path))
def main(beside: tuple[Path, ...]) -> None:
    """Start this checkout, and any others, on one query of the demo's source."""
    with tempfile.TemporaryDirectory() as folder, Source() as source:
        caches = {each.resolve(): tempfile.mkdtemp(dir=folder) for each in (HERE, *beside)}
        starts = [first_start(checkout, cache, source) for checkout, cache in caches.items()]
        costs = sample_costs(caches)
    print_table(
        ("Checkout", "First score, s", "CPU, s", "Memory, MB", "A sample, ns"),
        (
            (checkout.name, *(f"{figure:.0f}" for figure in (*start, 1e9 * cost)))
            for checkout, start, cost in zip(caches, starts, costs, strict=True)
        ),
    )


if __name__ == "__main__":
    main()
