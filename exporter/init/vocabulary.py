"""What labels mean by convention. Where several say the same, the most telling comes first."""

from exporter.scoring.labels import POD_LABELS

PLACES = (
    ("environment", "env", "deployment_environment_name", "deployment_environment"),
    ("region", "cloud_region", "datacenter", "dc"),
    ("cluster", "k8s_cluster_name", "kubernetes_cluster", "k8s_cluster", "cluster_name"),
)
"""One service may run in several of each, and is then several subjects."""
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
    *("app", "app_kubernetes_io_name", "application"),
)
"""These tell services apart, and stay the same through a rollout."""
REPLICAS = (
    *("exported_pod", "k8s_pod_name", "exported_instance", "service_instance_id"),
    *POD_LABELS,
    "instance",
)
SCRAPERS = (
    *("prometheus_replica", "replica", "__replica__", "ha_replica", "agent_replica"),
    *("vmagent_replica", "receive_replica", "rule_replica"),
)
"""Series that differ only in one of these are copies, from Prometheus servers that run in pairs."""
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
