"""What `init` costs a real Prometheus that holds a synthetic cluster of 200,000 series."""

import resource
import tempfile
import time
from collections.abc import Iterator

import requests
from prometheus_client.parser import text_string_to_metric_families

from benchmarks.measuring import print_table
from tests.support.servers import free_port, invoke, prometheus

SERVICES, REPLICAS, HANDLERS = 500, 4, 4
BOUNDS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, "+Inf")
PAST, FUTURE = 7500, 1500
"""Seconds of samples, a minute apart. Those of the future are for while they are being loaded."""
Labels = dict[str, str]


def of_a_pod(service: int) -> Iterator[tuple[str, Labels, int]]:
    """100 series, each with its rate, or with 0 for a gauge."""
    yield "up", {}, 0
    for container in {"container": "app"}, {"container": "proxy"}:
        yield "container_cpu_usage_seconds_total", container, 1
        yield "container_memory_working_set_bytes", container, 0
        yield "kube_pod_container_status_restarts_total", container, 0
    for handler in ({"handler": f"/{n}"} for n in range(HANDLERS)):
        for code, rate in ("200", 97), ("404", 2), ("500", 1):
            yield "http_requests_total", handler | {"code": code}, rate
        for n, bound in enumerate(BOUNDS, 1):
            yield (
                "http_request_duration_seconds_bucket",
                handler | {"le": str(bound)},
                min(15 * n, 100),
            )
        yield "http_request_duration_seconds_count", handler, 100
        yield "http_request_duration_seconds_sum", handler, 9
    for result in "ok", "error":
        yield f"team{service % 250}_jobs_total", {"result": result}, 3
    for n in range(23):
        yield f"go_detail_{n}", {}, 0


def history(now: int) -> Iterator[tuple[str, Labels, Iterator[tuple[int, int]]]]:
    times = range(now - PAST, now + FUTURE, 60)
    series = []
    for service in range(SERVICES):
        for replica in range(REPLICAS):
            pod = f"app{service}-7d9c5b6f4-x2k4{replica + 4}"
            target = {"namespace": f"team{service % 20}", "job": f"app{service}", "pod": pod}
            target["instance"] = f"{pod}:80"
            series += [(name, target | own, rate) for name, own, rate in of_a_pod(service)]
    for name, labels, rate in sorted(series, key=lambda each: each[0]):
        yield name, labels, ((t, 1 + rate * (t - times[0])) for t in times)


def used_by(url: str) -> dict[str, float]:
    """The server's own metrics, each summed over its labels."""
    families = text_string_to_metric_families(requests.get(f"{url}/metrics", timeout=30).text)
    return {family.name: sum(sample.value for sample in family.samples) for family in families}


def measure(url: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        before, began = used_by(url), time.monotonic()
        own = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
        listen = f"127.0.0.1:{free_port()}"
        invoke("init", "--prometheus-url", url, "--listen", listen, "--output", folder, check=True)
        own = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - own
        seconds, after = time.monotonic() - began, used_by(url)
    more = {name: after[name] - before.get(name, 0) for name in after}
    print_table(
        ("Seconds", "Its own CPU, s", "Requests", "Server's CPU, s", "Server's memory, MB more"),
        [
            (
                f"{seconds:.0f}",
                f"{own:.0f}",
                f"{more['prometheus_http_requests']:.0f}",
                f"{more['process_cpu_seconds']:.0f}",
                f"{more['process_resident_memory_bytes'] / 1e6:.0f}",
            )
        ],
    )


def report() -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        prometheus(folder, history=history(int(time.time()))) as server,
    ):
        measure(server.url)
