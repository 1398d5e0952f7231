"""What alerts say, on a real Prometheus that scrapes made-up verdicts through the shipped job."""

import json
import re
import signal
import time
from urllib.parse import parse_qs, urlsplit

import pytest
import requests

from exporter.alerting import runbook
from exporter.scoring.labels import selector
from exporter.serving.episode_info import _make_way
from tests.deploy import grafana
from tests.deploy.shipped import RULES, eventually, load, replicas_job
from tests.support.rig import running, tables
from tests.support.servers import Target, prometheus

SEVERE = "The detector auto scores it 8.1, where above 1 is anomalous."
# Each series' labels, value, band and reason, and then its name and verdict in the alert.
CASES = {
    "plain": (
        ({"instance": "web-1", "job": "shop"}, 2.31, (0.1, 0.3), "level shift"),
        'plain{instance="web-1", job="shop"}',
        "It is 2.31, above its expected range of 0.1 to 0.3. Reason: level shift.",
    ),
    "unlabelled": (
        ({}, 0.98123, (0.99991, 1), "drop"),
        "unlabelled",
        "It is 0.98123, below its expected range of 0.99991 to 1. Reason: drop.",
    ),
    "bytes": (
        ({"path": "C:\\Users"}, 7.25e9, (0, 1.5e9), "spike"),
        'bytes{path="C:\\\\Users"}',
        "It is 7.25G, above its expected range of 0 to 1.5G. Reason: spike.",
    ),
    "awkward": (
        ({"text": 'a "b"\n{{ c }} %s ☃'}, 5, (4, 6), "change in noise"),
        'awkward{text="a \\"b\\"\\n{{ c }} %s ☃"}',
        "It is 5, within its expected range of 4 to 6. Reason: change in noise.",
    ),
    "bandless": (
        ({"job": "x"}, 3, None, "unusual shape"),
        'bandless{job="x"}',
        "It is 3. Reason: unusual shape.",
    ),
    "clashing: one": (
        ({"reason": "OOMKilled", "severity": "low"}, 9, (0, 1), "spike"),
        'clashing{reason="OOMKilled", severity="low"}',
        "It is 9, above its expected range of 0 to 1. Reason: spike.",
    ),
    "clashing: other": (
        ({"reason": "OOMKilled", "severity": "high"}, -9, (2, 3), "drop"),
        'clashing{reason="OOMKilled", severity="high"}',
        "It is -9, below its expected range of 2 to 3. Reason: drop.",
    ),
    "nested: outer": (
        ({"job": "api"}, 50, (10, 20), "spike"),
        'nested{job="api"}',
        "It is 50, above its expected range of 10 to 20. Reason: spike.",
    ),
    "nested: inner": (
        ({"job": "api", "route": "/pay"}, 0, (1, 2), "drop"),
        'nested{job="api", route="/pay"}',
        "It is 0, below its expected range of 1 to 2. Reason: drop.",
    ),
}
GONE = {"query": "gone", "service": "web"}


def labels_of(case):
    return CASES[case][0][0] | {"query": case.partition(":")[0], "detector": "auto"}


def metrics():
    lines = [f"anomaly_missing{selector(GONE)} 1"]
    for case, ((_, value, band, reason), *_) in CASES.items():
        numbers = {"score": 8.123, "flag": 1, "value": value}
        numbers |= {"lower": band[0], "upper": band[1]} if band else {}
        lines += [f"anomaly_{name}{selector(labels_of(case))} {n}" for name, n in numbers.items()]
        info = _make_way(labels_of(case)) | {"reason": reason}
        lines.append(f"anomaly_episode_info{selector(info)} 1")
    return "\n".join(lines) + "\n"


def write_rules(path, rules):
    path.write_text(json.dumps({"groups": [{"name": "all", "interval": "1s", "rules": rules}]}))


def alerts(server, name):
    found = requests.get(f"{server.url}/api/v1/alerts", timeout=30).json()["data"]["alerts"]
    return [alert for alert in found if alert["labels"]["alertname"] == name]


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("text")
    # A pending alert has its text already.
    write_rules(folder / "rules.yml", load(RULES)["groups"][0]["rules"])
    # Something that was severe a few minutes ago. Grafana's rules look back at whole minutes.
    now = int(time.time())
    past = [(t, 8 if t < now - 120 else 0) for t in range(now - 300, now, 10)]
    history = [("anomaly_score", {"query": "over", "detector": "auto"}, past)]
    with Target(metrics) as one, Target(metrics) as other:
        job = replicas_job(one.address, other.address) | {"job_name": "any name"}
        with prometheus(folder, [job], history, rule_files=[f"{folder}/*rules.yml"]) as server:
            server.folder = folder
            eventually(lambda: len(server.query("anomaly_missing")) == 2)
            yield server


@pytest.fixture(scope="module")
def pages(server):
    """By the series' name, the annotations of AnomalySevere."""
    eventually(lambda: len(alerts(server, "AnomalySevere")) == len(CASES))
    return by_name(alerts(server, "AnomalySevere"))


@pytest.fixture(scope="module")
def grafana_pages(server):
    """The same from Grafana's form of the rule."""
    rule = grafana.RULES["AnomalySevere"]
    expanding = [
        {
            "alert": "InGrafana",
            "expr": "vector(1)",
            "labels": {"number": str(number)},
            "annotations": {
                name: grafana.as_prometheus_template(template, values, "http://grafana/")
                for name, template in rule["annotations"].items()
            },
        }
        for number, values in enumerate(grafana.evaluate(server, rule))
    ]
    write_rules(server.folder / "grafana-rules.yml", expanding)
    server.process.send_signal(signal.SIGHUP)
    eventually(lambda: len(alerts(server, "InGrafana")) == len(expanding))
    return by_name(alerts(server, "InGrafana"))


def by_name(found):
    ending = " has been far from normal for 6 minutes or more."
    return {a["annotations"]["summary"].removesuffix(ending): a["annotations"] for a in found}


def parameter(url, name):
    return parse_qs(urlsplit(url).query)[name][0]


@pytest.mark.parametrize("case", CASES)
def test_a_page_gives_the_series_its_value_range_direction_and_reason(pages, case):
    _, name, verdict = CASES[case]
    assert pages[name]["description"] == f"{verdict} {SEVERE}"


@pytest.mark.parametrize("case", CASES)
def test_grafana_says_the_same(grafana_pages, case):
    _, name, verdict = CASES[case]
    if case == "nested: outer":  # Grafana was handed the inner series' reason.
        verdict = verdict.partition(" Reason")[0]
    assert grafana_pages[name]["description"] == f"{verdict} {SEVERE}"


def test_in_grafana_a_series_stays_in_the_result_while_its_alert_keeps_firing(
    server, grafana_pages
):
    instances = grafana.evaluate(server, grafana.RULES["AnomalySevere"])
    conditions = [(values["B"][0]["query"], values["B"][1]) for values in instances]
    firing = [(labels_of(case)["query"], 1) for case in CASES]
    assert sorted(conditions) == sorted([*firing, ("over", 0)])
    assert grafana_pages["over"]["description"] == "It is no longer that far from normal."


@pytest.mark.parametrize("case", ["plain", "awkward", "clashing: one"])
def test_the_chart_shows_the_series_and_its_band(server, pages, case):
    (_, value, band, _), name, _ = CASES[case]
    url = urlsplit(pages[name]["chart_url"])
    # Prometheus names itself by the machine's host name, but listens on loopback.
    assert requests.get(f"{server.url}{url.path}?{url.query}", timeout=30).status_code != 404
    drawn = server.query(parameter(url.geturl(), "g0.expr"))
    assert {float(row["value"][1]) for row in drawn} == {value, *band}


def test_the_dashboard_draws_a_series_with_a_backslash_from_its_menu_or_a_link(
    server, grafana_pages
):
    menu = grafana.VARIABLES["series"]
    choices = {"exporter": ".*", "query": "bytes", "detector": ".*", "__range_s": "3600"}
    expr = grafana.interpolate(menu["query"], choices).removeprefix("query_result")
    (choice,) = grafana.query_result(server, expr, menu["regex"])
    assert parameter(grafana_pages[CASES["bytes"][1]]["chart_url"], "var-series") == choice
    charts = [panel for panel in grafana.DASHBOARD["panels"] if panel["id"] in (10, 11)]
    exprs = [chart["targets"][0]["expr"] for chart in charts]
    exprs += [note["expr"] for note in grafana.DASHBOARD["annotations"]["list"]]
    drawn = [server.query(grafana.interpolate(expr, {"series": choice})) for expr in exprs]
    assert [len(rows) for rows in drawn] == [1, 1, 1]


def test_a_warning_has_the_same_verdict(server, pages):
    found = [a["annotations"] for a in alerts(server, "AnomalySustained")]
    assert {note["description"] for note in found} == {
        f"{verdict} The detector is auto." for *_, verdict in CASES.values()
    }


def test_a_missing_series_is_named_without_the_labels_of_the_scrape_job(server):
    (alert,) = eventually(lambda: alerts(server, "AnomalyMissing"))
    ours = {"alertname": "AnomalyMissing", "severity": "warning", "anomaly_exporter": "main"}
    assert alert["labels"] == GONE | ours
    assert alert["annotations"]["summary"] == 'gone{service="web"} is missing.'


def test_each_alert_links_to_its_entry_in_the_runbook_that_the_sidecar_serves(source, tmp_path):
    (tmp_path / "token").write_text("secret")
    config = tables(source.url, server={"bearer_token_file": str(tmp_path / "token")})
    rules = [rule for group in load(RULES)["groups"] for rule in group["rules"]]
    links = [urlsplit(rule["annotations"]["runbook_url"]) for rule in rules]
    (path,) = {link.path for link in links}
    with running(config) as rig:
        page = requests.get(rig.url + path, timeout=30).text
    assert set(re.findall(r'<h3 id="(\w+)"', page)) == {link.fragment for link in links}
    assert set(re.findall(r"### (\w+)", runbook.markdown())) == {rule["alert"] for rule in rules}
