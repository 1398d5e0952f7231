"""Grafana dashboards, imported against a real Prometheus."""

import json
import re
from contextlib import closing

import pytest
from hypothesis import given
from hypothesis import strategies as st

from detectors.durations import Duration
from detectors.settings import SettingError
from exporter.config.schema import Prometheus
from exporter.config.values import CriticalDeviation
from exporter.init import selection
from exporter.init.candidates import Candidate, Section
from exporter.init.dashboards import panels, reading
from exporter.init.grouping import Survey
from exporter.init.probe import Probe
from exporter.source.client import Client
from tests.exporter.init.world import HOSTILE, HOSTS

VARIABLES = [
    {"name": "datasource", "type": "datasource", "query": "prometheus"},
    {"name": "logs", "type": "datasource", "query": "loki"},
    {"name": "job", "type": "query", "current": {"value": "node"}},
    {"name": "node", "type": "query", "current": {"value": "a:9100"}},
    {"name": "host", "type": "query", "current": {}},
    {"name": "pod", "type": "query", "includeAll": True, "current": {"value": "$__all"}},
    {"name": "window", "type": "interval", "query": "1m,5m"},
    {"name": "devices", "type": "custom", "query": "eth.*|en.*"},
    {"name": "mode", "type": "custom", "query": "Waiting : iowait, user"},
    {"name": "port", "type": "constant", "query": "9100"},
    {"name": "loop", "type": "textbox", "query": "$loop"},
]
CPU = 'node_cpu_seconds_total{instance="$node", job="$job"}'
IDLE = 'node_cpu_seconds_total{instance="$node", job="$job", mode="idle"}'
BYTES = "node_network_receive_bytes_total"
LOAD = 'node_load1{instance=~"$node"}'


def panel(title, *expressions, **more):
    targets = [{"expr": expr, "refId": "ABC"[n]} for n, expr in enumerate(expressions)]
    return {"title": title, "type": "timeseries", "targets": targets} | more


def dashboard(*panels):
    return {"title": "Hosts", "templating": {"list": VARIABLES}, "panels": panels}


@pytest.fixture
def save(tmp_path):
    def save(board, encoding="utf-8"):
        path = tmp_path / "board.json"
        path.write_bytes(json.dumps(board, indent=1, ensure_ascii=False).encode(encoding))
        return path

    return save


def imported(path):
    return list(panels.candidates(reading.read(path)))


@pytest.mark.parametrize(
    "expr",
    [
        LOAD,
        f"sum(rate({IDLE}[$__rate_interval]))",
        f"sum by (mode) (irate({CPU}[$window])) * 100",
        f"sum without (instance, cpu) (rate({IDLE}[${{__interval}}] offset 1m))",
        f"avg({LOAD}) / count(count({CPU}) by (cpu))",
        f"count(count({CPU}) by (cpu)) / on () avg({LOAD})",
        f"sum by (mode) (rate({CPU}[5m])) / scalar(count(count({CPU}) by (cpu)))",
        f"100 * scalar({LOAD}) / 2 / sum by (mode) (rate({CPU}[5m]))",
        f"scalar({LOAD}) * 100 / count(count({CPU}) by (cpu))",
        f"sum({LOAD}) / sum(node_load1)",
        f"sum(node_load1) - sum({LOAD})",
        f"sum({LOAD}) / scalar(sum(node_load1))",
        f"sum by (mode) (rate({CPU}[5m])) / ignoring (mode) group_left sum(rate({CPU}[5m]))",
        f"sum by (mode) (rate({CPU}[5m])) / on () group_left () sum(rate({CPU}[5m]))",
        f"{LOAD} * on (instance) group_left (nodename) node_uname_info{{job='$job'}}",
        f"max_over_time(sum({LOAD})[10m:$__interval]) > bool 1",
        f"sum({LOAD}) and sum(node_load1) > 0",
        f'label_replace(-quantile(0.5, {LOAD}), "x", "$1", "instance", `\\d(.*)`)',
        'sum(node_load1{instance="[[host]]:$port"}) # of $nothing',
        f'sum(rate({BYTES}{{instance=~"${{host:regex}}:.*", device=~"$devices"}}[5m]))',
        f"({LOAD} / ignoring (instance) sum by (job) ({LOAD} + 1)) / sum by (job) (node_load1)",
        f"({LOAD} / on (job) sum by (job) ({LOAD} + 1)) / sum by (job) (node_load1)",
    ],
)
def test_each_host_gets_the_values_that_grafana_shows_when_it_is_chosen(server, save, expr):
    (candidate,) = imported(save(dashboard(panel("Any", expr))))
    everyone = server.query(candidate.expr)
    for host in HOSTS:
        chosen = {"node": host, "host": host[0], "job": "node", "port": "9100", "devices": "eth.*"}
        shown = server.query(interpolate(expr, chosen))
        ours = [series for series in everyone if series["metric"]["instance"] == host]
        assert shown
        assert values(ours) == pytest.approx(values(shown))


def interpolate(expr, chosen):
    reference = r"\$([a-z_]+)|\$\{([a-z_]+)(?::\w+)?\}|\[\[(\w+)\]\]"
    return re.sub(reference, lambda m: chosen.get(m[1] or m[2] or m[3], "5m"), expr)


def values(result):
    return sorted(float(series["value"][1]) for series in result)


def test_a_panel_that_cannot_be_used_is_named_with_the_reason_and_costs_no_other(
    init, server, save
):
    reasons = {
        "Notes": "it has no query",
        "Logs": "its data source is loki, not Prometheus",
        "More logs": "its data source is loki, not Prometheus",
        "Shared": "it is a library panel; export the dashboard for another instance to hold it",
        "Hidden": "it is hidden",
        "Odd": "it has no PromQL",
        "Total": "$__range depends on the time range on display",
        "Undefined": "the dashboard does not define $region",
        "Loop": "the variable $loop refers to itself",
        "Broken": "it does not parse as PromQL: unclosed left parenthesis",
        "Refused": "HTTP 400: ",
        "Deep": "it does not parse as PromQL: it has more than the limit of 500",
        "Gone": "it returns no series",
        "Ours": "it reads this exporter's own output",
        "Raw": "it returns a raw counter",
        "Uptime": "it counts time, as an uptime does",
        "Heatmap": "it returns a histogram's buckets",
        "Again": "it repeats load",
    }
    unusable = [
        {"title": "Notes", "type": "text"},
        panel("Logs", 'rate({app="x"}[5m])', datasource={"type": "loki", "uid": "x"}),
        panel("More logs", 'rate({app="x"}[5m])', datasource="${logs}"),
        {"libraryPanel": {"uid": "x", "name": "Shared"}},
        {"title": "Hidden", "targets": [{"expr": "up", "hide": True}]},
        {"title": "Odd", "targets": [7], "fieldConfig": [], "panels": "none"},
        panel("Total", f"increase({IDLE}[$__range])"),
        panel("Undefined", 'up{region="$region"}'),
        panel("Loop", "up > $loop"),
        panel("Broken", f"sum({LOAD}"),
        panel("Refused", "sum(up"),
        panel("Deep", "(" * 5000 + LOAD + ")" * 5000),
        panel("Gone", "no_such_metric"),
        panel("Ours", "max(anomaly_score)"),
        panel("Raw", IDLE),
        panel("Uptime", "node_time_seconds"),
        panel("Heatmap", "sum by (le) (rate(http_request_duration_seconds_bucket[5m]))"),
        panel("Again", 'node_load1{ instance="$node" }'),
    ]
    row = {"title": "Collapsed", "type": "row", "panels": [panel("Load", "2 * node_load1")]}
    board = dashboard(panel("Load", LOAD), *unusable, row)
    done = init("--prometheus-url", server.url, "--dashboard", save(board))
    assert list(done.queries) == ["load", "load_2"]
    assert {name: why[: len(reasons[name])] for name, why in done.skipped.items()} == reasons


def test_queries_last_through_a_rollout_and_a_ranking_hides_no_series(init, server, save):
    memory = 'container_memory_working_set_bytes{pod=~"$pod", container="app"}'
    served = "rate(nginx_ingress_controller_requests[5m])"
    by_controller = f'label_replace({served}, "controller_pod", "$1", "pod", "(.+)")'
    board = dashboard(
        panel("Each", memory),
        panel("Sum", f"sum({memory})"),
        panel("Ingress", f"sum by (ingress, controller_pod) ({by_controller})"),
        panel("Top", "topk(1, node_load1)"),
        panel("Modes", 'sum(rate(node_cpu_seconds_total{mode="$mode"}[5m]))'),
    )
    queries = init("--prometheus-url", server.url, "--dashboard", save(board)).queries
    labels = {name: [s["metric"] for s in server.query(q.expr)] for name, q in queries.items()}
    app = {"namespace": "shop", "job": "api", "container": "app", "workload": "api"}
    assert labels["each_highest"] == labels["each_lowest"] == [app]
    assert labels["sum"] == [{}]
    assert labels["ingress_highest"] == [{"ingress": "web"}]
    assert {series["instance"] for series in labels["top"]} == set(HOSTS)
    assert {series["mode"] for series in labels["modes"]} == {"iowait", "user"}


@pytest.mark.parametrize(
    "expr",
    [
        f"sum({LOAD}) - 1 > 0",
        f"topk(3, (sum({LOAD}) - 1 != 0))",
        f"(sum({LOAD} > 1) or vector(0)) / 2",
        f"sum({LOAD} > 1) / 2 > 0 or on () vector(0)",
    ],
)
def test_a_host_that_the_panel_hides_while_it_is_at_zero_has_a_series(server, save, expr):
    (candidate,) = imported(save(dashboard(panel("Any", expr))))
    found = {s["metric"].get("instance"): s["value"][1] for s in server.query(candidate.expr)}
    assert (found["a:9100"], found["b:9100"], None in found) == ("0", "1", False)


def test_a_service_that_has_had_no_error_yet_is_at_zero(server, save):
    expr = 'sum(rate(flask_http_request_total{job="$job", status="500"}[5m])) or vector(0)'
    (candidate,) = imported(save(dashboard(panel("Errors", expr))))
    assert [(s["metric"], s["value"][1]) for s in server.query(candidate.expr)] == [
        ({"job": "flask"}, "0")
    ]


def test_panels_get_the_subjects_and_severities_of_the_presets(init, server, save):
    ratio = {"fieldConfig": {"defaults": {"unit": "percentunit"}}}
    requests = "sum by (namespace, job) (rate(flask_http_request_total[5m]))"
    board = dashboard(
        panel("Load", LOAD),
        panel("Working set used", 'container_memory_working_set_bytes{container="app"}'),
        panel("Errors", f"{requests} / 1000", **ratio),
        panel("Requests", requests),
        panel("Everything", "count(up)"),
    )
    queries = init("--prometheus-url", server.url, "--dashboard", save(board)).queries
    assert {name: (q.subject.template, q.critical_deviation) for name, q in queries.items()} == {
        "load": ("{instance}", CriticalDeviation(never=True)),
        "working_set_used": ("{namespace}/{workload}", CriticalDeviation(never=True)),
        "errors_ratio": ("{namespace}/{job}", CriticalDeviation.parse(0.02)),
        "requests": ("{namespace}/{job}", CriticalDeviation()),
        "everything": ("", CriticalDeviation()),
    }


@pytest.mark.parametrize(
    ("title", "unit", "expr", "expected"),
    [
        ("Latency on $node", "s", "a", ("latency_on_seconds", "up", 0.05)),
        ("CPU busy", "percentunit", "a", ("cpu_busy_ratio", "up", 0.05)),
        ("Error budget left", "percent", "a", ("error_budget_left_percent", "both", 5)),
        ("Network load", "bytes", "rate(a[5m])", ("network_load", "both", 1e6)),
        ("Cafe\u0301\xa0queue", " Percent", "a", ("café_queue_percent", "both", 5)),
        ("Errors sent", "short", "-a", ("errors_sent", "both", "25%")),
        ("Запросы", "reqps", "a", ("запросы", "both", "25%")),
    ],
)
def test_the_title_and_unit_set_the_policy(save, title, unit, expr, expected):
    (query,) = imported(
        save(dashboard(panel(title, expr, fieldConfig={"defaults": {"unit": unit}})))
    )
    assert (query.name, query.direction, query.min_deviation) == expected


def test_hundreds_of_panels_are_all_imported(init, server, save):
    many = [panel("Load", f"sum({LOAD}) + {n}") for n in range(200)]
    done = init("--prometheus-url", server.url, "--dashboard", save(dashboard(*many)))
    assert "200 queries give 400 series." in done.out


def test_users_text_stays_text(init, server, save):
    expr = f"sum(rate(http_requests_total{{job={json.dumps(HOSTILE)}}}[5m]))".replace("$", "\\x24")
    braces = 'label_replace(node_load1, "host", "${name}", "instance", "(?P<name>.*):.*")'
    board = dashboard(panel(HOSTILE, expr, braces)) | {"title": HOSTILE}
    done = init("--prometheus-url", server.url, "--dashboard", save(board))
    assert [query.expr for query in done.config.queries] == [expr, braces]
    assert "\x1b" not in done.out + (done.folder / "config.toml").read_text()


LOAD_PANEL = panel("Load", f"sum({LOAD})")
V2_QUERY = {"kind": "DataQuery", "group": "prometheus", "spec": LOAD_PANEL["targets"][0]}
V2_PANEL = {"title": "Load", "data": {"spec": {"queries": [{"spec": {"query": V2_QUERY}}]}}}


@pytest.mark.parametrize(
    "board",
    [
        {"dashboard": dashboard(LOAD_PANEL), "meta": {}},
        {"kind": "Dashboard", "spec": dashboard(LOAD_PANEL)},
        {"templating": {"list": VARIABLES}, "rows": [{"panels": [LOAD_PANEL]}]},
        dashboard({"libraryPanel": {"uid": "x"}}) | {"__elements": {"x": {"model": LOAD_PANEL}}},
        {
            "elements": {"panel-1": {"kind": "Panel", "spec": V2_PANEL}},
            "variables": [{"kind": "QueryVariable", "spec": {"name": "node"}}],
        },
    ],
    ids=["from the API", "resource", "before Grafana 5", "library panel", "schema v2"],
)
def test_each_form_of_the_file_reads_alike(save, board):
    assert [(q.name, q.expr) for q in imported(save(board))] == [
        ("load", "sum by (instance) (node_load1)")
    ]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_each_encoding_reads_alike(save, encoding):
    assert imported(save(dashboard(panel("Café", "up")), encoding))[0].name == "café"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b'{"panels": [', "is not valid JSON"),
        (b'{"title": "x"}', "is no Grafana dashboard"),
        (b"[" * 100_000, "is nested too deeply"),
        (b'{"panels": [],\n"title": "Caf\xe9"}', "line 2 is not UTF-8"),
        (b'{"panels": [%s{}]}' % (b"{}," * 2000), "has more than the limit of 2000 queries"),
    ],
    ids=range(5),
)
def test_a_file_that_is_no_dashboard_is_refused_with_the_cause(tmp_path, content, message):
    (path := tmp_path / "board.json").write_bytes(content)
    with pytest.raises(SettingError, match=f"board.json: {message}"):
        reading.read(path)


PIECES = ["sum(", "scalar(", LOAD, CPU, ")", " / ", " or ", "on (a) ", "$mode", '"$host"', "[", "]"]


@given(st.lists(st.sampled_from(PIECES) | st.text(max_size=2), min_size=1, max_size=8))
def test_any_expression_is_imported_or_skipped(pieces):
    variables = {each["name"]: reading._variable(each) for each in VARIABLES}
    board = reading.Dashboard("", [reading.Target("Any", expr="".join(pieces))], variables)
    (outcome,) = panels.candidates(board)
    assert "__choice" not in getattr(outcome, "expr", "")


@pytest.mark.parametrize(
    ("direction", "written"),
    [
        ("up", {"held_bytes": ("max", "up")}),
        ("down", {"held_bytes": ("min", "down")}),
        ("both", {"held_highest_bytes": ("max", "up"), "held_lowest_bytes": ("min", "down")}),
    ],
)
def test_the_pods_are_summed_up_by_the_one_that_is_furthest_in_each_direction(
    server, direction, written
):
    expr = 'container_memory_working_set_bytes{container="app"}'
    candidate = Candidate(
        name="held_bytes", about="", expr=expr, direction=direction, min_deviation=1, unit=""
    )
    with closing(Client(Prometheus(url=server.url))) as client:
        probe = Probe(client, Duration(60))
        (kept,) = selection.select([Section("Pods", [candidate])], Survey(probe), print).values()
    found = [query.candidate for query in kept]
    assert {each.name: (each.expr[:3], each.direction) for each in found} == written
