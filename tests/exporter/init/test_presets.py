"""Every preset, on a real Prometheus that holds each exporter's metrics."""

import re
from contextlib import closing

import pytest
import requests

from exporter.events.occurrences import fetch
from exporter.init import generic, presets, trial
from exporter.source.client import Client
from tests.exporter.init.conftest import run_init
from tests.exporter.init.world import HOSTILE

SERVICE = {"rate": 30, "error_ratio": 0.1, "latency_p95_seconds": 0.95}
REPLICAS = {"replica_error_ratio": 0.1, "replica_latency_p95_seconds": 0.95}
VALUES = {
    "machine_up": 1,
    "service_up": 1,
    "target_up": 1,
    "pods_up_ratio": 1,
    "node_cpu_ratio": 0.3,
    "node_iowait_ratio": 0.1,
    "node_memory_ratio": 0.25,
    "node_disk_busy_ratio": 0.4,
    "node_filesystem_ratio": 0.6,
    "node_filesystem_free_bytes": 40,
    "node_network_received": 5000,
    "container_cpu": 0.5,
    "container_memory_bytes": 3e8,
    "container_throttled_ratio": 0.2,
    "pod_cpu": 0.5,
    "docker_cpu": 0.3,
    "docker_memory_bytes": 2e8,
    "container_restarts": 1,
    "deployment_up": 1,
    "statefulset_up": 0,
    "deployment_unavailable_ratio": 0.25,
    "pods_pending": 0,
    "nodes_ready_ratio": 0.5,
    **{
        f"{family}_{signal}": value
        for family in ("http", "otel_http", "grpc", "istio", "coredns")
        for signal, value in (SERVICE | REPLICAS).items()
    },
    **{
        f"{proxy}_{signal}": value
        for proxy in ("ingress", "traefik")
        for signal, value in SERVICE.items()
    },
    "micrometer_http_rate": 30,
    "micrometer_http_error_ratio": 0.1,
    "micrometer_http_latency_mean_seconds": 0.2,
    "micrometer_http_replica_error_ratio": 0.1,
    "micrometer_http_replica_latency_mean_seconds": 0.2,
    "postgres_up": 1,
    "postgres_commits": 90,
    "postgres_rollback_ratio": 0.1,
    "postgres_connections_ratio": 0.2,
    "postgres_longest_transaction_seconds": 4,
    "postgres_replication_lag_seconds": 2,
    "redis_up": 1,
    "redis_commands": 50,
    "redis_memory_bytes": 5e6,
    "redis_clients": 12,
    "redis_miss_ratio": 0.25,
    "redis_evictions": 2,
    "kafka_lag": 100,
    "probe_success": 1,
    "probe_duration_seconds": 0.3,
    "mysql_up": 1,
    "mysql_statements": 40,
    "mysql_threads_running": 3,
    "mysql_connections_ratio": 0.2,
    "mysql_slow_queries": 0.5,
    "mysql_replication_lag_seconds": 7,
    "rabbitmq_alarm": 1,
    "rabbitmq_published": 25,
    "rabbitmq_backlog": 800,
    "rabbitmq_consumers": 6,
    "mongodb_up": 1,
    "mongodb_operations": 20,
    "mongodb_latency_mean_seconds": 0.002,
    "mongodb_connections": 15,
    "elasticsearch_up": 1,
    "elasticsearch_red": 0,
    "elasticsearch_unassigned_shards": 2,
    "elasticsearch_search_mean_seconds": 0.05,
    "elasticsearch_rejections": 3,
    "jvm_gc_ratio": 0.04,
    "jvm_heap_bytes": 3e8,
    "jvm_threads": 60,
    "windows_cpu_ratio": 0.4,
    "windows_memory_ratio": 0.75,
    "windows_disk_busy_ratio": 0.2,
    "windows_filesystem_ratio": 0.7,
    "windows_filesystem_free_bytes": 3,
    "volume_free_bytes": 1,
    "volume_used_ratio": 0.9,
    "volume_inodes_ratio": 0.25,
    "checkout_requests_rate": 30,
    "checkout_requests_error_ratio": 0.1,
    "checkout_request_latency_p95_seconds": 0.95,
    "mails_rate": 30,
    "mails_error_ratio": 0.1,
}
"""What every series of each query should read, worked out from world.py."""


@pytest.fixture(scope="module")
def done(server, tmp_path_factory):
    return run_init(tmp_path_factory.mktemp("init"), "--prometheus-url", server.url)


def at(server, expr, time, without=()):
    reply = requests.post(f"{server.url}/api/v1/query", {"query": expr, "time": time}, timeout=30)
    return {
        frozenset(pair for pair in series["metric"].items() if pair[0] not in without): float(
            series["value"][1]
        )
        for series in reply.json()["data"]["result"]
    }


def test_every_query_gives_the_right_value_and_keeps_its_series_through_a_rollout(
    done, server, world
):
    assert done.queries.keys() == VALUES.keys()
    for name, query in done.queries.items():
        member = () if query.detectors == ("auto",) else ("pod",)
        before = at(server, query.expr, world.rollout - 120, member)
        after = at(server, query.expr, world.rollout + 1080, member)
        assert before.keys() == after.keys(), name
        slack = 0.1 if name == "container_restarts" else 1e-6  # increase() extrapolates.
        assert after == pytest.approx(dict.fromkeys(after, VALUES[name]), rel=slack), name

    written = " ".join(query.expr for query in done.queries.values())
    for preset in presets.load().values():
        assert {query.name for query in preset.queries} <= VALUES.keys()
        for service in preset.services:
            assert not [m for m in service.counters + service.histograms if m not in written]

    jobs = {series["metric"]["job"] for series in server.query(done.queries["http_rate"].expr)}
    libraries = {"go", "dotnet", "ruby", "flask", "django", "starlette", "express", "koa"}
    assert jobs == {*libraries, "fastapi", HOSTILE}
    assert len(server.query(done.queries["http_error_ratio"].expr)) == len(jobs)


def test_each_version_or_library_of_an_exporter_has_its_series(done, server):
    expected = {"windows_cpu_ratio": 2, "windows_memory_ratio": 2}
    expected |= {"elasticsearch_up": 2, "postgres_replication_lag_seconds": 2}
    expected |= {f"mongodb_{n}": 2 for n in ("operations", "latency_mean_seconds", "connections")}
    expected |= {f"jvm_{n}": 3 for n in ("gc_ratio", "heap_bytes", "threads")}
    assert {name: len(server.query(done.queries[name].expr)) for name in expected} == expected


def test_it_says_what_it_found_and_skipped_and_what_to_expect(done):
    lines = [" ".join(line.split()) for line in done.out.splitlines()]
    series = sum(
        int(line.split()[1]) for line in lines if line.count(" ") == 2 and "series" in line
    )
    assert "node_cpu_ratio 2 series" in lines
    assert f"{len(VALUES)} queries give {series} series." in lines
    assert f"Expect about 210 MB of memory, and {7 * series:,} more series in Prometheus." in lines
    assert "asked for; the first scores will come in about" in done.out
    assert done.skipped == {
        "cache_lookups_total": "its result does not tell failure from success",
        "refunds_total": "it has counted nothing in the last hour",
        "details": "a preset watches their exporter by other metrics",
        "internals": "they are of a runtime, of Kubernetes or of the monitoring",
    }


def test_pods_are_compared_with_their_siblings_and_a_vanished_service_is_missed(done, server):

    def group_by(name):
        (detector,) = done.config.detectors_of(done.queries[name]).values()
        return detector.method, set(detector.by)

    assert group_by("pod_cpu") == ("peers", {"namespace", "container", "workload"})
    assert group_by("http_replica_error_ratio") == ("peers", {"namespace", "job", "workload"})
    assert {s["metric"]["workload"] for s in server.query(done.queries["pod_cpu"].expr)} == {"api"}
    assert done.queries["http_rate"].missing == "auto"
    assert done.queries["http_error_ratio"].missing == "ignore"


def test_only_the_busiest_metrics_get_queries_and_few_replicas_are_not_compared(
    init, server, monkeypatch
):
    monkeypatch.setattr(generic, "MAX_METRICS", 1)
    monkeypatch.setattr(trial, "FEWEST_MEMBERS", 4)
    done = init("--prometheus-url", server.url)
    assert "skipped: only the 1 busiest are used\n    mails_total\n" in done.out
    assert "checkout_requests_rate" in done.queries
    assert done.skipped["pod_cpu"] == "nothing has 4 replicas to compare"
    assert {query.detectors for query in done.config.queries} == {("auto",)}


def test_symptoms_may_page_and_what_one_pod_or_a_resource_moves_may_not(done):
    paging = {name for name, query in done.queries.items() if query.may_be_critical}
    assert {"http_rate", "http_error_ratio", "http_latency_p95_seconds", "service_up"} <= paging
    quiet = "replica|^(node|windows|container|pods?|docker|jvm|volume|target)_|unavailable"
    assert not [name for name in paging if re.search(quiet, name) and "_free_" not in name]
    assert all(query.subject for query in done.queries.values())


def test_disks_page_before_they_fill_and_memory_warns(done, server, world):
    limited = {name: query for name, query in done.queries.items() if query.limit}
    disks = {f"{kind}_free_bytes" for kind in ("node_filesystem", "windows_filesystem", "volume")}
    assert {name for name, query in limited.items() if query.may_be_critical} == disks
    assert {"node_memory_ratio", "windows_memory_ratio"} <= limited.keys()
    assert "docker_memory_bytes" not in limited  # None of those containers has a limit.
    memory, now = limited["container_memory_bytes"], world.rollout + 1080
    assert at(server, memory.limit.expr, now) == dict.fromkeys(at(server, memory.expr, now), 1e9)


def test_a_rollout_is_an_event_of_its_deployments_subject(done, world):
    with closing(Client(done.config.prometheus)) as client:
        found, errors = fetch(client, done.config.events, world.rollout - 600, world.rollout + 600)
    assert not errors
    assert [(e.title, e.scope, e.start) for e in found] == [
        ("rollout of api", {"subject": "shop/api"}, world.rollout)
    ]


def test_the_config_says_where_a_presets_metrics_are_described(done):
    text = (done.folder / "config.toml").read_text()
    assert "\n# https://github.com/prometheus/node_exporter\n" in text
