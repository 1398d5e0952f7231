"""What labels mean by convention. Where several say the same, the most telling comes first."""

import re
from collections.abc import Collection, Iterable

from exporter.scoring.labels import POD_LABELS

PLACES = (
    ("environment", "env", "deployment_environment_name", "deployment_environment"),
    ("region", "cloud_region", "datacenter", "dc"),
    ("site",),
    ("cluster", "k8s_cluster_name", "kubernetes_cluster", "k8s_cluster", "cluster_name"),
)
"""One service may run in several of each, and is then several subjects."""
PLACE = "((k8s|kube|kubernetes|eks|gke|aks|ecs|aws|gcp|azure|cloud|app)_)?({})(_?name|_id)?"
"""Further spellings of those labels."""
PLACE_NOUNS = (
    *("environment", "env", "stage", "tenant", "account", "project"),
    *("region", "datacenter", "location", "site", "cluster", "prometheus"),
)
"""A target's label that is named for one of these may be a place too. A zone is none: traffic
moves between zones."""
# A scrape job's own labels push those of a proxy's or a collector's series aside, to `exported_`.
NAMESPACES = (
    *("destination_service_namespace", "destination_workload_namespace"),
    *("exported_namespace", "k8s_namespace_name", "namespace", "kubernetes_namespace"),
)
PODS = ("exported_pod", *POD_LABELS, "controller_pod")
CONTROLLERS = ("deployment", "k8s_deployment_name", "statefulset", "daemonset")
NAMES = (
    *("exported_pod", "k8s_deployment_name", "k8s_pod_name"),
    *("exported_service", "exported_job", "service_name"),
    *POD_LABELS,
    *("app_kubernetes_io_name", "app", "application", "service", "job"),
)
"""These say what a series is about. A Pod's name is good, as its other metrics share it. The
labels before it show that the Pod may be only a proxy or a collector."""
SERVICES = (
    *("job", "exported_job", "service", "exported_service", "service_namespace", "service_name"),
    *("app", "app_kubernetes_io_name", "application", "rpc_service", "grpc_service"),
)
"""These tell services apart, and stay the same through a rollout."""
SERVICE_NOUNS = ("service(?!_id)", "svc", "app", "application", "component", "workload")
"""A target's label that is named for one of these may do so too."""
BEHIND_A_PROXY = ("backend", "upstream", "proxy")
BACKEND_NOUNS = (
    *("service", *BEHIND_A_PROXY, "cluster", "ingress", "frontend"),
    *("app", "application", "workload", "deployment", "function", "model", "api"),
    *("vhost", "host", "domain", "authority", "server_zone", "server", "queue", "topic"),
)
"""A label that is named for one of these may tell apart the services behind one target."""
SIDES = ("direction", "span_kind")
"""These tell what a service answers from what it asks of others."""
REPLICAS = (
    *("exported_pod", "k8s_pod_name", "exported_instance", "service_instance_id"),
    *POD_LABELS,
    "instance",
)
SCRAPERS = ("prometheus_replica", "replica", "__replica__")
"""Series that differ only in one of these are copies, from Prometheus servers that run in pairs."""
SCRAPER = re.compile(r"(.*_)?(prom|prometheus|thanos|ha|.*agent|alloy|receive|rule)_replica(_id)?")
"""So are those that differ only in a label that is named like this."""
CHANGE_WITH_THE_POD = (
    *("instance", "node", "uid", "id", "name", "image", "container_id", "image_id", "pod_ip"),
    *("pod_template_hash", "controller_revision_hash"),
)
PARTS = ("le", "cpu", "core", "partition")
"""These split a measure into parts that nobody would watch one by one."""

_RELEASE = "(-canary|-primary|-stable|-blue|-green|-v[0-9]+)?"
"""Traffic moves between these Deployments, so they are one workload."""
WORKLOAD_OF_CONTROLLER = f"(.+?){_RELEASE}"
WORKLOAD_OF_POD = f"(.+?){_RELEASE}((-[^-aeiouy]{{6,10}}|-[0-9]+)?-[^-aeiouy]{{5,15}}|-[0-9]+)"
"""Kubernetes adds a hash or a number and five random characters, all without vowels, or else a
StatefulSet's ordinal. In a long name it cuts the hash short, and leaves out the dash after it."""
_CALLER = "(source|src|client|caller|peer|remote|from)_"


def words_of(label: str) -> str:
    """Such as `status_code` for `statusCode` or `status.code`."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])|\W", "_", label).lower()


def named_for(nouns: Iterable[str], labels: Collection[str]) -> list[str]:
    """As `envoy_cluster_name` is for a cluster, in the nouns' order. A caller's is left out."""
    patterns = (re.compile(rf"(?!{_CALLER})(.*_)?{noun}(_?name|_id)?") for noun in nouns)
    words = {label: words_of(label) for label in labels}
    found = (label for pattern in patterns for label in labels if pattern.fullmatch(words[label]))
    return list(dict.fromkeys(found))
