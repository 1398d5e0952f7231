"""A sidecar in a process of its own, whose clock the benchmark moves, so no minute is waited out.

Run as a program, it reads a time from each line of input, and answers once that time is scored.
"""

import json
import re
import sys
import time
from pathlib import Path
from subprocess import PIPE, Popen
from typing import Any, Self

import requests

from exporter.cli.run import GIL_TURN
from exporter.clock import Clock
from exporter.config.loading import Loader
from exporter.sidecar import Sidecar


class Stepped:
    """The benchmark's end. It starts to warm up at `now`."""

    def __init__(
        self, source: str, now: float, state_dir: Path | None = None, **query: Any
    ) -> None:
        tables = {
            "prometheus": {"url": source, "timeout": "5m"},
            "server": {"listen": "127.0.0.1:0"},
            "state": {"dir": str(state_dir)} if state_dir else {},
            "queries": [{"name": "load", "delay": "0s", **query}],
        }
        command = [sys.executable, "-m", __name__, json.dumps(tables), str(now)]
        self._process = Popen(command, stdin=PIPE, stdout=PIPE, text=True, bufsize=1)
        self.url = self._process.stdout.readline().strip()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._process.kill()
        self._process.communicate()

    def reach(self, now: float) -> float:
        """Wait until `now` is scored, and return all the CPU seconds spent so far."""
        print(now, file=self._process.stdin)
        return float(self._process.stdout.readline())

    def get(self, path: str) -> bytes:
        """As Prometheus asks: with gzip."""
        response = requests.get(self.url + path, timeout=60)
        response.raise_for_status()
        return response.content

    def megabytes(self, field: str = "VmRSS") -> float:
        return megabytes(self._process.pid, field)


def megabytes(pid: int, field: str = "VmRSS") -> float:
    """A process's resident memory, or with "VmHWM" its peak. Linux only."""
    status = Path(f"/proc/{pid}/status").read_text()
    return int(re.search(rf"{field}:\s+(\d+)", status)[1]) * 1024 / 1e6


class _SetClock(Clock):
    def __init__(self, now: float) -> None:
        self.time = now

    def now(self) -> float:
        return self.time


def _serve(tables: dict[str, Any], clock: _SetClock) -> None:
    sys.setswitchinterval(GIL_TURN)
    with Sidecar(Loader().build(tables), clock=clock) as sidecar:
        print(sidecar.url, flush=True)
        (live,) = sidecar.fleet.queries.values()
        for line in sys.stdin:
            clock.time = float(line)
            sidecar.fleet.scheduler.wake()
            while live.status.progress < 1 or (live.status.last_poll or 0) < clock.time:
                if live.status.error or sidecar.fleet.crashed:
                    sys.exit(f"the poll failed: {live.status.error}")
                time.sleep(0.05)
            print(time.process_time(), flush=True)


if __name__ == "__main__":
    _serve(json.loads(sys.argv[1]), _SetClock(float(sys.argv[2])))
