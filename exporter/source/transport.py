"""One HTTP exchange, within a deadline and a limit on the size of the reply."""

import ssl
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from typing import Literal
from urllib.parse import quote, urlencode, urljoin, urlsplit

import requests
from urllib3.exceptions import HTTPError, InsecureRequestWarning

from exporter.config.schema import Prometheus
from exporter.source.deadline import DeadlineAdapter
from exporter.source.errors import SourceError

MAX_REPLY_BYTES = 128 << 20
MAX_ERROR_BYTES = 64 << 10
MAX_REDIRECTS = 3
NOT_TRUSTED = "its certificate is not trusted"
LOOPBACK = ("localhost", "127.0.0.1", "::1")

Method = Literal["GET", "POST"]
Pairs = Sequence[tuple[str, str]]
Sign = Callable[[requests.PreparedRequest], requests.PreparedRequest]


@dataclass(frozen=True)
class Response:
    status: int
    headers: Mapping[str, str]
    body: bytearray


class _Session(requests.Session):
    def get_redirect_target(self, resp: requests.Response) -> None:
        """requests would read a redirect's body without limit, and send our headers anywhere."""


class Transport:
    """A connection to the server at `url`, with the config's TLS and timeout. For one thread."""

    def __init__(self, url: str, config: Prometheus, headers: Mapping[str, str]) -> None:
        self._url, self._config = url, config
        self._adapter = DeadlineAdapter()
        self._session = _Session()
        # As in Go's clients, HTTP_PROXY is not for this machine: a proxy could not reach it.
        self._session.trust_env = urlsplit(url).hostname not in LOOPBACK
        self._session.mount("http://", self._adapter)
        self._session.mount("https://", self._adapter)
        # Compressing a reply costs Prometheus several times what evaluating it does.
        agent = f"anomaly-exporter/{version('anomaly-exporter')}"
        self._session.headers.update({"Accept-Encoding": "identity", "User-Agent": agent})
        self._session.headers.update(headers)
        if config.insecure_skip_verify:
            warnings.simplefilter("ignore", InsecureRequestWarning)

    def close(self) -> None:
        self._session.close()

    def send(self, method: Method, path: str, params: Pairs, form: Pairs, sign: Sign) -> Response:
        """Any status is returned, and no reply is a SourceError. GET has the form in its URL."""
        if method == "GET":
            params, form = [*params, *form], []
        # A signature covers the URL, and not every server reads "+" there as a space.
        query = urlencode(params, quote_via=quote)
        timeout = self._config.timeout
        try:
            with self._adapter.deadline(timeout):
                response = self._follow(method, self._url + path, query, form, sign)
            if self._adapter.expired:
                raise requests.ReadTimeout
        except (OSError, HTTPError, ValueError) as error:
            if self._adapter.expired or isinstance(error, requests.Timeout):
                message = f"no whole reply from {self._url} within {timeout}"
                raise SourceError("timeout", message) from None
            raise SourceError("connection", f"{self._url}: {_explain(error)}") from None
        return response

    def _follow(self, method: Method, url: str, query: str, form: Pairs, sign: Sign) -> Response:
        config = self._config
        pair = (config.cert_file, config.key_file) if config.cert_file and config.key_file else None
        for _ in range(MAX_REDIRECTS + 1):
            with self._session.request(
                method,
                url,
                params=query,
                data=list(form),
                auth=sign,
                timeout=float(config.timeout),
                verify=False if config.insecure_skip_verify else config.ca_file or True,
                cert=pair or config.cert_file,
                stream=True,
            ) as response:
                if not response.is_redirect:
                    return Response(response.status_code, response.headers, _read(response))
            here, there = urlsplit(url), urlsplit(urljoin(url, response.headers["Location"]))
            url = there._replace(query="", fragment="").geturl()
            if there[:2] != here[:2]:
                raise SourceError("server", f"redirected to another server; if meant, use {url}")
        raise SourceError("server", f"redirected more than {MAX_REDIRECTS} times")


def _read(response: requests.Response) -> bytearray:
    too_large = SourceError("too_large", f"the reply is over {MAX_REPLY_BYTES >> 20} MiB")
    if (response.raw.length_remaining or 0) > MAX_REPLY_BYTES:
        raise too_large
    body = bytearray()
    for chunk in response.iter_content(256 << 10):
        body += chunk
        if response.status_code != 200 and len(body) > MAX_ERROR_BYTES:
            return body[:MAX_ERROR_BYTES]
        if len(body) > MAX_REPLY_BYTES:
            raise too_large
    return body


def _explain(error: BaseException) -> str:
    """The root of a chain of wrapped exceptions, in words."""
    if isinstance(error, requests.exceptions.ChunkedEncodingError):
        return "the reply was cut short"
    while cause := error.__cause__ or error.__context__:
        error = cause
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"{NOT_TRUSTED} ({error.verify_message}); set ca_file to its CA"
    return getattr(error, "strerror", None) or str(error)
