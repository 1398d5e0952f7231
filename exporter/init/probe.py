"""Asks a Prometheus what it holds now. No question is asked twice, and none by a name's pattern."""

import re
import time
from collections.abc import Callable, Iterable
from functools import cached_property
from itertools import count
from typing import TypeVar

import msgspec

from detectors.durations import HOUR, Duration
from exporter.config.promql import label_name, quote
from exporter.config.schema import Query
from exporter.source import ranges
from exporter.source.backlog import backoff
from exporter.source.client import Client
from exporter.source.errors import SourceError
from exporter.source.reply import Batch

TRIES_WHEN_THROTTLED = 6
Labels = dict[str, str]
T = TypeVar("T")


class _Values(msgspec.Struct):
    data: list[str] | None = None


class Probe:
    def __init__(self, client: Client, step: Duration) -> None:
        self.client, self.step = client, step
        self._answers: dict[str, Batch] = {}

    def run(self, expr: str, steps: int = 1, step: Duration | None = None) -> Batch:
        """The newest steps that `run` would fetch."""
        query = Query(name="probe", expr=expr, step=step or self.step)
        due = ranges.tick_at(time.time() - query.delay, query.step)
        return self._patiently(lambda: ranges.fetch(self.client, query, due - steps + 1, due))

    def now(self, expr: str) -> Batch:
        """One sample of each series."""
        if expr not in self._answers:
            self._answers[expr] = self.run(expr)
        return self._answers[expr]

    def label_sets(self, expr: str, among: Iterable[str]) -> list[Labels]:
        """Each combination of these labels that the series of `expr` have."""
        return labels_of(self.now(f"count by ({listed(among)}) ({expr})"))

    def values(self, label: str, match: str = "") -> list[str]:
        """The label's values in the last hour or so, from the server's index."""
        return self._index(f"/api/v1/label/{label}/values", match)

    @cached_property
    def metrics(self) -> dict[str, list[str]] | None:
        """By their plain names. None if the server will not list them."""
        return self._by_plain_name("/api/v1/label/__name__/values")

    @cached_property
    def labels(self) -> dict[str, list[str]] | None:
        return self._by_plain_name("/api/v1/labels")

    def metrics_named(self, *names: str) -> list[str]:
        """Those that may exist, as the server spells them: OpenTelemetry's can keep their dots."""
        return _spellings(names, self.metrics)

    def labels_named(self, *names: str) -> list[str]:
        return _spellings(names, self.labels)

    def _by_plain_name(self, path: str) -> dict[str, list[str]] | None:
        try:
            names = self._index(path)
        except SourceError as error:
            if error.kind in ("connection", "throttled"):
                raise
            return None  # A gateway may let nothing but queries through.
        spellings: dict[str, list[str]] = {}
        for name in names:
            spellings.setdefault(plain(name), []).append(name)
        return spellings

    def _index(self, path: str, match: str = "") -> list[str]:
        now = int(time.time())
        form = [("start", str(now - int(HOUR))), ("end", str(now))]
        form += [("match[]", match)] if match else []
        body = self._patiently(lambda: self.client.request(path, form, method="GET"))
        try:
            return msgspec.json.decode(body, type=_Values).data or []
        except (msgspec.DecodeError, ValueError) as error:
            raise SourceError("reply", f"not a list of names ({error})") from None

    def _patiently(self, ask: Callable[[], T]) -> T:
        failures = count(1)
        while True:
            try:
                return ask()
            except SourceError as error:
                if error.kind != "throttled" or (failed := next(failures)) >= TRIES_WHEN_THROTTLED:
                    raise
                time.sleep(backoff(error, failed, self.step))


def _spellings(names: Iterable[str], known: dict[str, list[str]] | None) -> list[str]:
    found = (
        each for name in names for each in ([name] if known is None else known.get(plain(name), []))
    )
    return list(dict.fromkeys(found))


def plain(name: str) -> str:
    """A name as Prometheus 2 would have it."""
    return re.sub(r"[^a-zA-Z0-9_:]", "_", name)


def selector(metric: str, *matchers: str) -> str:
    """Prometheus 3 allows any text as a metric's name, which then has to be quoted."""
    if not re.fullmatch(r"[a-zA-Z_:][a-zA-Z0-9_:]*", metric):
        metric, matchers = "", (f"__name__={quote(metric)}", *matchers)
    return f"{metric}{{{', '.join(matchers)}}}" if matchers else metric


def listed(labels: Iterable[str]) -> str:
    """For the brackets of `by` or `without`."""
    return ", ".join(map(label_name, dict.fromkeys(labels)))


def labels_of(batch: Batch) -> list[Labels]:
    return [batch.labels(series) for series in range(len(batch.keys))]


def reason_to_skip(error: SourceError) -> str:
    """One query's failure in words. A failure that any query would meet is raised again."""
    if error.kind in ("connection", "auth", "throttled"):
        raise error
    return str(error)
