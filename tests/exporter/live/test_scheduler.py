"""Many queries share a few threads and requests, and none of them can starve the others."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

from exporter.checkpoint import directory
from exporter.config.loading import Loader
from exporter.config.schema import Prometheus
from exporter.source.client import Client
from tests.support.rig import NOW, running, tables, until
from tests.support.scripted import noisy


class Traffic:
    """A fault that slows each request down, and notes the most that were in flight."""

    def __init__(self):
        self.most = 0
        self._in_flight = []

    def __call__(self, handler):
        self._in_flight.append(handler)
        self.most = max(self.most, len(self._in_flight))
        time.sleep(0.005)
        self._in_flight.remove(handler)


def many(source, count, prefix="q"):
    names = [f"{prefix}{number}" for number in range(count)]
    for name in names:
        source.add(name, {}, noisy())
    return names


def test_a_start_stays_within_max_concurrency_and_all_are_saved_at_the_end(
    source, tmp_path, monkeypatch
):
    hashed, file_of = [], directory.Directory.file_of
    monkeypatch.setattr(
        directory.Directory, "file_of", lambda *both: hashed.append(1) or file_of(*both)
    )
    monkeypatch.setattr("exporter.checkpoint.checkpointer.LOOK_EVERY", 600)
    source.fault, before = Traffic(), set(threading.enumerate())
    config = tables(source.url, *many(source, 40), history="1h", prometheus={"max_concurrency": 4})
    with running(config | {"state": {"dir": str(tmp_path)}}) as rig:
        rig.settle().advance(60)
        assert len(set(threading.enumerate()) - before) < 20  # The source's are among them.
    assert 1 < source.fault.most <= 4
    assert len(list(tmp_path.glob("*.checkpoint"))) == 40
    assert len(hashed) <= 3 * 40


def test_the_limit_holds_for_all_the_clients_of_a_process(source):
    def ask(_):
        with closing(Client(Prometheus(url=source.url, max_concurrency=2))) as client:
            client.query_range("up", NOW, NOW, 60)

    source.fault = Traffic()
    with ThreadPoolExecutor(8) as threads:
        list(threads.map(ask, range(24)))
    assert source.fault.most <= 2


def test_replays_that_hang_hold_up_no_poll(source):
    released, keys = threading.Event(), {"prometheus": {"timeout": "1h"}, "provisional": False}
    source.add("up", {}, noisy(changes={NOW + 60: 200}))
    with running(tables(source.url, **keys)) as rig:
        rig.settle()
        source.requests.clear()
        source.fault = lambda h: h.asked.form["query"] != "up" and not released.wait()
        rig.sidecar.apply(Loader().build(tables(source.url, *many(source, 20), "up", **keys)))
        until(lambda: len(source.requests) == 6)
        rig.clock.time += 60
        until(lambda: rig.scrape().value("anomaly_flag", query="up") == 1)
        assert len(source.requests) == 7
        released.set()


def test_with_one_request_at_a_time_a_poll_goes_before_the_replays_that_wait(source):
    released, keys = threading.Event(), {"prometheus": {"max_concurrency": 1}}
    source.add("up", {}, noisy())
    with running(tables(source.url, **keys)) as rig:
        rig.settle()
        source.requests.clear()
        source.fault = lambda _: not released.wait()
        rig.sidecar.apply(Loader().build(tables(source.url, *many(source, 5), "up", **keys)))
        until(lambda: source.requests)
        rig.clock.time += 60
        waited = rig.clock.waited
        until(lambda: rig.clock.waited > waited + 5)
        released.set()
        rig.settle()
    order = list(dict.fromkeys(request.form["query"] for request in source.requests))
    assert order[:2] == ["q0", "up"]


def test_queries_that_keep_failing_starve_no_replay(source):
    source.add("up", {}, noisy())
    source.fault = lambda h: h.asked.form["query"] != "up" and h.reply(503, "Unavailable")
    config = tables(source.url, *many(source, 20), "up", prometheus={"max_concurrency": 1})
    with running(config) as rig:
        until(lambda: rig.scrape().all("anomaly_score", query="up"))


def test_a_bug_stops_only_its_own_query_and_a_reload_starts_that_again(source):
    config = tables(source.url, *many(source, 2), prometheus={"max_concurrency": 1})
    with running(config) as rig:
        rig.settle().fleet.queries["q0"].main.tracker.feed = None
        rig.clock.time += 60
        until(lambda: rig.fleet.crashed == ["q0"])
        until(lambda: rig.fleet.queries["q1"].status.last_poll == rig.clock.time)
        assert [sample.labels["query"] for sample in rig.scrape().all("anomaly_score")] == ["q1"]
        rig.sidecar.apply(Loader().build(config))
        assert len(rig.settle().scrape().all("anomaly_score")) == 2
