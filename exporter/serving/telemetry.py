"""What the sidecar reports of itself, under anomaly_exporter_."""

import platform
from collections.abc import Iterator
from importlib.metadata import version
from typing import get_args

from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from exporter.live.fleet import Fleet
from exporter.scoring.roster import Refusal
from exporter.source.errors import Kind

VERSION = version("anomaly-exporter")


def registry(fleet: Fleet) -> CollectorRegistry:
    collectors = CollectorRegistry()
    collectors.register(_Telemetry(fleet))
    ProcessCollector(registry=collectors)
    return collectors


def _gauge(name: str, meaning: str, *labels: str) -> GaugeMetricFamily:
    return GaugeMetricFamily(f"anomaly_exporter_{name}", meaning, labels=labels)


def _counter(name: str, meaning: str, *labels: str) -> CounterMetricFamily:
    return CounterMetricFamily(f"anomaly_exporter_{name}", meaning, labels=labels)


class _Telemetry(Collector):
    """Reads the queries at each scrape, so a removed query leaves nothing behind."""

    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet

    def collect(self) -> Iterator[Metric]:
        up = _gauge("query_up", "1 if the last poll succeeded.", "query")
        success = _gauge("last_success_timestamp_seconds", "When a poll last succeeded.", "query")
        duration = _gauge("poll_duration_seconds", "How long the last poll took.", "query")
        progress = _gauge("warmup_progress_ratio", "The share of history replayed.", "query")
        provisional = _gauge("provisional", "1 while scores rest on recent history.", "query")
        step = _gauge("step_seconds", "The query's resolution and polling period.", "query")
        never = _gauge("never_critical", "1 for a query that wakes nobody.", "query")
        series = _gauge("series", "Series tracked.", "query", "state")
        dropped = _counter("series_dropped", "Series left out, at each poll.", "query", "reason")
        skipped = _counter("samples_skipped", "Samples that were NaN or infinite.", "query")
        errors = _counter("errors", "Failed polls and detectors.", "query", "kind")
        saved = _gauge("last_checkpoint_timestamp_seconds", "When one was last written.", "query")
        unsaved = _counter("checkpoint_failures", "Checkpoints that could not be written.", "query")
        now = self._fleet.clock.now()
        for name, live in self._fleet.queries.items():
            status = live.status
            up.add_metric([name], status.up)
            success.add_metric([name], status.last_success or 0)
            progress.add_metric([name], status.progress)
            provisional.add_metric([name], live.snapshot.provisional)
            step.add_metric([name], live.job.query.step)
            if not live.job.query.may_be_critical:
                never.add_metric([name], 1)
            skipped.add_metric([name], status.skipped)
            saved.add_metric([name], status.last_checkpoint or 0)
            unsaved.add_metric([name], status.checkpoint_failures)
            if status.duration is not None:
                duration.add_metric([name], status.duration)
            for state, count in live.snapshot.counts(now).items():
                series.add_metric([name, state], count)
            # Counters start at 0, or increase() would miss their first step.
            for reason in get_args(Refusal):
                dropped.add_metric([name, reason], status.dropped[reason])
            for kind in get_args(Kind):
                errors.add_metric([name, kind], status.errors[kind])
        reloaded = _gauge("config_last_reload_successful", "1 if the config on disk is in use.")
        reloaded.add_metric([], not self._fleet.config_error)
        included = _gauge("include_up", "1 if an included file is in use as it is on disk.", "file")
        for name, error in self._fleet.include_errors.items():
            included.add_metric([name], not error)
        build = _gauge("build_info", "The running version.", "version", "python")
        build.add_metric([VERSION, platform.python_version()], 1)
        yield from [never] if never.samples else []
        yield from (up, success, duration, progress, step, series, dropped, skipped, errors)
        yield from (provisional, saved, unsaved, reloaded, included, build)
