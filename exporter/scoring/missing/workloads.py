"""Which series can stand in for one another. Those that can are one workload."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from exporter.scoring.labels import POD_LABELS, hash_of

REPLICA_LABELS = frozenset(
    {
        *POD_LABELS,
        *("instance", "node", "host", "hostname", "replica", "series_id", "service_instance_id"),
        *("uid", "pod_ip", "container_id", "k8s_pod_uid", "k8s_node_name", "host_name"),
        *("version", "service_version", "app_kubernetes_io_version", "image", "image_id"),
        *("replicaset", "revision", "pod_template_hash", "controller_revision_hash"),
    }
)
"""These say which copy or release of a thing a series is from, not which thing."""
CONTAINER_LABELS = frozenset({"id", "name"})
"""Beside a Pod's name, these are cAdvisor's, and change whenever the container restarts."""

_RANDOM = "[bcdfghjklmnpqrstvwxz2456789]"
_GENERATED = re.compile(rf"(.+?)(?:-(?:{_RANDOM}{{6,10}}|[0-9a-f]{{8,10}}))?-{_RANDOM}{{5}}")
"""A Pod's name as a Deployment, DaemonSet or Job makes it, from an alphabet without vowels."""


class Workload(NamedTuple):
    digest: int
    interchangeable: bool
    """Whether Kubernetes made the Pod's name up, so that no one Pod is meant to stay."""


def workload_of(labels: Mapping[str, str]) -> Workload:
    """The workload of a series with these exported labels. Without replica labels it is alone."""
    # Where a scrape job has its own `pod`, the series' own is `exported_pod`.
    pods = (labels.get(prefix + name) for prefix in ("exported_", "") for name in POD_LABELS)
    pod = next(filter(None, pods), "")
    varying = REPLICA_LABELS | CONTAINER_LABELS if pod else REPLICA_LABELS
    shared = [
        f"{name}={value}"
        for name, value in sorted(labels.items())
        if name.removeprefix("exported_") not in varying
    ]
    if generated := _GENERATED.fullmatch(pod):
        return Workload(hash_of(generated[1], *shared), interchangeable=True)
    return Workload(hash_of("", *shared), interchangeable=False)
