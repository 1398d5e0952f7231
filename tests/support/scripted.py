"""A stand-in for Prometheus on loopback, whose data and faults a test decides."""

import json
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from email.message import Message
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl

import numpy as np


def noisy(level=100.0, sigma=1.0, seed=0, changes=None):
    """A signal: seeded noise that depends on the time alone. `changes` maps times to values."""
    table = np.random.default_rng(seed).normal(level, sigma, 100_003).tolist()
    changes = {} if changes is None else changes
    return lambda t: changes.get(t, table[round(t * 10) % len(table)])


def shifted(start, factor, end=float("inf")):
    """A noisy signal that is multiplied by `factor` from `start` until `end`."""
    usual = noisy()
    return lambda time: usual(time) * (factor if start <= time < end else 1)


def between(start, end, signal):
    """A signal that exists only from `start` to `end`."""
    return lambda t: signal(t) if start <= t <= end else None


@dataclass
class Request:
    path: str
    form: dict
    headers: Message
    at: float
    method: str
    body: str

    @property
    def times(self):
        start, end, step = (round(float(self.form[k]) * 1000) for k in ("start", "end", "step"))
        return [t // 1000 if t % 1000 == 0 else t / 1000 for t in range(start, end + 1, step)]


class Scripted(ThreadingHTTPServer):
    """`fault`, if set, is given each handler first, and returns true if it has answered."""

    def __init__(self, tls=None, port=0):
        super().__init__(("127.0.0.1", port), Handler)
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self.server_port}"
        self.series = {}
        self.names = {}
        """What routes such as "labels" list."""
        self.requests = []
        self.fault = None
        self.closed = threading.Event()

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()
        return self

    def __exit__(self, *error):
        self.closed.set()
        self.shutdown()
        self.server_close()

    def add(self, expr, labels, signal):
        """`signal` maps a time to a number, a string such as "NaN", or None for no sample."""
        self.series.setdefault(expr, []).append((labels, signal))

    def matrix(self, request):
        result, times = [], request.times
        for labels, signal in self.series.get(request.form["query"], []):
            if values := [[t, str(v)] for t in times if (v := signal(t)) is not None]:
                result.append({"metric": labels, "values": values})
        return {"status": "success", "data": {"resultType": "matrix", "result": result}}

    def answer(self, request):
        if "query" in request.form:
            return self.matrix(request)
        return {"status": "success", "data": self.names.get(request.path.partition("/v1/")[2], [])}

    def handle_error(self, request, client_address):
        """Clients hang up on faults, as they should."""


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_POST(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
        path, _, query = self.path.partition("?")
        form = dict(parse_qsl(query) + parse_qsl(body))
        self.asked = Request(path, form, self.headers, time.monotonic(), self.command, body)
        self.server.requests.append(self.asked)
        if self.server.closed.is_set():
            self.close_connection = True
        elif not ((fault := self.server.fault) and fault(self)):
            self.reply(200, self.server.answer(self.asked))

    do_GET = do_POST

    def reply(self, status, body, **headers):
        text = body if isinstance(body, str) else json.dumps(body, separators=(",", ":"))
        self.send_response(status)
        for name, value in ({"Content_Length": len(text.encode())} | headers).items():
            self.send_header(name.replace("_", "-"), str(value))
        self.end_headers()
        self.wfile.write(text.encode())
        return True

    def annotate(self, **fields):
        """The usual answer, with more fields beside `data`."""
        return self.reply(200, self.server.matrix(self.asked) | fields)

    def refuse(self, status, message):
        return self.reply(status, {"status": "error", "errorType": "execution", "error": message})

    def stream(self, head, chunk, pause=0.0):
        """Send `head`, then `chunk` until the client hangs up or the test ends."""
        self.close_connection = True
        with suppress(OSError):
            self.wfile.write(head)
            while not self.server.closed.wait(pause):
                self.wfile.write(chunk)
        return True

    def log_message(self, *args):
        pass
