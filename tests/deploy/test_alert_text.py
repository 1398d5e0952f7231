"""What alerts say, on a real Prometheus and vmalert, once two replicas have been scraped."""

import json
import re
import signal
import time
from datetime import UTC, datetime
from urllib.parse import parse_qs, urlsplit

import pytest
import requests

from exporter.alerting import runbook
from tests.deploy import grafana
from tests.deploy.shipped import RULES, eventually, load, replicas_job
from tests.support.rig import ManualClock, running, tables
from tests.support.scripted import Scripted
from tests.support.servers import Process, Target, binary, free_port, prometheus

# Each series' labels, usual value and present value, and then its name and the words for it.
CASES = {
    "latency_seconds": (
        ({"instance": "web-1", "job": "shop"}, 0.5, 2.31),
        'latency_seconds{instance="web-1", job="shop"}',
        "rose to 2.31s, usually 500ms (normal: 400ms to 600ms)",
    ),
    "unlabelled": (({}, 10, 2), "unlabelled", "fell to 2, usually 10 (normal: 8 to 12)"),
    "disk_bytes": (
        ({"path": "C:\\Users"}, 10 << 30, 20 << 30),
        'disk_bytes{path="C:\\\\Users"}',
        "rose to 20GiB, usually 10GiB (normal: 8GiB to 12GiB)",
    ),
    "awkward": (
        ({"text": 'a "b"\n{{ c }} %s ☃'}, 10, 50),
        'awkward{text="a \\"b\\"\\n{{ c }} %s ☃"}',
        "rose to 50, usually 10 (normal: 8 to 12)",
    ),
    "clashing: one": (
        ({"reason": "OOMKilled", "severity": "low"}, 10, 90),
        'clashing{reason="OOMKilled", severity="low"}',
        "rose to 90, usually 10 (normal: 8 to 12)",
    ),
    "clashing: other": (
        ({"reason": "OOMKilled", "severity": "high"}, 10, 1),
        'clashing{reason="OOMKilled", severity="high"}',
        "fell to 1, usually 10 (normal: 8 to 12)",
    ),
    "nested: outer": (
        ({"job": "api"}, 10, 50),
        'nested{job="api"}',
        "rose to 50, usually 10 (normal: 8 to 12)",
    ),
    "nested: inner": (
        ({"job": "api", "route": "/pay"}, 10, 0),
        'nested{job="api", route="/pay"}',
        "fell to 0, usually 10 (normal: 8 to 12)",
    ),
}
SUBJECT = 'shop/"check out"'
# Each query's unit, usual and present value, and how many minutes ago it went wrong.
SIGNALS = {
    "traffic": ("per_second", 120, 48, 12),
    "errors": ("ratio", 0.002, 0.081, 34),
    "cpu": ("cores", 0.5, 2, 20),
}
NOW = int(time.time()) // 60 * 60


def since(minutes):
    """A pattern, since the rules count the minutes by the real clock."""
    return rf"; since {datetime.fromtimestamp(NOW - 60 * minutes, UTC):%H:%M} UTC \((\d+h )?\d+m\)"


def step(usual, present, minutes):
    return lambda time: usual if time < NOW - 60 * minutes else present


@pytest.fixture(scope="module")
def metrics():
    """What a sidecar exports in the middle of all those faults."""
    with Scripted() as source:
        for case, ((labels, usual, present), *_) in CASES.items():
            source.add(case.partition(":")[0], labels, step(usual, present, 34))
        for name, (_, usual, present, minutes) in SIGNALS.items():
            source.add(name, {"app": SUBJECT, "pod": "a"}, step(usual, present, minutes))
        source.add("cpu", {"app": SUBJECT, "pod": "b"}, step(0.5, 0.5, 0))
        source.add("gone", {"service": "web"}, step(1, None, 34))
        source.add("gone", {"service": "db"}, step(1, 1, 0))
        queries = [*dict.fromkeys(case.partition(":")[0] for case in CASES), "gone"]
        queries += [
            {"name": name, "expr": name, "subject": "{app}", "unit": unit}
            for name, (unit, *_) in SIGNALS.items()
        ]
        config = tables(
            source.url, *queries, detectors=["auto"], min_deviation="20%", missing="flag"
        )
        with running(config, ManualClock(NOW)) as rig:
            plain = rig.settle().scrape().text
        config["server"]["external_url"] = "https://anomalies.example.com"
        with running(config, ManualClock(NOW)) as rig:
            return {"main": plain, "linked": rig.settle().scrape().text}


def write_rules(path, rules):
    path.write_text(json.dumps({"groups": [{"name": "all", "interval": "1s", "rules": rules}]}))


def alerts(ruler, name, installation="main"):
    found = requests.get(f"{ruler.url}/api/v1/alerts", timeout=30).json()["data"]["alerts"]
    wanted = {"alertname": name, "anomaly_exporter": installation}
    return [alert for alert in found or [] if wanted.items() <= alert["labels"].items()]


def by_name(ruler, name, count, installation="main"):
    """The annotations of so many alerts, by their summaries' first words."""
    eventually(lambda: len(alerts(ruler, name, installation)) >= count)
    found = [alert["annotations"] for alert in alerts(ruler, name, installation)]
    return {each["summary"].rpartition(" is ")[0]: each for each in found}


def shipped_rules():
    """A pending alert has its text already. None may fire, or others would yield to it."""
    return [rule | {"for": "1h"} for rule in load(RULES)["groups"][0]["rules"]]


@pytest.fixture(scope="module")
def server(tmp_path_factory, metrics):
    folder = tmp_path_factory.mktemp("text")
    write_rules(folder / "rules.yml", shipped_rules())
    # Something that was anomalous a few minutes ago. Grafana's rules look back at whole minutes.
    now, over = int(time.time()), {"query": "over", "detector": "auto", "anomaly_exporter": "main"}
    past = [(t, int(t < now - 120)) for t in range(now - 300, now, 10)]
    with (
        Target(lambda: metrics["main"]) as one,
        Target(lambda: metrics["main"]) as other,
        Target(lambda: metrics["linked"]) as linked,
    ):
        job = replicas_job(one.address, other.address, linked.address) | {"job_name": "any name"}
        job["static_configs"][2]["labels"] = {"anomaly_exporter": "linked"}
        history = [("anomaly_flag", over, past)]
        with prometheus(folder, [job], history, rule_files=[f"{folder}/*rules.yml"]) as server:
            server.folder = folder
            eventually(lambda: len(server.query("anomaly_missing")) == 3)
            yield server


@pytest.fixture(scope="module")
def vmalert(server):
    # Debian's is older than keep_firing_for.
    rules = [{k: v for k, v in r.items() if k != "keep_firing_for"} for r in shipped_rules()]
    write_rules(server.folder / "vmalert.yml", rules)
    port = free_port()
    with Target(lambda: "") as notified:
        command = [
            binary("vmalert", "victoria-metrics"),
            f"-rule={server.folder / 'vmalert.yml'}",
            f"-datasource.url={server.url}",
            f"-notifier.url=http://{notified.address}",
            f"-httpListenAddr=127.0.0.1:{port}",
            f"-external.url=http://127.0.0.1:{port}",
        ]
        with Process(command, server.folder, port, "/health") as process:
            yield process


@pytest.fixture(scope="module")
def in_grafana(server):
    """Has Prometheus expand the text of Grafana's rules, as alerts named after them."""
    expanding = [
        {
            "alert": f"Grafana{title}",
            "expr": "vector(1)",
            "labels": {"number": str(n), "anomaly_exporter": values["B"][0]["anomaly_exporter"]},
            "annotations": {
                name: grafana.as_prometheus_template(template, values, "http://grafana/")
                for name, template in grafana.RULES[title]["annotations"].items()
            },
        }
        for title in ("AnomalySustained", "AnomalyIncident")
        for n, values in enumerate(grafana.evaluate(server, grafana.RULES[title]))
    ]
    write_rules(server.folder / "grafana-rules.yml", expanding)
    server.process.send_signal(signal.SIGHUP)
    return server


@pytest.fixture(params=["server", "vmalert", "in_grafana"])
def texts(request):
    """From each ruler in turn, as `by_name` gives them."""
    ruler, prefix = request.getfixturevalue(request.param), "Grafana" * ("grafana" in request.param)
    return lambda name, *more: by_name(ruler, prefix + name, *more)


def parameter(url, name):
    return parse_qs(urlsplit(url).query)[name][0]


def test_an_alert_gives_the_series_its_value_its_usual_range_and_since_when(texts, request):
    found = texts("AnomalySustained", len(CASES) + len(SIGNALS))
    cases = dict(CASES)
    if "grafana" in request.node.name:  # It was handed the inner series' words, and says none.
        assert not found[cases.pop("nested: outer")[1]]["description"]
    for _, name, words in cases.values():
        assert re.fullmatch(rf"It {re.escape(words)}{since(34)}\.", found[name]["description"])


def test_an_incident_lists_its_signals_in_order_of_onset(texts):
    incident = texts("AnomalyIncident", 1)[SUBJECT]
    assert incident["summary"] == f"{SUBJECT} is in trouble: errors, cpu, traffic."
    assert re.fullmatch(
        rf"- errors rose to 8.1%, usually 0.2%{since(34)}\n"
        rf'- cpu{{pod="a"}} rose to 2 cores, usually 0.5 cores{since(20)}\n'
        rf"- traffic fell to 48/s, usually 120/s{since(12)}\n",
        incident["description"],
    )


def test_with_an_external_url_alerts_lead_to_the_incident_page(texts):
    link = texts("AnomalyIncident", 1, "linked")[SUBJECT]["chart_url"]
    assert link.startswith("https://anomalies.example.com/incident?")
    assert (parameter(link, "subject"), parameter(link, "at")) == (SUBJECT, str(NOW - 34 * 60))
    found = texts("AnomalySustained", len(CASES) + len(SIGNALS), "linked")
    assert "/incident?series=" in found["unlabelled"]["chart_url"]


def test_no_rule_has_a_pattern_for_a_metrics_name():
    """Google's and Azure's managed services refuse those."""
    assert not re.search("__name__ *[=!]~", RULES.read_text())


def test_in_grafana_a_series_stays_in_the_result_while_its_alert_keeps_firing(server):
    instances = grafana.evaluate(server, grafana.RULES["AnomalySustained"])
    conditions = {values["B"][0]["query"]: values["B"][1] for values in instances}
    assert conditions.pop("over") == 0
    assert set(conditions.values()) == {1}


@pytest.mark.parametrize("case", ["latency_seconds", "awkward", "clashing: one"])
def test_the_chart_shows_the_series_and_its_band(server, case):
    (_, usual, present), name, _ = CASES[case]
    url = urlsplit(
        by_name(server, "AnomalySustained", len(CASES) + len(SIGNALS))[name]["chart_url"]
    )
    # Prometheus names itself by the machine's host name, but listens on loopback.
    assert requests.get(f"{server.url}{url.path}?{url.query}", timeout=30).status_code != 404
    drawn = {float(row["value"][1]) for row in server.query(parameter(url.geturl(), "g0.expr"))}
    assert sorted(drawn) == pytest.approx([0.8 * usual, 1.2 * usual, present])


def test_a_missing_series_is_named_without_the_labels_of_the_scrape_job(server):
    (alert,) = eventually(lambda: alerts(server, "AnomalyMissing"))
    ours = {"alertname": "AnomalyMissing", "severity": "warning", "anomaly_exporter": "main"}
    assert alert["labels"] == {"query": "gone", "service": "web"} | ours
    assert alert["annotations"]["summary"] == 'gone{service="web"} is missing.'
    assert re.fullmatch(rf"It is missing{since(34)}\.", alert["annotations"]["description"])


def test_the_dashboard_draws_a_series_with_a_backslash_from_its_menu_or_a_link(server, in_grafana):
    menu = grafana.VARIABLES["series"]
    choices = dict.fromkeys(grafana.VARIABLES, ".*") | {"exporter": "main"}
    choices |= {"query": "disk_bytes", "__range_s": "3600"}
    expr = grafana.interpolate(menu["query"], choices).removeprefix("query_result")
    (choice,) = grafana.query_result(server, expr, menu["regex"])
    pages = by_name(server, "GrafanaAnomalySustained", len(CASES))
    assert parameter(pages[CASES["disk_bytes"][1]]["chart_url"], "var-series") == choice
    charts = [panel for panel in grafana.DASHBOARD["panels"] if panel["id"] in (10, 11)]
    exprs = [chart["targets"][0]["expr"] for chart in charts]
    exprs += [note["expr"] for note in grafana.DASHBOARD["annotations"]["list"]]
    drawn = [server.query(grafana.interpolate(expr, {"series": choice})) for expr in exprs]
    assert [len(rows) for rows in drawn] == [1, 1, 1]


def test_each_alert_links_to_its_entry_in_the_runbook_that_the_sidecar_serves(source, tmp_path):
    (tmp_path / "token").write_text("secret")
    config = tables(source.url, server={"bearer_token_file": str(tmp_path / "token")})
    rules = [rule for group in load(RULES)["groups"] for rule in group["rules"]]
    links = [urlsplit(rule["annotations"]["runbook_url"]) for rule in rules]
    (path,) = {link.path for link in links}
    with running(config) as rig:
        page = requests.get(rig.url + path, timeout=30).text
    assert set(re.findall(r'<h2 id="(\w+)"', page)) == {link.fragment for link in links}
    assert set(re.findall(r"## (\w+)", runbook.markdown())) == {rule["alert"] for rule in rules}
