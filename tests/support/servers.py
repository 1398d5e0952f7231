"""Real programs on loopback: Prometheus, VictoriaMetrics and the installed command."""

import json
import os
import random
import shutil
import socket
import subprocess
import sys
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
import requests

from exporter.scoring.labels import selector
from tests.support.rig import until

COMMAND = str(Path(sys.executable).with_name("anomaly-exporter"))


def binary(name, package):
    """The path of a system program. Without it the test skips, and says how to get it."""
    path = shutil.which(name)
    if not path:
        pytest.skip(f"needs `{name}` on PATH; on Debian or Ubuntu: apt-get install {package}")
    return path


def _ports_of_this_worker():
    """Below the ephemeral range, where any connection could take one before its server starts."""
    worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))
    workers = int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", "1"))
    ports = list(range(20_000 + worker, 32_768, workers))
    random.SystemRandom().shuffle(ports)  # Two runs on one machine should not keep in step.
    return ports


_PORTS = _ports_of_this_worker()


def free_port():
    while True:
        port = _PORTS.pop()
        with suppress(OSError), socket.socket() as probe:
            probe.bind(("127.0.0.1", port))
            return port


class Process:
    """Runs inside a `with` block, which is entered once `url + probe` answers."""

    def __init__(self, command, folder, port, probe, **options):
        self.command, self.probe, self.options = [str(part) for part in command], probe, options
        self.address, self.url = f"127.0.0.1:{port}", f"http://127.0.0.1:{port}"
        self._log = Path(folder, f"{port}.log")

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *error):
        self.kill()

    def start(self):
        with self._log.open("ab") as log:
            self.process = subprocess.Popen(
                self.command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, **self.options
            )
        try:
            until(self._answers)
        except BaseException:
            self.kill()
            raise

    def kill(self):
        self.process.kill()
        self.process.wait()

    @property
    def log(self):
        return self._log.read_text()

    def _answers(self):
        assert self.process.poll() is None, self.log
        with suppress(requests.RequestException):
            return requests.get(self.url + self.probe, timeout=5).ok


class Database(Process):
    def query(self, expr):
        """The result of an instant query."""
        form = {"query": expr, "nocache": "1"}  # Or VictoriaMetrics answers as of 30 s ago.
        reply = requests.post(f"{self.url}/api/v1/query", form, timeout=30).json()
        assert reply["status"] == "success", reply
        return reply["data"]["result"]


def exporter(folder, *arguments, port=None, **options):
    """The installed command, such as `exporter(tmp_path, "run", "--config", path)`."""
    port = port or free_port()
    command = [COMMAND, *arguments, "--listen", f"127.0.0.1:{port}"]
    return Process(command, folder, port, "/-/ready", **options)


def invoke(*arguments, **options):
    """Run the installed command to its end."""
    line = [COMMAND, *map(str, arguments)]
    return subprocess.run(line, capture_output=True, text=True, timeout=120, **options)


def job(name, *addresses, **settings):
    return {"job_name": name, "static_configs": [{"targets": list(addresses)}], **settings}


def _write_config(folder, jobs, **more):
    path = Path(folder, "prometheus.yml")
    every = {"scrape_interval": "1s", "evaluation_interval": "1s"}
    path.write_text(json.dumps({"global": every, "scrape_configs": list(jobs), **more}))
    return path


def prometheus(folder, jobs=(), history=(), port=None, **more_config):
    """`history` holds (name, labels, [(time, value), ...]), with each name's series together."""
    port, data = port or free_port(), Path(folder, "prometheus-data")
    command = [
        binary("prometheus", "prometheus"),
        f"--config.file={_write_config(folder, jobs, **more_config)}",
        f"--storage.tsdb.path={data}",
        "--storage.tsdb.retention.time=100y",
        f"--web.listen-address=127.0.0.1:{port}",
    ]
    if history:
        text = Path(folder, "history.txt")
        with text.open("w") as file:
            for name, labels, samples in history:
                series = name + selector(labels)
                file.writelines(f"{series} {value} {time}\n" for time, value in samples)
            file.write("# EOF\n")
        load = ["tsdb", "create-blocks-from", "openmetrics", "--max-block-duration=480h"]
        promtool = binary("promtool", "prometheus")
        subprocess.run([promtool, *load, text, data], check=True, capture_output=True)
        text.unlink()
    return Database(command, folder, port, "/-/ready")


class _Victoria(Database):
    history = ()

    def __enter__(self):
        super().__enter__()
        for name, labels, samples in self.history:
            line = {
                "metric": {"__name__": name, **labels},
                "timestamps": [time * 1000 for time, _ in samples],
                "values": [value for _, value in samples],
            }
            requests.post(f"{self.url}/api/v1/import", json=line, timeout=30).raise_for_status()
        self.flush()
        return self

    def flush(self):
        requests.get(f"{self.url}/internal/force_flush", timeout=30).raise_for_status()


def victoria_metrics(folder, jobs=(), history=(), flags=()):
    """With default flags, since a kinder one could hide a fault."""
    port = free_port()
    command = [
        binary("victoria-metrics", "victoria-metrics"),
        f"-promscrape.config={_write_config(folder, jobs)}",
        "-promscrape.config.strictParse=false",
        f"-storageDataPath={Path(folder, 'victoria-data')}",
        f"-httpListenAddr=127.0.0.1:{port}",
        *flags,
    ]
    server = _Victoria(command, folder, port, "/health")
    server.history = history
    return server


class Target(ThreadingHTTPServer):
    """Something to scrape. It serves whatever text `render()` returns."""

    def __init__(self, render):
        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                self.send_response(200)
                self.send_header("Content-Type", "text/plain; version=0.0.4")
                self.end_headers()
                self.wfile.write(render().encode())

            def log_message(self, *args):
                pass

        super().__init__(("127.0.0.1", 0), Handler)
        self.address = f"127.0.0.1:{self.server_port}"

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()
        return self

    def __exit__(self, *error):
        self.shutdown()
        self.server_close()
