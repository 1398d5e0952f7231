"""The client of Prometheus' HTTP API."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial

from exporter.config.schema import Prometheus
from exporter.source import refusals, reply
from exporter.source.auth.credentials import Credentials
from exporter.source.dialect import Dialect
from exporter.source.errors import SourceError
from exporter.source.gate import gate_of
from exporter.source.transport import Method, Pairs, Response, Transport

MAX_MESSAGE = 400
_WRONG_METHOD = (405, 501)
_MAYBE_WRONG_METHOD = (*_WRONG_METHOD, 403, 404, 414)
"""Gateways also refuse a method as forbidden or not found, and GET fails for a long expression."""


class Client:
    """Asks over one connection, for one thread. Every failure is a SourceError with no secret."""

    def __init__(self, config: Prometheus) -> None:
        self.config = config
        self.dialect = Dialect()
        self._credentials = Credentials(config)
        self._transport = Transport(config.public_url, config, config.headers)
        self._gate = gate_of(config.public_url)
        self._method: Method = "POST"

    def close(self) -> None:
        self._transport.close()

    def query_range(
        self,
        expr: str,
        start: float,
        end: float,
        step: float,
        *,
        allow_partial: bool = False,
        options: Mapping[str, str] | None = None,
    ) -> reply.Batch:
        """Exactly this range, both ends inclusive. `ranges.fetch` allows for the servers' ways.

        `options` are further parameters, sent unless the config sets one of the same name.
        """
        times = {"start": start, "end": end, "step": step}
        form = [("query", expr)]
        form += [(key, f"{time:.3f}".removesuffix(".000")) for key, time in times.items()]
        configured = dict(self._credentials.params)
        form += [pair for pair in (options or {}).items() if pair[0] not in configured]
        body = self.request("/api/v1/query_range", form)
        with self._hiding_secrets():
            batch = reply.decode(body)
            over_limit = bool(refusals.TOO_LARGE.search(batch.partial))
            # Even where part of a reply would do, a shorter range may bring all of it.
            if over_limit and (end - start >= step or not allow_partial):
                raise SourceError("too_large", batch.partial)
            if batch.partial and not allow_partial:
                message = f"a partial reply, and no allow_partial: {batch.partial}"
                raise SourceError("partial", message)
        return batch

    def request(self, path: str, form: Pairs = (), method: Method | None = None) -> bytearray:
        """The JSON that any route answers. `method` is for one that takes no other."""
        url = self.config.public_url
        with self._gate.passing(self.config.max_concurrency), self._hiding_secrets():
            send = partial(self._send, method) if method else self._send_by_either_method
            response = send(path, form)
            if response.status != 200:
                raise refusals.explain(response, url, path)
            if not response.body[:64].lstrip().startswith(b"{"):
                text = refusals.plain_text(response.body)
                raise SourceError("reply", f"{url} did not answer in JSON: {text}")
        self.dialect.observe(response)
        return response.body

    def _send_by_either_method(self, path: str, form: Pairs) -> Response:
        """POST takes an expression of any length, but some servers allow only GET."""
        first = self._send(self._method, path, form)
        if first.status not in _MAYBE_WRONG_METHOD:
            return first
        other: Method = "GET" if self._method == "POST" else "POST"
        second = self._send(other, path, form)
        if second.status == 200:
            self._method = other
        both_refused = second.status in _MAYBE_WRONG_METHOD
        return first if both_refused and first.status not in _WRONG_METHOD else second

    def _send(self, method: Method, path: str, form: Pairs) -> Response:
        params = self._credentials.params
        return self._credentials.send(partial(self._transport.send, method, path, params, form))

    @contextmanager
    def _hiding_secrets(self) -> Iterator[None]:
        try:
            yield
        except SourceError as error:
            message = " ".join(self._credentials.scrub(str(error)).split())[:MAX_MESSAGE]
            raise SourceError(error.kind, message, error.retry_after) from None
