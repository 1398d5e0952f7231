"""Real programs around a Prometheus, on loopback: exporters, Redis and Alertmanager."""

import json
import shutil
import socket
import subprocess
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, HTTPServer

from tests.support.rig import until
from tests.support.servers import Process, binary, free_port


def node_exporter(folder):
    """It reads a copy of /proc, since other tests' load on this machine would be a true anomaly."""
    (folder / "proc/net").mkdir(parents=True)
    for name in "stat", "meminfo", "diskstats", "net/dev":
        shutil.copyfile(f"/proc/{name}", folder / "proc" / name)
    port = free_port()
    command = [
        binary("prometheus-node-exporter", "prometheus-node-exporter"),
        f"--web.listen-address=127.0.0.1:{port}",
        f"--path.procfs={folder / 'proc'}",
        "--collector.disable-defaults",
        *(f"--collector.{name}" for name in ("cpu", "meminfo", "diskstats", "netdev")),
        "--no-collector.netdev.netlink",
    ]
    return Process(command, folder, port, "/")


@contextmanager
def redis_server(folder):
    port, program = free_port(), binary("redis-server", "redis-server")

    def listens():
        with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
            return True

    command = [program, "--bind", "127.0.0.1", "--port", str(port), "--save", ""]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL) as process:
        try:
            until(listens)
            yield port
        finally:
            process.kill()


def redis_exporter(folder, redis_port):
    port = free_port()
    command = [
        binary("prometheus-redis-exporter", "prometheus-redis-exporter"),
        f"-redis.addr=redis://127.0.0.1:{redis_port}",
        f"-web.listen-address=127.0.0.1:{port}",
    ]
    return Process(command, folder, port, "/")


def alertmanager(folder, webhook_url=None, config=None):
    config = config or {
        "route": {"receiver": "inbox", "group_by": ["..."], "group_wait": "0s"},
        "receivers": [{"name": "inbox", "webhook_configs": [{"url": webhook_url}]}],
    }
    return alertmanager_with(folder, config)


def alertmanager_with(folder, config):
    (path := folder / "alertmanager.yml").write_text(json.dumps(config))
    port = free_port()
    command = [
        binary("prometheus-alertmanager", "prometheus-alertmanager"),
        f"--config.file={path}",
        f"--storage.path={folder / 'alertmanager'}",
        f"--web.listen-address=127.0.0.1:{port}",
        "--cluster.listen-address=",
    ]
    return Process(command, folder, port, "/-/ready")


@contextmanager
def webhook():
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"]))
            inbox.alerts += json.loads(body)["alerts"]
            inbox.notifications.append(json.loads(body))
            self.send_response(200)
            self.end_headers()

        def log_message(self, *args):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as inbox:
        inbox.alerts, inbox.url = [], f"http://127.0.0.1:{inbox.server_port}"
        inbox.notifications = []
        threading.Thread(target=inbox.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield inbox
        finally:
            inbox.shutdown()
