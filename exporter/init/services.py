"""The rate, error ratio and latency of whatever serves requests."""

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from msgspec import Struct, structs

from detectors.groups import FEWEST_MEMBERS
from exporter.init import metrics, statuses, vocabulary
from exporter.init.candidates import Candidate, Skipped, as_name, with_suffix
from exporter.init.grouping import Grouping, Survey
from exporter.init.metrics import Counter, Histogram
from exporter.init.probe import listed, selector
from exporter.init.statuses import Statuses

MIN_FAILURES = 0.02
"""A second, which is six in five minutes. So few can come by chance, however small the ratio."""
MIN_REQUESTS = 0.2
"""A second. With fewer, one or two slow requests make the 95th percentile."""


class Service(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A `[[services]]` table in a preset. Where a service has several metrics, the first counts."""

    name: str
    counters: tuple[str, ...] = ()
    histograms: tuple[str, ...] = ()
    """Named without `_bucket`."""
    matchers: tuple[str, ...] = ()
    by: tuple[str, ...] | None = None
    """The labels to keep, if not those that are found to tell services apart."""
    named_by: tuple[str, ...] = vocabulary.NAMES
    observer: str = ""
    """A label that says who counted a request. Errors are those of whoever sees the most."""
    latency: Literal["p95", "mean"] = "p95"
    compare_replicas: bool = True


def candidates(service: Service, survey: Survey) -> Iterator[Candidate | Skipped]:
    """Nothing, if Prometheus has none of the service's metrics."""
    probe = survey.probe

    def series_of(counter: Counter) -> str:
        return selector(counter.metric, *service.matchers)

    def is_there(counter: Counter) -> bool:
        return bool(probe.label_sets(series_of(counter), ()))

    find = metrics.histograms if service.latency == "p95" else metrics.summaries
    histograms = [h for name in service.histograms for h in find(probe, name) if is_there(h.count)]
    counters = [
        c for name in service.counters for c in metrics.counters(probe, name) if is_there(c)
    ]
    selectors = list(map(series_of, dict.fromkeys([*counters, *(h.count for h in histograms)])))
    grouping = survey.group(selectors, by=service.by, named_by=service.named_by)
    if not grouping:
        return
    grouping = grouping.expecting(metrics.status_labels(probe))
    queries = _Queries(service, grouping)
    judged = {
        counter: found
        for counter in counters
        if (
            found := statuses.recognise(
                counter.metric, counter.last_hour(probe, *service.matchers)[0]
            )
        )
    }
    if counters:
        yield queries.rate(counters)
    if judged:
        yield from queries.error_ratios(judged)
    elif counters:
        yield Skipped(f"{service.name}_error_ratio", "no label tells failure from success")
    for is_summary in False, True:
        if alike := [each for each in histograms if (each.form == "summary") == is_summary]:
            yield from queries.latencies(alike)


@dataclass(frozen=True)
class _Queries:
    service: Service
    grouping: Grouping

    @property
    def _replicas(self) -> tuple[str, ...]:
        return self.grouping.replicas if self.service.compare_replicas else ()

    def rate(self, counters: Sequence[Counter]) -> Candidate:
        rates = (self.grouping.sum(counter.rate(*self.service.matchers)) for counter in counters)
        rate = Candidate(
            name=f"{self.service.name}_rate",
            about='Traffic. Set direction to "both" to hear of a surge as well as a fall.',
            expr="\nor ".join(rates),
            unit="per_second",
            direction="down",
            min_deviation="25%",
            finest_deviation="10%",
            critical_deviation="40%",
            missing="auto",
        )
        return self.grouping.stamp(rate)

    def error_ratios(self, judged: dict[Counter, Statuses]) -> Iterator[Candidate]:
        matchers, observer = self.service.matchers, self.service.observer
        if observer:
            by_anyone = [each for each in matchers if not each.startswith(observer)]
            views = _error_ratio(judged, by_anyone, self.grouping.split_by(observer))
            expr = f"max without ({observer}) (\n{_indent(views)}\n)"
        else:
            expr = _error_ratio(judged, matchers, self.grouping)
        ratio = Candidate(
            name=f"{self.service.name}_error_ratio",
            about="The share that fails. So that chance is no incident, up to six failures in five "
            "minutes count as none, and traffic counts as at least 1 a second.",
            expr=expr,
            unit="ratio",
            min_deviation=0.02,
            finest_deviation=0.002,
            critical_deviation=0.02,
        )
        yield self.grouping.stamp(ratio)
        if self._replicas:
            each = _error_ratio(judged, matchers, self.grouping.of_each_replica())
            yield self._among_replicas(ratio, "The share that fails", self._relabel(each), 0.02)

    def latencies(self, histograms: Sequence[Histogram]) -> Iterator[Candidate]:
        """The histograms are all summaries, or none is."""
        is_mean, is_timed = histograms[0].form == "summary", histograms[0].in_a_second
        what = "The mean latency" if is_mean else "The 95th percentile of latency"
        by_median = self._replicas and self.grouping.most_replicas >= FEWEST_MEMBERS
        matchers, by = self.service.matchers, listed(self.grouping.by)
        wholes, replicas = [], []
        for histogram in histograms:
            busy = f"{self.grouping.sum(histogram.count.rate(*matchers))} > {MIN_REQUESTS}"
            each = self._relabel(_latency(histogram, matchers, self.grouping.of_each_replica()))
            # An idle replica's latency is NaN, which would count as the lowest.
            median = f"quantile by ({by}) (0.5,\n{_indent(each)} >= 0\n)"
            whole = median if by_median else _latency(histogram, matchers, self.grouping)
            wholes.append(f"{whole}\nand {busy}")
            replicas.append(f"{each}\nand on ({by}) {busy}")
        whose = " on the median replica, so that one slow Pod wakes nobody" if by_median else ""
        suffix = ("mean" if is_mean else "p95") + ("_seconds" if is_timed else "")
        latency = Candidate(
            name=f"{self.service.name}_latency_{suffix}",
            about=f"{what}{whose}. It is not judged with 60 requests or fewer in five minutes.",
            expr="\nor ".join(wholes),
            unit="seconds" if is_timed else "",
            min_deviation=0.1 if is_timed else "50%",
            finest_deviation=0.02 if is_timed else None,
            critical_deviation="150%",
            pauses=True,
        )
        yield self.grouping.stamp(latency)
        if self._replicas:
            least = 0.05 if is_timed else latency.min_deviation
            yield self._among_replicas(latency, what, "\nor ".join(replicas), least)

    def _relabel(self, expr: str) -> str:
        return self.grouping.naming.relabel(expr)

    def _among_replicas(
        self, whole: Candidate, what: str, expr: str, least: float | str
    ) -> Candidate:
        each = structs.replace(
            whole,
            name=whole.name.replace(self.service.name, f"{self.service.name}_replica", 1),
            about=f"{what} on each replica, against the others.",
            expr=expr,
            min_deviation=least,
            finest_deviation=None,
            critical_deviation="never",
            member_labels=self._replicas,
        )
        return self.grouping.stamp(each)


def _error_ratio(
    judged: dict[Counter, Statuses], matchers: Sequence[str], grouping: Grouping
) -> str:
    ratios = []
    for counter, found in judged.items():
        failures = " or ".join(counter.rate(*matchers, each) for each in found.failures)
        requests = " or ".join(counter.rate(*matchers, each) for each in found.known)
        failed, total = grouping.sum(failures), grouping.sum(requests or counter.rate(*matchers))
        # Many clients create a status' series at its first use. Without the `or`, a healthy
        # service would have no ratio, and its first outage nothing to be compared with.
        ratios.append(
            f"(\n  {failed} > {MIN_FAILURES}\n  or 0 * {total}\n) / clamp_min({total}, 1)"
        )
    return "\nor ".join(ratios)


def _latency(histogram: Histogram, matchers: Sequence[str], grouping: Grouping) -> str:
    def total(suffix: str, *le: str) -> str:
        rate = Counter(histogram.name + suffix).rate(*matchers)
        return grouping.split_by(*le).sum(rate, once=False)

    if histogram.form == "summary":
        latency = f"{total('_sum')}\n/ {total('_count')}"
    else:
        spread = total("_bucket", "le") if histogram.form == "buckets" else total("")
        latency = f"histogram_quantile(0.95, {spread})"
    scale = histogram.in_a_second or 1
    return latency if scale == 1 else f"{latency} / {scale:.0f}"


def _indent(expr: str) -> str:
    return textwrap.indent(expr, "  ")


def failure_rate(name: str, counter: Counter, survey: Survey) -> Iterator[Candidate]:
    """For a counter of nothing but failures, which has no traffic to lose and no ratio."""
    if grouping := survey.group([selector(counter.metric)]):
        rate = Candidate(
            name=with_suffix(name, "rate"),
            about="Failures. Nothing says how many requests they are among, so they only warn.",
            expr=grouping.sum(counter.rate()),
            unit="per_second",
            min_deviation=0.05,
            critical_deviation="never",
        )
        yield grouping.expecting(metrics.status_labels(survey.probe)).stamp(rate)


def reachability(metric: str, survey: Survey) -> Iterator[Candidate]:
    """For the gauge in which an exporter says, by convention, whether what it watches answers."""
    series = selector(metric)
    if grouping := survey.group([series], by_outside_kubernetes=["instance"]):
        is_of_the_whole = metric.count("_") == 1  # Not so haproxy_server_up.
        share = Candidate(
            name=as_name(metric),
            about="Whether what the exporter watches is up; for several, the share that are.",
            expr=grouping.fill(f"avg by ($by) ({series})"),
            direction="down",
            min_deviation=0.25,
            critical_deviation=0.6 if is_of_the_whole else "never",
        )
        yield grouping.stamp(share)
