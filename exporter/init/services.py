"""The rate, error ratio and latency of whatever serves requests."""

import re
from collections.abc import Iterator, Sequence
from typing import Literal

from msgspec import Struct

from exporter.config.promql import quote
from exporter.init.candidates import Candidate, Skipped
from exporter.init.probe import Probe
from exporter.scoring.labels import POD_LABELS

SERVICE_LABELS = (
    *("cluster", "namespace", "kubernetes_namespace", "job", "exported_job", "service"),
    *("service_name", "app", "app_kubernetes_io_name", "application"),
)
"""These name a service, and stay the same through a rollout."""
REPLICA_LABELS = (*POD_LABELS, "exported_instance", "instance")
"""The first of these that a metric has tells its replicas apart."""


class Service(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A `[[services]]` table in a preset. Where a service has several metrics, the first counts."""

    name: str
    counters: tuple[str, ...] = ()
    histograms: tuple[str, ...] = ()
    """Named without `_bucket`. In seconds, unless the name ends in `_milliseconds`."""
    matchers: tuple[str, ...] = ()
    by: tuple[str, ...] = SERVICE_LABELS
    status_labels: tuple[str, ...] = ()
    errors: str = "5.."
    """A regular expression for the statuses that are the service's fault."""
    latency: Literal["p95", "mean"] = "p95"
    compare_replicas: bool = True


def candidates(service: Service, probe: Probe) -> Iterator[Candidate | Skipped]:
    """Nothing, if Prometheus has none of the service's metrics."""
    wanted = (*service.by, *service.status_labels, *REPLICA_LABELS)

    def found(names: Sequence[str], suffix: str = "") -> dict[str, list[str]]:
        selectors = {name: selector(name + suffix, *service.matchers) for name in names}
        labels = {name: probe.labels_in_use(each, wanted) for name, each in selectors.items()}
        return {name: used for name, used in labels.items() if used is not None}

    counters = found(service.counters)
    histograms = found(service.histograms, "_bucket" if service.latency == "p95" else "_sum")
    used = {label for labels in (counters | histograms).values() for label in labels}
    by = [label for label in service.by if label in used]
    statuses = [
        (counter, label)
        for counter, labels in counters.items()
        for label in service.status_labels
        if label in labels
    ]
    if counters:
        yield _rate(service, list(counters), by)
    if counters and not statuses:
        labels = " or ".join(service.status_labels)
        yield Skipped(f"{service.name}_error_ratio", f"no series has the label {labels}")
    replica = next((label for label in REPLICA_LABELS if label in used), "")
    for member_label in ["", replica] if replica and service.compare_replicas else [""]:
        if statuses:
            yield _error_ratio(service, statuses, by, member_label)
        if histograms:
            yield _latency(service, list(histograms), by, member_label)


def selector(metric: str, *matchers: str) -> str:
    """Prometheus 3 allows any text as a metric's name, which then has to be quoted."""
    if not re.fullmatch(r"[a-zA-Z_:][a-zA-Z0-9_:]*", metric):
        metric, matchers = "", (f"__name__={quote(metric)}", *matchers)
    return f"{metric}{{{', '.join(matchers)}}}" if matchers else metric


def _sum_of_rates(service: Service, by: Sequence[str], metric: str, *matchers: str) -> str:
    series = selector(metric, *service.matchers, *matchers)
    return f"sum by ({', '.join(by)}) (rate({series}[5m]))"


def _rate(service: Service, counters: list[str], by: list[str]) -> Candidate:
    return Candidate(
        name=f"{service.name}_rate",
        about='Traffic, a second. Set direction to "both" to hear of a surge as well as a fall.',
        expr="\nor ".join(_sum_of_rates(service, by, counter) for counter in counters),
        direction="down",
        min_deviation="25%",
        unit="of the expected rate",
        missing="auto",
    )


def _error_ratio(
    service: Service, statuses: list[tuple[str, str]], by: list[str], member_label: str
) -> Candidate:
    by = [*by, member_label] if member_label else by
    ratios = []
    for counter, label in statuses:
        failed = _sum_of_rates(service, by, counter, f"{label}=~{quote(service.errors)}")
        total = _sum_of_rates(service, by, counter, f'{label}!=""')
        # Many clients create a status' series at its first use. Without the `or`, a healthy
        # service would have no ratio, and its first outage nothing to be compared with.
        ratios.append(f"(\n  {failed}\n  or 0 * {total}\n) / clamp_min({total}, 1)")
    about = "The share that fails. Traffic counts as at least 1 a second, so one failure is small."
    return Candidate(
        name=_name(service, member_label, "error_ratio"),
        about="The share that fails on each replica, against the others."
        if member_label
        else about,
        expr="\nor ".join(ratios),
        min_deviation=0.02,
        unit="a share of the traffic",
        member_label=member_label,
    )


def _latency(
    service: Service, histograms: list[str], by: list[str], member_label: str
) -> Candidate:
    by = [*by, member_label] if member_label else by
    latencies = []
    for histogram in histograms:
        if service.latency == "p95":
            buckets = _sum_of_rates(service, [*by, "le"], f"{histogram}_bucket")
            latency = f"histogram_quantile(0.95, {buckets})"
        else:
            total = _sum_of_rates(service, by, f"{histogram}_sum")
            latency = f"{total}\n/ {_sum_of_rates(service, by, f'{histogram}_count')}"
        if histogram.endswith("_milliseconds"):
            latency += " / 1000"
        latencies.append(latency)
    about = "The 95th percentile of latency" if service.latency == "p95" else "The mean latency"
    return Candidate(
        name=_name(service, member_label, f"latency_{service.latency}_seconds"),
        about=f"{about} on each replica, against the others." if member_label else f"{about}.",
        expr="\nor ".join(latencies),
        min_deviation=0.1,
        unit="seconds",
        member_label=member_label,
    )


def _name(service: Service, member_label: str, signal: str) -> str:
    return f"{service.name}_replica_{signal}" if member_label else f"{service.name}_{signal}"
