"""A deadline for a whole request. requests alone times each read, which a drip never trips."""

import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from requests.adapters import HTTPAdapter


class DeadlineAdapter(HTTPAdapter):
    """Cuts the connection in use when time is up. For one thread."""

    expired = False
    _socket: socket.socket | None = None

    @contextmanager
    def deadline(self, seconds: float) -> Iterator[None]:
        self.expired, self._socket = False, None
        timer = threading.Timer(seconds, self._expire)
        timer.daemon = True
        timer.start()
        try:
            yield
        finally:
            timer.cancel()

    def _expire(self) -> None:
        self.expired = True
        if self._socket:
            with suppress(OSError):
                # The plain socket's method, since TLS state belongs to the reading thread.
                socket.socket.shutdown(self._socket, socket.SHUT_RDWR)

    def _watch(self, sock: Any) -> None:
        self._socket = getattr(sock, "socket", sock)  # TLS through a TLS proxy wraps it.
        if self.expired:
            self._expire()

    def get_connection_with_tls_context(self, *args: Any, **kwargs: Any) -> Any:
        pool: Any = super().get_connection_with_tls_context(*args, **kwargs)
        if "ConnectionCls" not in vars(pool):
            watch = self._watch

            class WatchedSeries(pool.ConnectionCls):  # type: ignore[misc]
                def getresponse(self) -> Any:
                    watch(self.sock)
                    return super().getresponse()

            pool.ConnectionCls = WatchedSeries
        return pool
