import os
import re
import time
import tomllib
from collections import Counter
from contextlib import ExitStack
from importlib.metadata import version

import pytest

from scripts import render_bases
from tests.deploy.shipped import (
    assert_valid,
    eventually,
    load,
    manifests,
    require_helm,
    scrape_job,
    write_config,
)
from tests.support.scripted import noisy
from tests.support.servers import exporter, free_port, invoke, prometheus

BASES = ["standalone", "sidecar", "sharded", "sharded-persistent"]


def pod_of(base):
    found = manifests(base)
    return (found.get("Deployment") or found["StatefulSet"])["spec"]["template"]


def container_of(base):
    spec = pod_of(base)["spec"]
    everyone = spec.get("initContainers", []) + spec["containers"]
    return next(container for container in everyone if container["name"] == "anomaly-exporter")


def environment(base, labels):
    """The container's variables, filled in as the kubelet would."""
    fields = {f"metadata.labels['{name}']": value for name, value in labels.items()}
    fields["metadata.namespace"] = "shop"
    known = {}
    for variable in container_of(base).get("env", []):
        if source := variable.get("valueFrom"):
            known[variable["name"]] = fields[source["fieldRef"]["fieldPath"]]
        else:
            known[variable["name"]] = re.sub(
                r"\$\((\w+)\)", lambda m: known[m[1]], variable["value"]
            )
    return os.environ | known


def labels_of(base, index=0):
    return pod_of(base)["metadata"]["labels"] | {"apps.kubernetes.io/pod-index": str(index)}


def discovered(name, labels):
    """What Prometheus' service discovery says of a Pod."""
    meta = {"label_" + re.sub(r"\W", "_", key): value for key, value in labels.items()}
    meta |= {"name": name, "phase": "Running", "container_port_name": "anomaly"}
    meta = {f"__meta_kubernetes_pod_{key}": value for key, value in meta.items()}
    return meta | {"__meta_kubernetes_namespace": "shop"}


@pytest.mark.parametrize("release", ["1.29", "1.37"])
def test_the_manifests_fit_the_schemas(release, tmp_path):
    assert_valid([each for base in BASES for each in manifests(base).values()], release, tmp_path)


def test_the_bases_are_what_the_chart_renders():
    require_helm()
    for path, text in render_bases.render().items():
        assert path.read_text("utf-8") == text, "run scripts/render_bases.py"


@pytest.mark.parametrize("base", BASES)
def test_the_mounted_config_passes_check(base, tmp_path):
    config_map, (mount, _) = manifests(base)["ConfigMap"], container_of(base)["volumeMounts"]
    volume = {"name": mount["name"], "configMap": {"name": config_map["metadata"]["name"]}}
    assert volume in pod_of(base)["spec"]["volumes"]
    assert "subPath" not in mount
    for name, text in config_map["data"].items():
        (tmp_path / name).write_text(text)
    done = invoke("check", cwd=tmp_path, env=environment(base, labels_of(base)))
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("base", BASES)
def test_the_state_directory_is_a_writable_volume(base):
    _, mount = container_of(base)["volumeMounts"]
    variables = environment(base, labels_of(base))
    assert mount == {"name": mount["name"], "mountPath": variables["ANOMALY_EXPORTER_STATE_DIR"]}
    volumes = [each for each in pod_of(base)["spec"]["volumes"] if each["name"] == mount["name"]]
    if base == "sharded-persistent":
        (claim,) = manifests(base)["StatefulSet"]["spec"]["volumeClaimTemplates"]
        assert (claim["metadata"]["name"], volumes) == (mount["name"], [])
        assert pod_of(base)["spec"]["securityContext"]["fsGroup"]
    else:
        assert volumes == [{"name": mount["name"], "emptyDir": {}}]


def test_the_sharded_base_applies_over_an_earlier_release():
    """The API server refuses a change to any other field of a StatefulSet."""
    mutable = {"replicas", "ordinals", "template", "updateStrategy", "minReadySeconds"}
    mutable |= {"revisionHistoryLimit", "persistentVolumeClaimRetentionPolicy"}
    spec = manifests("sharded")["StatefulSet"]["spec"]
    assert {field: spec[field] for field in spec.keys() - mutable} == {
        "serviceName": "anomaly-exporter-sharded",
        "podManagementPolicy": "Parallel",
        "selector": {"matchLabels": {"anomaly-exporter/name": "anomaly-exporter-sharded"}},
    }


@pytest.mark.parametrize("base", BASES)
def test_the_service_and_the_pod_monitor_find_the_container(base):
    labels, container = labels_of(base), container_of(base)
    (port,) = container["ports"]
    service, monitor = manifests(base)["Service"]["spec"], manifests("monitoring")["PodMonitor"]
    assert service["selector"].items() <= labels.items()
    assert service["ports"][0]["targetPort"] in port.values()
    assert monitor["spec"]["selector"]["matchExpressions"][0]["key"] in labels
    assert monitor["spec"]["podMetricsEndpoints"][0]["port"] == port["name"]
    assert container["image"] == f"anomaly-exporter:{version('anomaly-exporter')}"


def test_the_pod_monitor_relabels_as_the_plain_job_does():
    def plain(steps):
        snake = {"sourceLabels": "source_labels", "targetLabel": "target_label"}
        return [{snake.get(key, key): value for key, value in step.items()} for step in steps]

    (endpoint,) = manifests("monitoring")["PodMonitor"]["spec"]["podMetricsEndpoints"]
    (job,) = load("prometheus/kubernetes.yml")["scrape_configs"]
    naming = [step for step in job["relabel_configs"] if "target_label" in step]
    dropping, *setting = plain(endpoint["relabelings"])
    assert dropping["action"] == "labeldrop"
    assert setting == [{"target_label": "job", "replacement": job["job_name"]}, *naming]
    assert plain(endpoint["metricRelabelings"]) == job["metric_relabel_configs"]
    assert endpoint["honorLabels"] is job["honor_labels"] is True


def test_three_shards_export_every_series_exactly_once(tmp_path):
    now, hosts, whole = int(time.time()), [f"h{n}" for n in range(30)], ["x", "y", "z"]
    history = [
        ("load", {"host": host}, [(t, signal(t)) for t in range(now - 3 * 3600, now + 1, 30)])
        for host, signal in ((host, noisy(seed=n)) for n, host in enumerate(hosts))
    ]
    count = manifests("sharded")["StatefulSet"]["spec"]["replicas"]
    assert count == 3
    port, ports = free_port(), [free_port() for _ in range(count)]
    keys = 'expr = "load"\nstep = "30s"\nhistory = "3h"\nshard_by = "query"\n'
    dealt = "".join(f'[[queries]]\nname = "{name}"\n{keys}' for name in whole)
    url = f"http://127.0.0.1:{port}"
    config = write_config(tmp_path, url, "load", step="30s", history="3h", more=dealt)
    targets = {
        f"127.0.0.1:{ports[n]}": discovered(f"pod-{n}", labels_of("sharded", n))
        for n in range(count)
    }
    with ExitStack() as stack:
        job = scrape_job("kubernetes.yml", targets)
        server = stack.enter_context(prometheus(tmp_path, [job], history, port))
        for n in range(count):
            variables = environment("sharded", labels_of("sharded", n))
            variables["ANOMALY_EXPORTER_STATE_DIR"] = str(tmp_path / f"state-{n}")
            shard = exporter(tmp_path, "run", "--config", config, port=ports[n], env=variables)
            stack.enter_context(shard)
        warmed = "min by (anomaly_shard) (anomaly_exporter_warmup_progress_ratio) == 1"
        eventually(lambda: len(server.query(warmed)) == count)
        # A scrape may straddle the end of a warm-up, but the next cannot.
        seen = time.time()
        eventually(lambda: len(server.query(f"up == 1 and timestamp(up) > {seen}")) == count)
        scores = [score["metric"] for score in server.query("anomaly_score")]

    everything = [(query, host) for query in ["load", *whole] for host in hosts]
    assert Counter((score["query"], score["host"]) for score in scores) == Counter(everything)
    owners = {q: {s["anomaly_shard"] for s in scores if s["query"] == q} for q in ["load", *whole]}
    assert owners == {"load": {"0/3", "1/3", "2/3"}, "x": {"0/3"}, "y": {"1/3"}, "z": {"2/3"}}
    assert {score["anomaly_exporter"] for score in scores} == {"shop/anomaly-exporter-sharded"}
    assert not any({"job", "instance"} & set(score) for score in scores)


@pytest.mark.parametrize("base", BASES)
def test_the_config_judges_pods_against_their_siblings_and_reports_what_is_missing(base):
    tables = tomllib.loads(manifests(base)["ConfigMap"]["data"]["config.toml"])
    assert [query.get("missing") for query in tables["queries"]].count("auto") == 1
    by_pod = [query for query in tables["queries"] if query.get("detectors") == ["siblings"]]
    assert by_pod and tables["detectors"]["siblings"]["type"] == "peers"
    for query in by_pod:
        assert all(
            name in query["expr"] for name in ("pod", *tables["detectors"]["siblings"]["by"])
        )
