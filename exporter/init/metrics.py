"""Finds a counter or a histogram in whichever form the server holds it."""

import re
from dataclasses import dataclass
from typing import Literal

import numpy as np

from exporter.init import statuses
from exporter.init.probe import Labels, Probe, labels_of, listed, selector
from exporter.source.errors import SourceError

MAX_STATUS_LABELS, MAX_STATUSES = 30, 1000
_SECONDS_IN = {"seconds": 1, "milliseconds": 1e3, "ms": 1e3, "microseconds": 1e6}
_SECONDS_IN |= {"millis": 1e3, "us": 1e6, "nanoseconds": 1e9}


@dataclass(frozen=True)
class Counter:
    metric: str
    native: bool = False
    """Whether it is the count within a native histogram."""

    def rate(self, *matchers: str, window: str = "5m") -> str:
        rate = f"rate({selector(self.metric, *matchers)}[{window}])"
        return f"histogram_count({rate})" if self.native else rate

    def last_hour(self, probe: Probe, *matchers: str) -> tuple[list[Labels], float]:
        """The combinations of status labels that it has had, and its rate over all of them."""
        by_status = f"sum by ({listed(status_labels(probe))}) ({self.rate(*matchers, window='1h')})"
        batch = probe.now(f"topk({MAX_STATUSES}, {by_status})")
        return labels_of(batch), float(np.nansum(batch.values))

    def only_rises(self, probe: Probe) -> bool:
        """But for restarts. A gauge falls about as often as it rises."""
        falls, moves = (f"sum({f}({selector(self.metric)}[1h]))" for f in ("resets", "changes"))
        return bool(probe.now(f"{moves} > 10 * {falls}").keys)


@dataclass(frozen=True)
class Histogram:
    name: str
    """Without `_bucket` or the like."""
    form: Literal["buckets", "native", "summary"]

    @property
    def count(self) -> Counter:
        native = self.form == "native"
        return Counter(self.name if native else f"{self.name}_count", native)

    @property
    def in_a_second(self) -> float | None:
        """How many of its unit make a second, if its name says."""
        return _SECONDS_IN.get(self.name.rpartition("_")[2])


def counters(probe: Probe, name: str) -> list[Counter]:
    # OpenTelemetry's collector adds the suffix to a counter that lacks it.
    spellings = probe.metrics_named(name) or probe.metrics_named(f"{name}_total")
    found = [Counter(metric) for metric in spellings]
    if name.endswith("_count"):
        found += [Counter(metric, native=True) for metric in _native(probe, family(name))]
    return found


def histograms(probe: Probe, name: str) -> list[Histogram]:
    """Some jobs may have it with buckets, and others as a native one."""
    buckets = [family(metric) for metric in probe.metrics_named(f"{name}_bucket")]
    found = [Histogram(each, "buckets") for each in buckets]
    found += [Histogram(each, "native") for each in _native(probe, name)]
    return found or summaries(probe, name)


def summaries(probe: Probe, name: str) -> list[Histogram]:
    return [Histogram(family(metric), "summary") for metric in probe.metrics_named(f"{name}_sum")]


def family(metric: str) -> str:
    return re.sub(r"_(bucket|count|sum)$", "", metric)


def status_labels(probe: Probe) -> list[str]:
    others = [label for label in probe.labels or () if statuses.may_be_one(label)]
    return probe.labels_named(*statuses.USUAL_LABELS, *sorted(others, key=len))[:MAX_STATUS_LABELS]


def _native(probe: Probe, name: str) -> list[str]:
    return [metric for metric in probe.metrics_named(name) if _is_native(probe, metric)]


def _is_native(probe: Probe, metric: str) -> bool:
    try:
        return bool(probe.now(f"count(histogram_count({selector(metric)}))").keys)
    except SourceError as error:
        if error.kind != "query":
            raise
        return False  # The server has no such function.
