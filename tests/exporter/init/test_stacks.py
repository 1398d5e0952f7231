"""The ways in which real stacks name and label things, on a real Prometheus."""

import re
import time

import numpy as np
import pytest

from exporter.config.values import Deviation
from exporter.init import statuses, vocabulary
from exporter.scoring.labels import identify
from tests.exporter.init.conftest import run_init
from tests.support import remote_write
from tests.support.servers import prometheus

NOW = int(time.time()) // 60 * 60
TIMES = np.arange(NOW - 4 * 3600, NOW + 1800, 60)
PODS = [f"rel-cart-6d4cf56db6-x2k4{n}" for n in "567"]


def gauge(metric, value, **labels):
    return metric, labels, [(t, value) for t in TIMES.tolist()]


def counter(metric, rate, **labels):
    totals = np.cumsum(np.broadcast_to(rate, len(TIMES)) * 60)
    return metric, labels, list(zip(TIMES.tolist(), totals.tolist(), strict=True))


def histogram(name, rate, slow=False, **labels):
    yield counter(f"{name}_count", rate, **labels)
    for le, share in ("1", not slow), ("11", 1), ("+Inf", 1):
        yield counter(f"{name}_bucket", rate * share, le=le, **labels)


def one_workload_by_many_names():
    shop = {"namespace": "shop"}
    for pod in PODS:
        target = shop | {"job": "web", "service": "cart-http", "pod": pod, "instance": pod}
        yield gauge("up", 1, **target)
        for handler in "/a", "/b":
            yield counter("http_requests_total", 5, code="200", handler=handler, **target)
        yield from histogram("http_request_duration_seconds", 10, pod == PODS[0], **target)
        state = {"job": "ksm", "namespace": "monitoring", "pod": "ksm-0", "exported_pod": pod}
        for container in "app", "istio-proxy":
            own = {"exported_namespace": "shop", "exported_container": container}
            yield gauge("kube_pod_container_status_restarts_total", 0, **state, **own)
            own = shop | {"job": "kubelet", "pod": pod, "container": container}
            yield counter("container_cpu_usage_seconds_total", 1, **own)
    for name in "spec_replicas", "status_replicas_available":
        own = {"exported_namespace": "shop", "deployment": "rel-cart"}
        yield gauge(f"kube_deployment_{name}", 3, job="ksm", namespace="monitoring", **own)


def other_stacks():
    for replica in "ab":
        target = {"job": "billing", "instance": "vm:80", "prometheus_replica": replica}
        yield gauge("up", 1, **target)
        yield counter("http_requests_total", 100, code="200", **target)
    yield from histogram("http_request_duration_seconds", 0.05, namespace="shop", job="quiet")
    yield counter("http_requests_total", 2, code="200", namespace="shop", job="quiet")
    yield counter("http_requests_total", 0.01, code="500", namespace="shop", job="quiet")
    by_day = np.where(TIMES < NOW - 900, 5, 0)
    yield from histogram("office_request_duration_seconds", by_day, job="office")
    yield gauge("up", 1, job="mystery", instance="vm:81")
    for reporter, code, status, rate in (
        ("destination", "200", "0", 70),
        ("destination", "200", "14", 10),
        ("source", "200", "0", 70),
        ("source", "200", "14", 10),
        ("source", "503", "", 20),
    ):
        own = {"reporter": reporter, "response_code": code, "grpc_response_status": status}
        yield counter("istio_requests_total", rate, destination_service_name="pay", **own)
    for cluster in "eu", "us":
        for n in range(3):
            own = {"exported_job": "search", "exported_instance": f"{cluster}{n}"}
            collector = {"job": "otel", "pod": "otel-0", "k8s_cluster_name": cluster}
            metric = "http_server_request_duration_seconds_count"
            yield counter(metric, 9, http_response_status_code="200", **own, **collector)
    for code in "429", "504":
        yield counter("apiserver_request_terminations_total", 1, job="apiserver", code=code)
    for tenant in "ab":
        noise = np.random.default_rng(1).uniform(0, 20, len(TIMES)).round()
        yield counter("orders_total", noise, job="orders", result="ok", tenant=tenant)


def unforeseen_names():
    envoy = {"job": "edge", "instance": "e:1"}
    for cluster, kind, rate in ("shop", "2", 90), ("blog", "2", 3), ("blog", "5", 1):
        own = {"envoy_cluster_name": cluster, "envoy_response_code_class": kind}
        yield counter("edge_upstream_rq_xx", rate, **envoy, **own)
        yield from histogram("edge_upstream_rq_time", 10, **envoy, **own)
    for n in "12":
        haproxy = {"job": "lb", "instance": "h:1", "proxy": "web", "server": f"web{n}"}
        yield counter("haproxy_server_http_responses_total", 5, code="2xx", **haproxy)
        yield counter("mail_total", 5, job="mail", instance=n, host=f"vm{n}", isError="true")
        yield counter("relay_total", 5, job="relay", statusCode="200", upstream=f"10.0.0.{n}:80")
        copy = {"job": "gate", "thanos_replica": n}
        yield counter("gate_requests_total", 7, **copy)
        yield counter("pushed_requests_total", 3, job="pushed", kube_cluster=f"k{n}")
        for target in (
            {"job": "crm", "aws_account": n},
            {"job": "consul", "consul_service": f"s{n}"},
        ):
            yield gauge("up", 1, **target)
            yield counter("crm_requests_total", 4, **target)
    yield counter("traefik_entrypoint_requests_total", 6, job="traefik", code="200")
    yield gauge("nginx_up", 1, job="nginx", instance="n:1")
    yield gauge("haproxy_server_up", 1, job="lb", instance="h:1")
    waiting = [(t, t % 7) for t in TIMES.tolist()]
    yield "tasks", {"job": "tasks", "state": "completed"}, waiting


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    history = [*one_workload_by_many_names(), *other_stacks(), *unforeseen_names()]
    history.sort(key=lambda each: each[0])
    with prometheus(tmp_path_factory.mktemp("stacks"), history=history) as server:
        yield server


@pytest.fixture(scope="module")
def done(server, tmp_path_factory):
    return run_init(
        tmp_path_factory.mktemp("init"), "--prometheus-url", server.url, "--by", "tenant"
    )


def by_subject(server, query):
    found = server.query(query.expr)
    subjects = (identify("", series["metric"], query.subject).subject for series in found)
    return dict(zip(subjects, (float(series["value"][1]) for series in found), strict=True))


def test_all_of_a_workloads_metrics_have_one_subject(done, server):
    names = (
        *("service_up", "pods_up_ratio", "container_cpu", "pod_cpu", "container_restarts"),
        *("deployment_up", "deployment_unavailable_ratio"),
        *("http_rate", "http_error_ratio", "http_latency_p95_seconds"),
    )
    for name in names:
        assert "shop/rel-cart" in by_subject(server, done.queries[name]), name
    for name in "service_up", "target_up", "http_rate":
        assert "billing" in by_subject(server, done.queries[name]), name


@pytest.mark.parametrize(
    ("query", "subject", "value"),
    [
        pytest.param("http_rate", "billing", 100, id="two scrapers count once"),
        pytest.param("http_latency_p95_seconds", "shop/rel-cart", 0.95, id="one slow Pod"),
        pytest.param("http_latency_p95_seconds", "shop/quiet", None, id="too few requests"),
        pytest.param("http_error_ratio", "shop/quiet", 0, id="too few failures"),
        pytest.param("istio_error_ratio", "pay", 0.3, id="gRPC, and what only the caller sees"),
        pytest.param("istio_rate", "pay", 80, id="two reporters count once"),
        pytest.param("otel_http_rate", "eu/search", 27, id="a collector in each cluster"),
        pytest.param("apiserver_request_terminations_rate", "apiserver", 2, id="only failures"),
        pytest.param("edge_upstream_rq_xx_error_ratio", "edge/blog", 0.25, id="a backend"),
        pytest.param("edge_upstream_rq_latency_p95", "edge/blog", 0.95, id="no unit"),
        pytest.param("haproxy_server_http_responses_rate", "lb/web", 10, id="a backend's servers"),
        pytest.param("mail_rate", "mail", 10, id="a host that is a replica"),
        pytest.param("mail_error_ratio", "mail", 1, id="a flag of failure"),
        pytest.param("relay_rate", "relay", 10, id="addresses"),
        pytest.param("gate_requests_rate", "gate", 7, id="no status, and another name for copies"),
        pytest.param("pushed_requests_rate", "k1/pushed", 3, id="another name for a cluster"),
        pytest.param("crm_requests_rate", "1/crm", 4, id="a place that only its targets show"),
        pytest.param("crm_requests_rate", "s1", 4, id="a job of many services"),
        pytest.param("service_up", "s1", 1, id="each of them is up"),
        pytest.param(
            "traefik_entrypoint_requests_rate", "traefik", 6, id="its preset found nothing"
        ),
        pytest.param("nginx_up", "nginx/n:1", 1, id="an exporter's own up"),
    ],
)
def test_values(done, server, query, subject, value):
    assert by_subject(server, done.queries[query]).get(subject) == pytest.approx(value)


def test_failures_alone_are_watched_upward_and_a_collectors_clients_are_the_replicas(done):
    assert done.queries["apiserver_request_terminations_rate"].direction == "up"
    assert "exported_instance" in done.queries["otel_http_replica_error_ratio"].expr


def test_only_the_whole_being_down_pages_and_a_gauge_is_no_counter(done):
    assert done.queries["nginx_up"].may_be_critical
    assert not done.queries["haproxy_server_up"].may_be_critical
    assert "tasks" not in done.out


def test_a_latency_is_watched_although_it_is_too_quiet_just_now(done):
    assert "office_request_latency_p95_seconds" in done.queries


def test_a_floor_is_lowered_where_some_series_is_steady(done):
    assert done.queries["http_rate"].min_deviation == Deviation(share=0.1)
    assert done.queries["http_error_ratio"].min_deviation == Deviation(0.002)
    assert done.queries["orders_rate"].min_deviation == Deviation(share=0.25)


def test_the_report_says_what_is_not_watched_and_by_keeps_a_label(done, server):
    assert "or use --dashboard\n  mystery\n" in done.out
    merged = done.out.partition("add --by LABEL\n")[2].partition("\n\n")[0]
    assert [line.split()[0] for line in merged.splitlines()] == [
        "handler",
        "host",
        "server",
        "upstream",
    ]
    assert len(server.query(done.queries["orders_rate"].expr)) == 2


def test_native_histograms(tmp_path):
    server = prometheus(tmp_path)
    server.command += remote_write.FLAGS
    now = int(time.time())
    with server:
        for name in "http_server_request_duration_seconds", "render_duration_seconds":
            for code, rate in ("200", 9), ("500", 1):
                counts = {now - 900 + age: rate * age + 1 for age in range(0, 1200, 60)}
                labels = {"__name__": name, "job": "api", "http_response_status_code": code}
                remote_write.write_histogram(server.url, labels, counts)
        queries = run_init(tmp_path / "out", "--prometheus-url", server.url).queries
        found = {name: by_subject(server, query)["api"] for name, query in queries.items()}
    signals = {"rate": 10, "error_ratio": 0.1, "latency_p95_seconds": 0.97}
    expected = {f"{a}_{b}": v for a in ("otel_http", "render") for b, v in signals.items()}
    assert found == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(
    ("pod", "workload"),
    [
        ("web-6d4cf56db6-x2k4z", "web"),
        ("web-canary-6d4cf56db6-x2k4z", "web"),
        ("web-https-7f9b8c5d4-x2k4z", "web-https"),
        ("worker-1-7f9b8c5d4-x2k4z", "worker-1"),
        ("agent-x2k4z", "agent"),
        ("app-mysql-12", "app-mysql"),
        ("backup-29012340-x2k4z", "backup"),
        ("a-very-long-name-7f9b8cx2k4z", "a-very-long-name"),
        ("etcd-master", None),
    ],
)
def test_a_pods_name_gives_its_workload(pod, workload):
    match = re.fullmatch(vocabulary.WORKLOAD_OF_POD, pod)
    assert (match and match[1]) == workload


@pytest.mark.parametrize(
    ("metric", "label", "seen", "failures", "others"),
    [
        ("a", "status", "200", "500 5xx IO_ERROR", "200 404 499 0"),
        (
            "a",
            "code",
            "OK",
            "Unavailable DATA_LOSS DeadlineExceeded",
            "NotFound FailedPrecondition",
        ),
        ("a", "rpc_grpc_status_code", "0", "2 4 13 14", "0 1 3 5 16"),
        ("rpc_calls", "code", "0", "14", "5"),
        ("a", "rcode", "NOERROR", "SERVFAIL", "NOERROR NXDOMAIN FORMERR REFUSED"),
        ("a", "result", "success", "err failed SERVER_ERROR", "CLIENT_ERROR deferred no_error"),
        ("a", "success", "true", "false", "true"),
        ("a", "hasError", "0", "1 True", "0 false"),
        ("a", "statusCode", "200", "503", "404"),
        ("a", "error_type", "timeout", "timeout 503 java.io.IOException", "404"),
    ],
)
def test_one_value_is_enough_to_know_a_conventions_failures(metric, label, seen, failures, others):
    (matchers,) = statuses.recognise(metric, [{label: seen}]).failures

    def is_failure(value):
        rules = re.findall(r'([=!])~"([^"]*)"', matchers)
        return all(bool(re.fullmatch(regex, value)) == (op == "=") for op, regex in rules)

    assert [v for v in f"{failures} {others}".split() if is_failure(v)] == failures.split()
