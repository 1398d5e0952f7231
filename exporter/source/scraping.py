"""Tells, from what Prometheus has stored, whether it scrapes the exporter as the rules need."""

import time
from collections.abc import Collection, Mapping

import numpy as np

from exporter.source.client import Client

JOB = "anomaly-exporter"
TARGET_LABELS = ("anomaly_exporter", "anomaly_replica")
USE_THE_JOB = "use the job in the scrape.yml that `anomaly-exporter init` writes"
Labels = dict[str, str]


def problems(client: Client, source_labels: Mapping[str, Collection[str]]) -> list[str]:
    """Each in words, with its remedy. `source_labels` are the label names of each query."""
    down = [labels for labels, up in _newest(client, f'up{{job="{JOB}"}}') if not up]
    found = [
        f"Prometheus cannot scrape {labels.get('anomaly_replica') or labels.get('instance')}; "
        "see that the exporter runs, and that Prometheus can reach its listen address"
        for labels in down
    ]
    targets = [labels for labels, _ in _newest(client, "anomaly_exporter_build_info")]
    if not targets:
        return found or [f"Prometheus is not scraping the exporter; {USE_THE_JOB}"]
    for job in sorted({labels.get("job", "") for labels in targets} - {JOB}):
        found.append(
            f"the exporter is scraped as the job {job!r}, but the rules look for {JOB!r} "
            f"and will page that it is absent; {USE_THE_JOB}"
        )
    if lacking := [name for name in TARGET_LABELS if any(name not in each for each in targets)]:
        found.append(f"the rules need the target label {' and '.join(lacking)}; {USE_THE_JOB}")
    if _renames_labels(client, source_labels):
        found.append(
            "the scrape job lacks `honor_labels: true`, so a score's job and instance "
            "become exported_job and exported_instance"
        )
    return found


def _renames_labels(client: Client, source_labels: Mapping[str, Collection[str]]) -> bool:
    """This shows only once there are scores."""
    for name in "job", "instance":
        renamed = f"exported_{name}"
        for labels, _ in _newest(client, f'count by (query) (anomaly_score{{{renamed}!=""}})'):
            own = source_labels.get(labels.get("query", ""), ())
            if name in own and renamed not in own:
                return True
    return False


def _newest(client: Client, expr: str) -> list[tuple[Labels, float]]:
    """The series of the latest moment that has any, with their values."""
    now = int(time.time())
    # VictoriaMetrics holds the last 30 seconds back.
    batch = client.query_range(expr, now - 60, now, 15)
    latest = batch.timestamps.max(initial=0)
    return [
        (batch.labels(series), float(batch.values[batch.offsets[series + 1] - 1]))
        for series in np.flatnonzero(batch.last_times == latest).tolist()
    ]
