"""An HTTP server that slow and idle clients cannot tie up."""

import logging
import re
import socket
import ssl
import sys
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from email.message import Message
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from socketserver import ThreadingTCPServer
from typing import Any

from isal import isal_zlib

from exporter.config import schema
from exporter.logs import log

MAX_CONNECTIONS = 128
IDLE_TIMEOUT = 30.0
"""Seconds that a client has to send its next request, and again to read the answer."""
WORTH_COMPRESSING = 1024
LONGEST_FORM = 16 << 10


@dataclass(frozen=True)
class Request:
    path: str
    query: str
    """What follows the "?"."""
    headers: Message
    form: str | None = None
    """The body of a POST."""


@dataclass(frozen=True)
class Response:
    status: int
    parts: list[bytes | memoryview]
    content_type: str = "text/plain; charset=utf-8"
    headers: Mapping[str, str] = field(default_factory=dict)


class Server(ThreadingTCPServer):
    """Listens from the moment it is made."""

    allow_reuse_address = daemon_threads = True
    request_queue_size = 512

    def __init__(self, config: schema.Server, answer: Callable[[Request], Response]) -> None:
        self.config, self.answer = config, answer
        self._clients: dict[socket.socket, tuple[bool, float]] = {}
        """For each connection, whether it is being answered, and since when it has been so."""
        self._tls: tuple[object, ssl.SSLContext] | None = None
        host = config.listen.host
        # Every interface means those of IPv6 too, which are all that some Pods have.
        if ":" in host or (not host and socket.has_dualstack_ipv6()):
            self.address_family = socket.AF_INET6
        super().__init__((host, config.listen.port), _Handler)

    def server_bind(self) -> None:
        if not self.config.listen.host and self.address_family == socket.AF_INET6:
            self.socket.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, False)
        super().server_bind()

    @property
    def url(self) -> str:
        host, port = self.socket.getsockname()[:2]
        if host == "0.0.0.0" or (host == "::" and not self._is_ipv6_only):
            host = "127.0.0.1"
        elif host == "::":
            host = "::1"
        scheme = "https" if self.config.cert_file else "http"
        return f"{scheme}://[{host}]:{port}" if ":" in host else f"{scheme}://{host}:{port}"

    @property
    def _is_ipv6_only(self) -> bool:
        return bool(self.socket.getsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY))

    def start(self) -> None:
        threading.Thread(target=self.serve_forever, args=[0.1], name="server", daemon=True).start()

    def stop(self) -> None:
        self.shutdown()
        self.server_close()
        for client in list(self._clients):
            self._cut(client)

    def mark(self, client: socket.socket, *, answering: bool) -> None:
        self._clients[client] = answering, time.monotonic()

    def get_request(self) -> tuple[socket.socket, Any]:
        client, address = self.socket.accept()
        if context := self._context():
            # The handshake is left to the connection's own thread.
            client = context.wrap_socket(client, server_side=True, do_handshake_on_connect=False)
        if len(clients := self._clients.copy()) >= MAX_CONNECTIONS:
            self._cut(min(clients, key=clients.__getitem__))  # The one idle for longest.
        self.mark(client, answering=False)
        return client, address

    def service_actions(self) -> None:
        for client, (_, since) in self._clients.copy().items():
            if time.monotonic() - since > IDLE_TIMEOUT:
                self._cut(client)

    def close_request(self, request: Any) -> None:
        self._clients.pop(request, None)
        super().close_request(request)

    def handle_error(self, request: Any, client_address: Any) -> None:
        error = sys.exception()
        level = logging.DEBUG if isinstance(error, OSError) else logging.ERROR
        log(level, "a request failed", error=repr(error))

    def _cut(self, client: socket.socket) -> None:
        self._clients.pop(client, None)
        with suppress(OSError):
            socket.socket.shutdown(client, socket.SHUT_RDWR)

    def _context(self) -> ssl.SSLContext | None:
        """Follows a renewed certificate. While its files are half written, the old one serves."""
        cert, key = self.config.cert_file, self.config.key_file
        if not cert or not key:
            return None
        try:
            stamp = Path(cert).stat().st_mtime_ns, Path(key).stat().st_mtime_ns
            if not self._tls or self._tls[0] != stamp:
                context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
                context.load_cert_chain(cert, key, password="")
                self._tls = stamp, context
        except OSError:
            if not self._tls:
                raise
        return self._tls[1]


class _Handler(BaseHTTPRequestHandler):
    server: Server
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_GET(self) -> None:
        self._answer(None)

    def do_HEAD(self) -> None:
        self._answer(None)

    def do_POST(self) -> None:
        length = self.headers.get("Content-Length", "")
        if not re.fullmatch("[0-9]{1,18}", length):
            self.send_error(411)
        elif int(length) > LONGEST_FORM:
            self.send_error(413)
        else:
            self._answer(self.rfile.read(int(length)).decode(errors="replace"))

    def _answer(self, form: str | None) -> None:
        self.server.mark(self.connection, answering=True)
        path, _, query = self.path.partition("?")
        response = self.server.answer(Request(path, query, self.headers, form))
        self.send_response(response.status)
        self.send_header("Content-Type", response.content_type)
        self.send_header("X-Content-Type-Options", "nosniff")
        for name, value in response.headers.items():
            self.send_header(name, value)
        if response.status == 401:
            self.send_header("WWW-Authenticate", "Bearer")
        parts = response.parts
        if self._wants_gzip() and sum(map(len, parts)) >= WORTH_COMPRESSING:
            self.send_header("Content-Encoding", "gzip")
            packer = isal_zlib.compressobj(level=1, wbits=31)
            parts = [*map(packer.compress, parts), packer.flush()]
        self.send_header("Content-Length", str(sum(map(len, parts))))
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.writelines(parts)
        self.server.mark(self.connection, answering=False)

    def _wants_gzip(self) -> bool:
        accepted = self.headers.get("Accept-Encoding", "")
        return bool(re.search(r"\bgzip\b(?!\s*;\s*q=0(\.0*)?\s*(,|$))", accepted))

    def version_string(self) -> str:
        return "anomaly-exporter"

    def log_message(self, format: str, *args: Any) -> None:
        """Requests are not logged, or every scrape would be."""
