"""The Helm chart, as `helm template` renders it."""

import json
import os
import subprocess
from functools import cache
from importlib.metadata import version

import pytest
import yaml

from exporter.alerting import files
from scripts.render_bases import CHART, template
from tests.deploy.shipped import RULES, assert_valid, load, manifests, promtool, require_helm
from tests.support.scripted import noisy
from tests.support.servers import invoke

QUERY = '[[queries]]\nname = "load"\nexpr = "load"\n'
RECEIVER = {"webhookConfigs": [{"url": "http://pager.example.com"}]}
EVERYTHING = {
    "image": {"pullPolicy": "Always", "pullSecrets": ["registry"]},
    "config": f'server = {{cert_file = "a.pem", key_file = "a.key"}}\n{QUERY}',
    "files": {"ops.ics": "BEGIN:VCALENDAR\n"},
    "include": ["shop", "search"],
    "secrets": ["token"],
    "env": [{"name": "TENANT", "value": "shop"}],
    "envFrom": [{"secretRef": {"name": "tenant"}}],
    "prometheus": {"namespace": "metrics", "labels": {"team": "sre"}},
    "podMonitor": {"copyLabels": ["cluster"], "endpoint": {"tlsConfig": {"serverName": "a"}}},
    "routing": {"pager": RECEIVER},
    "persistence": {"enabled": True, "storageClass": "fast"},
    "ingress": {"host": "anomalies.example.com", "className": "nginx", "tlsSecret": "tls"},
    "networkPolicy": {"enabled": True, "openPrometheus": True},
    "resources": {"limits": {"memory": "1Gi"}},
    "serviceAccountName": "reader",
    "podLabels": {"team": "sre"},
    "podAnnotations": {"a": "b"},
    "nodeSelector": {"pool": "tools"},
    "tolerations": [{"operator": "Exists"}],
    "priorityClassName": "high",
}
FORMS = {
    "standalone": {},
    "sharded": {"mode": "sharded", "replicas": 3},
    "standalone with everything": EVERYTHING,
    "sharded with everything": EVERYTHING | {"mode": "sharded"},
}


@pytest.fixture(autouse=True)
def helm():
    require_helm()


def render(values):
    return list(yaml.load_all(template("anomaly-exporter", values, "tools"), yaml.CSafeLoader))


@cache
def form(name):
    return render(FORMS[name])


def one(objects, kind, suffix=""):
    wanted = kind, f"anomaly-exporter{suffix}"
    (found,) = [each for each in objects if (each["kind"], each["metadata"]["name"]) == wanted]
    return found


def variables(pod):
    return {each["name"]: each.get("value") for each in pod["spec"]["containers"][0].get("env", [])}


def of_the_operator(manifest):
    return manifest["apiVersion"].startswith("monitoring.coreos.com/")


@pytest.mark.parametrize("name", FORMS)
def test_it_lints(name, tmp_path):
    (values := tmp_path / "values.json").write_text(json.dumps(FORMS[name]))
    command = ["helm", "lint", "--strict", "--values", values, CHART]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("release", ["1.29", "1.37"])
def test_the_output_fits_the_schemas(release, tmp_path):
    objects = [each for name in FORMS for each in form(name) if not of_the_operator(each)]
    assert_valid(objects, release, tmp_path)


def test_the_operators_objects_fit_its_schemas():
    from cloudcoil.models.prometheus_operator import v1, v1alpha1

    objects = [each for name in FORMS for each in form(name) if of_the_operator(each)]
    for each in [*objects, *manifests("monitoring").values()]:
        model = getattr(v1 if each["apiVersion"].endswith("/v1") else v1alpha1, each["kind"])
        model.model_validate(each, strict=True, extra="forbid", by_name=False)


@pytest.mark.parametrize("name", ["standalone", "standalone with everything"])
def test_the_rules_are_the_shipped_ones_and_pass_promtool(name, tmp_path):
    def essence(document):
        rules = [rule for group in document["groups"] for rule in group["rules"]]
        return [(rule["expr"], rule.get("annotations", {}).get("description")) for rule in rules]

    spec = one(form(name), "PrometheusRule")["spec"]
    assert essence(spec) == essence(load(RULES))
    (tmp_path / "rules.yml").write_text(json.dumps(spec))
    promtool("check", "rules", tmp_path / "rules.yml")


def test_the_defaults_suit_a_stock_kube_prometheus_stack():
    objects = form("standalone")
    for kind in "PodMonitor", "PrometheusRule":
        assert one(objects, kind)["metadata"]["labels"]["release"] == "kube-prometheus-stack"
    dashboard = one(objects, "ConfigMap", "-dashboard")
    assert dashboard["metadata"]["labels"]["grafana_dashboard"] == "1"
    assert list(dashboard["data"].values()) == [files.dashboard_json()]
    (container,) = one(objects, "Deployment")["spec"]["template"]["spec"]["containers"]
    assert container["image"] == f"anomaly-exporter:{version('anomaly-exporter')}"


@pytest.mark.parametrize(
    ("values", "url"),
    [
        ({}, "http://prometheus-operated.monitoring.svc:9090"),
        ({"config": 'prometheus = {url = "http://a"}'}, None),
        ({"config": 'prometheus.url = "http://a"', "prometheus": {"url": "http://b"}}, "http://b"),
    ],
)
def test_the_configs_own_source_gives_way_only_to_the_value(values, url):
    pod = one(render(values), "Deployment")["spec"]["template"]
    assert variables(pod).get("ANOMALY_EXPORTER_PROMETHEUS_URL") == url


def test_the_selectors_find_the_exporter_and_not_the_test():
    objects = form("sharded with everything")
    pod, test = one(objects, "StatefulSet")["spec"]["template"], one(objects, "Pod", "-check")
    for selector in (
        one(objects, "Service")["spec"]["selector"],
        one(objects, "PodMonitor")["spec"]["selector"]["matchLabels"],
        one(objects, "NetworkPolicy")["spec"]["podSelector"]["matchLabels"],
    ):
        assert selector.items() <= pod["metadata"]["labels"].items()
        assert not selector.items() <= test["metadata"]["labels"].items()
    (opening,) = [each for each in objects if each["metadata"]["namespace"] == "metrics"]
    admitted = opening["spec"]["ingress"][0]["from"][0]["podSelector"]["matchLabels"]
    assert all(admitted.items() <= each["metadata"]["labels"].items() for each in (pod, test))


def test_alerts_link_to_the_ingress():
    objects, url = form("sharded with everything"), "https://anomalies.example.com"
    pod = one(objects, "StatefulSet")["spec"]["template"]
    assert variables(pod)["ANOMALY_EXPORTER_EXTERNAL_URL"] == url
    rule = one(objects, "PrometheusRule")["spec"]["groups"][-1]["rules"][0]
    assert rule["annotations"]["runbook_url"] == f"{url}/runbook#{rule['alert'].lower()}"


def test_helm_test_runs_a_teams_queries_and_fails_while_nothing_scrapes(source, tmp_path):
    source.add("load", {}, noisy())
    objects = render({"config": "", "include": ["shop"], "prometheus": {"url": source.url}})
    pod, config = one(objects, "Pod", "-check"), one(objects, "ConfigMap")["data"]["config.toml"]
    (container,) = pod["spec"]["containers"]
    main, team = (tmp_path / each["mountPath"][1:] for each in container["volumeMounts"])
    for folder, text in (main, config.replace('"/etc', f'"{tmp_path}/etc')), (team, QUERY):
        folder.mkdir(parents=True)
        (folder / "config.toml").write_text(text)
    done = invoke(*container["args"], cwd=main, env=os.environ | variables(pod))
    assert done.returncode == 1, done.stderr
    assert "load: 1 series" in done.stdout and "is not scraping the exporter" in done.stdout


def test_the_config_arrives_as_it_was_written():
    config = "\r\n  # {{ .Values }} é\n" + QUERY.replace('"load"\n', "'''\n\ta  \n'''\n", 1)
    arrived = one(render({"config": config}), "ConfigMap")["data"]["config.toml"]
    assert arrived == config


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"mode": "shard"}, "mode"),
        ({"replica": 3}, "replica"),
        ({"config": "[[queries"}, "config is not valid TOML"),
        ({"config": 'include = ["a"]', "include": ["shop"]}, "Remove that line"),
    ],
)
def test_a_mistake_stops_the_install(values, message):
    with pytest.raises(ValueError, match=message):
        render(values)
