"""Grafana's expressions, on a real Prometheus that scrapes the demo."""

import re

import pytest
import requests

from tests.deploy.grafana import DASHBOARD, RULES, VARIABLES, interpolate, query_result
from tests.deploy.shipped import eventually, load, replicas_job
from tests.support.rig import running, tables, until
from tests.support.scripted import noisy
from tests.support.servers import exporter, prometheus

TARGETS = {
    f"{panel['title']} {target['refId']}": target
    for panel in DASHBOARD["panels"]
    for target in panel.get("targets", [])
} | {note["name"]: note["target"] for note in DASHBOARD["annotations"]["list"]}
CHOICES = {name: v["allValue"] for name, v in VARIABLES.items() if "allValue" in v}
CHOICES |= {"__rate_interval": "1m", "__range_s": "3600"}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    with (
        exporter(folder, "demo", "--no-tui") as demo,
        prometheus(folder, [replicas_job(demo.address)]) as server,
    ):
        eventually(lambda: server.query("min(anomaly_exporter_warmup_progress_ratio) == 1"))
        eventually(lambda: server.query("min(count_over_time(anomaly_score[1m])) > 1"))
        yield server


def options(server, name):
    """What a variable's menu would offer."""
    variable = VARIABLES[name]
    function, arguments = re.fullmatch(
        r"(\w+)\((.*)\)", interpolate(variable["query"], CHOICES)
    ).groups()
    if function == "label_values":
        matcher, label = arguments.rsplit(", ", 1)
        url = f"{server.url}/api/v1/label/{label}/values"
        return requests.get(url, {"match[]": matcher}, timeout=30).json()["data"]
    return query_result(server, arguments, variable["regex"])


def test_the_menus_offer_what_the_demo_exports(server):
    scores = [score["metric"] for score in server.query("anomaly_score")]
    assert options(server, "exporter") == ["main"]
    for label in ("query", "detector"):
        assert set(options(server, label)) == {score[label] for score in scores}
    offered = options(server, "series")
    assert len(offered) == len(scores)
    assert all(len(server.query(f"anomaly_score{{{choice}}}")) == 1 for choice in offered)


def test_every_panel_and_annotation_has_data(server):
    choices = CHOICES | {"series": options(server, "series")[0]}
    empty = [
        name for name, t in TARGETS.items() if not server.query(interpolate(t["expr"], choices))
    ]
    assert empty == ["Muted series A"]  # The demo has no events.


def test_the_panel_of_mutes_counts_each_events_series(source, tmp_path):
    for job in "ab":
        source.add("up", {"job": job}, noisy())
    work = {"name": "upgrade", "kind": "maintenance", "start": "2020-01-01"}
    with (
        running(tables(source.url) | {"events": [work]}) as rig,
        prometheus(tmp_path, [replicas_job(rig.settle().url.removeprefix("http://"))]) as server,
    ):
        expr = interpolate(TARGETS["Muted series A"]["expr"], CHOICES)
        [found] = until(lambda: server.query(expr))
    assert (found["metric"]["anomaly_event"], found["value"][1]) == ("upgrade", "2")


def test_every_rule_runs_on_metrics_that_exist(server):
    for title, rule in RULES.items():
        expr = rule["data"][0]["model"]["expr"]
        server.query(expr)
        if title.startswith("AnomalyExporter"):
            # A slow start counts against a query until enough good polls have followed.
            eventually(lambda expr=expr: not server.query(expr))
        # An empty result is the healthy one, so a misspelt name would otherwise pass.
        grouping = r"\b(by|without|on|ignoring) \([^)]*\)"
        selectors = re.findall(r"\b(?:anomaly_\w+|up)\b(?:\{.*?\})?", re.sub(grouping, "", expr))
        assert selectors, title
        for each in selectors:
            unused = "anomaly_(shard|missing)|never_critical|time_to_limit|running_out|include_up"
            absent_here = re.search(f'{unused}|anomaly_exporter=""', each)
            assert absent_here or server.query(each), (title, each)


def test_a_fault_in_the_demo_satisfies_the_sustained_rule(server):
    expr = RULES["AnomalySustained"]["data"][0]["model"]["expr"]
    found = eventually(lambda: server.query(f"last_over_time(({expr})[10m:1s])"))
    assert all(row["value"][1] == "1" and "anomaly_replica" not in row["metric"] for row in found)


def test_the_rules_name_the_provisioned_data_source():
    (source,) = load("grafana/provisioning/datasources/prometheus.yml")["datasources"]
    assert {rule["data"][0]["datasourceUid"] for rule in RULES.values()} == {source["uid"]}
    assert len({rule["uid"] for rule in RULES.values()}) == len(RULES)


def test_episodes_are_given_where_old_and_new_grafanas_look():
    (episodes,) = DASHBOARD["annotations"]["list"]
    assert episodes["expr"] == episodes["target"]["expr"]


def test_the_compose_file_has_a_grafana_that_reads_keep_firing_for():
    image = load("compose/compose.yaml")["services"]["grafana"]["image"]
    assert [int(part) for part in image.partition(":")[2].split(".")] >= [12, 1, 2]
