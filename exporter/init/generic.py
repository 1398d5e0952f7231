"""Queries by rule, for the counters with a status and the duration histograms of no preset."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from msgspec import structs

from exporter.config.promql import label_name
from exporter.init import metrics, services, statuses, vocabulary
from exporter.init.candidates import Candidate, Skipped, as_name
from exporter.init.grouping import Survey
from exporter.init.metrics import Counter
from exporter.init.probe import Probe, plain, reason_to_skip
from exporter.init.services import Service
from exporter.source.errors import SourceError

MOST_EXAMINED = 200
MOST_METRICS = 20
"""Of each kind, the busiest are kept. Each further query is one more that can alert."""
INTERNALS = (
    # Runtimes, and the monitoring itself.
    "(go|process|jvm|nodejs|python|dotnet|promhttp|prometheus|alertmanager|grafana|thanos)_.*",
    "(cortex|loki|vm|otelcol|anomaly|scrape|net_conntrack|reloader)_.*",
    # The workings of Kubernetes, but for the API server's requests.
    "(workqueue|rest_client|kubelet|kubeproxy|scheduler|etcd|storage|volume|csi|prober)_.*",
    "(authentication|authorization|authenticated|aggregator|controller_runtime|field_val).*",
    "apiserver_([^r]|r[^e]|re[^q]|request_[^t]).*",
    # Recording rules repeat other metrics.
    ".*:.*",
)
BEHIND_A_PROXY = ("backend", "upstream", "proxy", "rpc_service", "grpc_service")
"""Further labels to keep, so that a small service is not summed into its neighbours."""
_COUNTER = re.compile(r"(?!.*_(bytes|seconds)_total).*(_total|(request|response)(s|s?_count))")
_FAILURES = re.compile(r"(.+_)?(err(or)?s?|fail(ures?|ed|s)|timeouts?|exceptions?)(_.+)?_total")
_UNIT = r"((milli|micro)?seconds|ms)"
_DURATION = re.compile(rf".+_({_UNIT}|duration|latency)")
_SERVES = re.compile(r"(?!.*(client|outgoing|outbound)).*(request|respons|rpc|http|api|call|serv)")

Kind = Literal["requests", "failures", "durations"]


@dataclass(frozen=True)
class _Found:
    metric: str
    kind: Kind
    traffic: float


def candidates(
    survey: Survey, used: Collection[str], covered: Sequence[str]
) -> Iterator[Candidate | Skipped]:
    """The presets' queries have the `used` metrics, and make the `covered` patterns needless."""
    if survey.probe.metrics is None:
        yield Skipped("the search for them", "the server does not list its metrics' names")
        return
    families = {metrics.family(metric) for metric in used}
    names = [name for name in _promising(survey.probe) if metrics.family(name) not in families]
    internal = [name for name in names if re.fullmatch("|".join(INTERNALS), name)]
    details = [name for name in names if re.fullmatch("|".join(covered), name)]
    needless = {*internal, *details}
    own = [name for name in names if name not in needless]
    found: list[_Found] = []
    for metric in own[:MOST_EXAMINED]:
        try:
            outcome = _examine(metric, survey.probe)
        except SourceError as error:
            outcome = Skipped(metric, reason_to_skip(error))
        if isinstance(outcome, Skipped):
            yield outcome
        elif outcome:
            found.append(outcome)
    yield from _of_the_busiest(found, survey)
    for name, reason, left in (
        ("further metrics", f"only {MOST_EXAMINED} are examined", own[MOST_EXAMINED:]),
        ("details", "a preset watches their exporter by other metrics", details),
        ("internals", "they are of a runtime, of Kubernetes or of the monitoring", internal),
    ):
        if which := [metric for metric in left if metric in survey.probe.metrics]:
            yield Skipped(name, reason, which)


def _promising(probe: Probe) -> list[str]:
    """Plain names, a histogram's as its `_count`. Counters lead, and what serves leads them."""
    names = set(probe.metrics or ())
    counters = {name for name in _with_a_status(probe) if _COUNTER.fullmatch(name)}
    counters |= {name for name in names if _FAILURES.fullmatch(name)}
    durations = {
        f"{each}_count" for each in map(metrics.family, names) if _DURATION.fullmatch(each)
    }
    return sorted(counters | durations, key=lambda n: (not _SERVES.match(n), n in durations, n))


def _with_a_status(probe: Probe) -> set[str]:
    matchers = [f'{{{label_name(label)}!=""}}' for label in metrics.status_labels(probe)]
    try:
        return {plain(name) for match in matchers for name in probe.values("__name__", match)}
    except SourceError as error:
        reason_to_skip(error)
        return set(probe.metrics or ())  # Some servers want a metric's name in every selector.


def _examine(metric: str, probe: Probe) -> _Found | Skipped | None:
    """None for what turns out to be gone, or a gauge such as an uptime."""
    hours = [counter.last_hour(probe) for counter in metrics.counters(probe, metric)]
    rows, traffic = [row for rows, _ in hours for row in rows], sum(rate for _, rate in hours)
    if not rows:
        return None
    status = statuses.recognise(metric, rows)
    is_duration = metric.endswith("_count") and _DURATION.fullmatch(metrics.family(metric))
    if not is_duration and (_FAILURES.fullmatch(metric) or (status and status.only_failures)):
        return _Found(metric, "failures", traffic)
    if not traffic:
        return Skipped(metric, "it has counted nothing in the last hour")
    if is_duration:
        return _Found(metric, "durations", traffic)
    if status:
        return _Found(metric, "requests", traffic)
    labels = " or ".join(sorted({label for row in rows for label in row}))
    return Skipped(metric, f"its {labels} does not tell failure from success") if labels else None


def _of_the_busiest(found: Sequence[_Found], survey: Survey) -> Iterator[Candidate | Skipped]:
    counted = {_stem(each.metric) for each in found if each.kind == "requests"}
    for kind in "requests", "durations", "failures":
        alike = [each for each in found if each.kind == kind]
        alike.sort(key=lambda each: (not _SERVES.match(each.metric), -each.traffic))
        for each in alike[:MOST_METRICS]:
            try:
                yield from _queries(each, survey, is_counted=_stem(each.metric) in counted)
            except SourceError as error:
                yield Skipped(each.metric, reason_to_skip(error))
        if rest := [each.metric for each in alike[MOST_METRICS:]]:
            yield Skipped(
                f"more metrics of {kind}", f"only the {MOST_METRICS} busiest are used", rest
            )


def _queries(found: _Found, survey: Survey, *, is_counted: bool) -> Iterator[Candidate | Skipped]:
    metric, probe = found.metric, survey.probe
    counters = metrics.counters(probe, metric)
    if found.kind == "failures":
        yield from services.failure_rate(_name(metric), counters[0], survey)
        return
    is_duration = found.kind == "durations"
    also_counts = not is_counted and any(_has_a_status(counter, probe) for counter in counters)
    service = Service(
        name=_name(metric),
        counters=(metric,) if also_counts or not is_duration else (),
        histograms=(metrics.family(metric),) if is_duration else (),
        by=(*vocabulary.SERVICES, *BEHIND_A_PROXY),
        compare_replicas=False,
    )
    for outcome in services.candidates(service, survey):
        # Failing is bad anywhere. Less work or slower work may be no symptom, as with a cache.
        if isinstance(outcome, Skipped) or _SERVES.match(metric) or outcome.unit == "ratio":
            yield outcome
        else:
            yield structs.replace(outcome, critical_deviation="never")


def _has_a_status(counter: Counter, probe: Probe) -> bool:
    status = statuses.recognise(counter.metric, counter.last_hour(probe)[0])
    return bool(status and not status.only_failures)


def _name(metric: str) -> str:
    suffix = rf"_total$|(_duration|_latency|_time)?(_{_UNIT})?_count$"
    return as_name(re.sub(suffix, "", metric)) or "metric"


def _stem(metric: str) -> str:
    """What `shop_requests_total` and `shop_request_duration_seconds_count` share."""
    return _name(metric).removesuffix("s")
