"""Queries by rule, for the counters, duration histograms and `_up` gauges of no preset."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, get_args

from msgspec import structs

from exporter.config.promql import label_name
from exporter.init import metric_names, metrics, services, statuses
from exporter.init.candidates import Candidate, Skipped, as_name
from exporter.init.grouping import Survey
from exporter.init.metric_names import COUNTER, FAILURES, REQUESTS, SERVES, UNIT, UP
from exporter.init.metrics import Counter
from exporter.init.probe import Probe, plain, reason_to_skip
from exporter.init.services import Service
from exporter.source.errors import SourceError

MAX_EXAMINED = 200
MAX_METRICS = 20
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

Kind = Literal["requests", "durations", "traffic", "failures", "availability"]
"""Requests have a status, and traffic has none."""


@dataclass(frozen=True)
class _Found:
    metric: str
    kind: Kind
    traffic: float


def candidates(
    survey: Survey, used: Collection[str], covered: Collection[str]
) -> Iterator[Candidate | Skipped]:
    """The presets' queries have the `used` metrics, and make the `covered` patterns needless."""
    if survey.probe.metrics is None:
        yield Skipped("the search for them", "the server does not list its metrics' names")
        return
    families = {metrics.family(metric) for metric in used}
    families |= {f"{name}_total" for name in families}
    durations = metric_names.durations(survey.probe.metrics)
    promising = _promising(survey.probe, durations)
    names = [name for name in promising if metrics.family(name) not in families]
    internal = [name for name in names if re.fullmatch("|".join(INTERNALS), name)]
    details = [name for name in names if re.fullmatch("|".join(covered), name)]
    needless = {*internal, *details}
    own = [name for name in names if name not in needless]
    found: list[_Found] = []
    for metric in own[:MAX_EXAMINED]:
        try:
            outcome = _examine(metric, survey.probe, is_duration=metric in durations)
        except SourceError as error:
            outcome = Skipped(metric, reason_to_skip(error))
        if isinstance(outcome, Skipped):
            yield outcome
        elif outcome:
            found.append(outcome)
    yield from _of_the_busiest(found, survey)
    for name, reason, left in (
        ("further metrics", f"only {MAX_EXAMINED} are examined", own[MAX_EXAMINED:]),
        ("details", "a preset watches their exporter by other metrics", details),
        ("internals", "they are of a runtime, of Kubernetes or of the monitoring", internal),
    ):
        if which := [metric for metric in left if metric in survey.probe.metrics]:
            yield Skipped(name, reason, which)


def _promising(probe: Probe, durations: set[str]) -> list[str]:
    """Plain names, a histogram's as its `_count`. What serves leads, and then counters."""
    names = set(probe.metrics or ())
    found = {name for name in _with_a_status(probe) if metric_names.may_count(name, names)}
    for pattern in FAILURES, REQUESTS, UP:
        found.update(filter(pattern.fullmatch, names))
    return sorted(found | durations, key=lambda n: (not _is_a_symptom(n), n in durations, n))


def _is_a_symptom(metric: str) -> bool:
    return bool(SERVES.fullmatch(metric) or UP.fullmatch(metric))


def _with_a_status(probe: Probe) -> set[str]:
    matchers = [f'{{{label_name(label)}!=""}}' for label in metrics.status_labels(probe)]
    try:
        return {plain(name) for match in matchers for name in probe.values("__name__", match)}
    except SourceError as error:
        reason_to_skip(error)
        # Some servers want a metric's name in every selector.
        return set(filter(COUNTER.fullmatch, probe.metrics or ()))


def _examine(metric: str, probe: Probe, *, is_duration: bool) -> _Found | Skipped | None:
    """None for what turns out to be gone, or a gauge such as an uptime."""
    if UP.fullmatch(metric):
        return _Found(metric, "availability", 0)
    counters = metrics.counters(probe, metric)
    if not is_duration and not COUNTER.fullmatch(metric):
        counters = [counter for counter in counters if counter.only_rises(probe)]
    hours = [counter.last_hour(probe) for counter in counters]
    rows, traffic = [row for rows, _ in hours for row in rows], sum(rate for _, rate in hours)
    if not rows:
        return None
    status = statuses.recognise(metric, rows)
    if not is_duration and (FAILURES.fullmatch(metric) or (status and status.only_failures)):
        return _Found(metric, "failures", traffic)
    if not traffic:
        return Skipped(metric, "it has counted nothing in the last hour")
    if is_duration:
        return _Found(metric, "durations", traffic)
    if status:
        return _Found(metric, "requests", traffic)
    if REQUESTS.fullmatch(metric):
        return _Found(metric, "traffic", traffic)
    labels = " or ".join(sorted({label for row in rows for label in row}))
    return Skipped(metric, f"its {labels} does not tell failure from success") if labels else None


def _of_the_busiest(found: Sequence[_Found], survey: Survey) -> Iterator[Candidate | Skipped]:
    counters = {_stem(it.metric): it.kind for it in found if it.kind in ("requests", "traffic")}
    for kind in get_args(Kind):
        alike = [each for each in found if each.kind == kind]
        alike.sort(key=lambda each: (not _is_a_symptom(each.metric), -each.traffic))
        for each in alike[:MAX_METRICS]:
            try:
                yield from _queries(each, survey, counters.get(_stem(each.metric)))
            except SourceError as error:
                yield Skipped(each.metric, reason_to_skip(error))
        if rest := [each.metric for each in alike[MAX_METRICS:]]:
            yield Skipped(
                f"more metrics of {kind}", f"only the {MAX_METRICS} busiest are used", rest
            )


def _queries(found: _Found, survey: Survey, counted: Kind | None) -> Iterator[Candidate | Skipped]:
    """`counted` is the kind of the counter that goes with a histogram, if one does."""
    metric, probe = found.metric, survey.probe
    if found.kind == "availability":
        yield from services.reachability(probe.metrics_named(metric)[0], survey)
        return
    counters = metrics.counters(probe, metric)
    if found.kind == "failures":
        yield from services.failure_rate(_name(metric), counters[0], survey)
        return
    is_duration = found.kind == "durations"
    has_a_status = any(_has_a_status(counter, probe) for counter in counters)
    also_counts = counted != "requests" and has_a_status
    also_counts |= not counted and bool(REQUESTS.fullmatch(metric))
    service = Service(
        name=_name(metric),
        counters=(metric,) if also_counts or not is_duration else (),
        histograms=(metrics.family(metric),) if is_duration else (),
        compare_replicas=False,
    )
    for outcome in services.candidates(service, survey):
        # Failing is bad anywhere. Less work or slower work may be no symptom, as with a cache.
        if isinstance(outcome, Skipped) or SERVES.fullmatch(metric) or outcome.unit == "ratio":
            yield outcome
        else:
            yield structs.replace(outcome, critical_deviation="never")


def _has_a_status(counter: Counter, probe: Probe) -> bool:
    status = statuses.recognise(counter.metric, counter.last_hour(probe)[0])
    return bool(status and not status.only_failures)


def _name(metric: str) -> str:
    suffix = rf"_total$|(_duration|_latency|_time)?(_{UNIT})?_count$"
    return as_name(re.sub(suffix, "", metric)) or "metric"


def _stem(metric: str) -> str:
    """What `shop_requests_total` and `shop_request_duration_seconds_count` share."""
    return _name(metric).removesuffix("s")
