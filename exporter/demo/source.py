"""Answers query_range for the demo's metrics. It is no PromQL engine: a query is one selector."""

import re
import threading
import time
from collections.abc import Mapping
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any, Self
from urllib.parse import parse_qsl

import msgspec
import numpy as np

from exporter.demo import faults, signals

NOTICE = "synthetic metrics from an embedded source, which is no PromQL engine"
_SERVICE = {"subject": "shop/{service}"}
_NODE = {"subject": "{node}", "critical_deviation": "never"}
QUERIES: dict[str, Mapping[str, object]] = {
    "request_rate": _SERVICE | {"unit": "per_second"},
    "latency_p99_seconds": _SERVICE | {"unit": "seconds", "critical_deviation": "100%"},
    "error_rate": _SERVICE | {"unit": "per_second"},
    "db_query_seconds": _SERVICE | {"unit": "seconds"},
    "queue_depth": _SERVICE | {"unit": "jobs"},
    "cpu_usage_ratio": _NODE | {"unit": "ratio", "min_deviation": "30%"},
    "memory_bytes": _NODE | {"unit": "bytes"},
    "pod_latency_seconds": {
        **_SERVICE,
        "unit": "seconds",
        "critical_deviation": "never",
        "detectors": ["siblings"],
        "history": "6h",
    },
}
"""By metric, the keys of its query. Symptoms may page, and a machine or one slow Pod may not."""
MAX_STEPS = 11_000
_MATCHER = r'(\w+)="([^"]*)"'
_SELECTOR = re.compile(rf"(?P<name>\w+)(\{{({_MATCHER},?)*\}})?")


class Source(ThreadingHTTPServer):
    """Serves on a free loopback port inside a `with` block."""

    def __init__(self) -> None:
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.started = time.time()

    def __enter__(self) -> Self:
        threading.Thread(target=self.serve_forever, args=[0.1], name="demo", daemon=True).start()
        return self

    def __exit__(self, *error: object) -> None:
        self.shutdown()
        self.server_close()

    def tables(self) -> dict[str, Any]:
        """The config that scores this source, at a step short enough to watch."""
        return {
            "prometheus": {"url": self.url},
            "detectors": {"siblings": {"type": "peers", "by": ["service"]}},
            "defaults": {"step": "5s", "delay": "0s", "history": "5d", "hold": "30s"},
            "queries": [{"name": name, "expr": name, **QUERIES[name]} for name in QUERIES],
        }

    def matrix(self, form: dict[str, str]) -> list[dict[str, object]]:
        selector = _SELECTOR.fullmatch(form["query"].strip())
        if not selector or selector["name"] not in QUERIES:
            raise ValueError(f"the demo is no PromQL engine; ask for one of {', '.join(QUERIES)}")
        name, labels = selector["name"], dict(re.findall(_MATCHER, selector[0]))
        start, end, step = (float(form[key]) for key in ("start", "end", "step"))
        if not (step > 0 and 0 <= start <= end <= start + MAX_STEPS * step):
            raise ValueError(f"the range must run forward, in at most {MAX_STEPS} steps")
        times = np.arange(start, min(end, time.time()) + step / 1000, step)
        result: list[dict[str, object]] = []
        for signal in signals.SIGNALS:
            if signal.name != name or not labels.items() <= signal.labels.items():
                continue
            values = faults.sample(signal, times, self.started)
            if (there := ~np.isnan(values)).any():
                texts = msgspec.json.encode(values[there].tolist())[1:-1].decode().split(",")
                pairs = list(zip(times[there].tolist(), texts, strict=True))
                result.append({"metric": signal.labels, "values": pairs})
        return result


class _Handler(BaseHTTPRequestHandler):
    server: Source

    def do_GET(self) -> None:
        self._answer(self.path.partition("?")[2])

    def do_POST(self) -> None:
        self._answer(self.rfile.read(int(self.headers.get("Content-Length", 0))).decode())

    def _answer(self, form: str) -> None:
        reply: dict[str, object]
        try:
            if self.path.partition("?")[0] != "/api/v1/query_range":
                raise ValueError("the demo answers only /api/v1/query_range")
            data = {"resultType": "matrix", "result": self.server.matrix(dict(parse_qsl(form)))}
            status, reply = 200, {"status": "success", "data": data}
        except (KeyError, ValueError) as error:
            status, reply = 400, {"status": "error", "errorType": "bad_data", "error": str(error)}
        body = msgspec.json.encode(reply)
        self.send_response(status)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, format: str, *args: Any) -> None:
        """Polls are no news."""
