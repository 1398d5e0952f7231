"""The chart's alerts reach its receivers, although the operator confines those to a namespace."""

import json
import re

import requests
import yaml

from exporter.scoring.labels import selector
from scripts.render_bases import CHART, template
from tests.deploy.shipped import eventually, promtool, require_helm
from tests.support.monitoring import alertmanager_with

ON_A_SERIES = {"AnomalySevere", "AnomalySustained", "AnomalyMissing", "AnomalyRunningOut"}
SHOP, TOOLS = {"namespace": "shop"}, {"namespace": "tools"}
SOURCES = {"series": SHOP | {"subject": "shop/api"}, "subject": {"subject": "shop/api"}, "own": {}}
NOBODY = {"webhookConfigs": [{"url": "http://127.0.0.1:1"}]}


def specs(**values):
    require_helm()
    objects = yaml.load_all(template("main", values, "tools"), yaml.CSafeLoader)
    return {each["kind"]: each.get("spec") for each in objects}


def raise_each(spec, folder, **expected):
    """Fire each rule on one of SOURCES, and see that its alert has the labels expected of that."""
    stubs, alerts = [], []
    for rule in (rule for group in spec["groups"] for rule in group["rules"] if "alert" in rule):
        name = rule["alert"]
        source = "series" if name in ON_A_SERIES else "subject" if "Incident" in name else "own"
        stubs.append({"alert": name, "expr": source, "labels": rule["labels"]})
        labels = {"alertname": name, "severity": rule["labels"]["severity"]}
        alerts.append(labels | SOURCES[source] | expected[source])
    firing = ["ALERTS" + selector(each | {"alertstate": "firing"}) for each in alerts]
    check = {"expr": "ALERTS", "exp_samples": [{"labels": each, "value": 1} for each in firing]}
    inputs = [{"series": name + selector(SOURCES[name]), "values": "1"} for name in SOURCES]
    test = {"interval": "1m", "input_series": inputs, "promql_expr_test": [check]}
    (folder / "rules.yml").write_text(json.dumps({"groups": [{"name": "all", "rules": stubs}]}))
    (folder / "test.yml").write_text(json.dumps({"rule_files": ["rules.yml"], "tests": [test]}))
    promtool("test", "rules", folder / "test.yml")
    return alerts


def as_the_operator_merges(spec):
    """It adds the AlertmanagerConfig's namespace to the root, and to each side of an inhibition."""

    def matchers(given):
        return [f'{each["name"]}{each["matchType"]}"{each["value"]}"' for each in given]

    def route(given, *more):
        made = {"receiver": given.get("receiver"), "group_by": given.get("groupBy")}
        made["matchers"] = [*matchers(given["matchers"]), *more]
        return made | {"routes": [route(each) for each in given.get("routes", [])]}

    own = 'namespace="tools"'
    return {
        "route": {"receiver": "null", "routes": [route(spec["route"], own)]},
        "receivers": [{"name": each["name"]} for each in [{"name": "null"}, *spec["receivers"]]],
        "inhibit_rules": [
            {
                "source_matchers": [*matchers(rule["sourceMatch"]), own],
                "target_matchers": [*matchers(rule["targetMatch"]), own],
                "equal": rule["equal"],
            }
            for rule in spec["inhibitRules"]
        ],
    }


def test_with_no_receiver_each_alert_has_a_namespace_and_no_route_takes_it(tmp_path):
    rendered = specs()
    raise_each(rendered["PrometheusRule"], tmp_path, series=SHOP, subject=TOOLS, own=TOOLS)
    assert list(rendered["AlertmanagerConfig"]) == ["inhibitRules"]


def test_the_example_in_the_values_sends_an_incident_to_its_team(tmp_path):
    example = re.search(r"#   '(.+)'", (CHART / "values.yaml").read_text())[1]
    spec = specs(rules={"namespaceLabel": example})["PrometheusRule"]
    raise_each(spec, tmp_path, series=SHOP, subject=SHOP, own={"namespace": "monitoring"})


def test_each_alert_reaches_its_receiver_and_an_incident_holds_back_the_rest(tmp_path):
    rendered = specs(routing={"pager": NOBODY})
    moved, bare = ({"series_namespace": name} | TOOLS for name in ("shop", "none"))
    spec = rendered["AlertmanagerConfig"]
    assert spec["receivers"] == [NOBODY | {"name": name} for name in ("tickets", "pager")]
    ours = raise_each(rendered["PrometheusRule"], tmp_path, series=moved, subject=bare, own=bare)
    posted = [{"labels": each} for each in [*ours, TOOLS | {"alertname": "KubePodNotReady"}]]
    receivers = {"critical": "pager", "warning": "tickets"}
    expected = {(a["alertname"], receivers[a["severity"]]) for a in ours if "subject" not in a}
    expected |= {("AnomalyIncident", "pager"), ("KubePodNotReady", "null")}

    def notifying():
        found = requests.get(url, {"inhibited": "false"}, timeout=30).json()
        return {(each["labels"]["alertname"], each["receivers"][0]["name"]) for each in found}

    with alertmanager_with(tmp_path, as_the_operator_merges(spec)) as server:
        url = f"{server.url}/api/v2/alerts"
        requests.post(url, json=posted, timeout=30).raise_for_status()
        eventually(lambda: notifying() == expected)
