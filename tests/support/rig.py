"""A real sidecar in this process, on a clock that the test moves."""

import time
from contextlib import contextmanager

import requests
from prometheus_client.parser import text_string_to_metric_families

from exporter.clock import Clock
from exporter.config.loading import Loader
from exporter.sidecar import Sidecar
from exporter.source.ranges import tick_at, time_of

NOW = 1_700_000_040
"""A multiple of a minute."""


def until(condition, seconds=60):
    """Wait for a condition to give something true, and return that."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)
    return result


def said(caplog, text):
    """The log records that hold a text, in their message or their fields."""
    return [r for r in caplog.records if text in f"{r.message} {getattr(r, 'fields', '')}"]


class ManualClock(Clock):
    def __init__(self, time=NOW):
        self.time = time
        self.waited = 0.0

    def now(self):
        return self.time

    def monotonic(self):
        return self.waited

    def wait(self, wake, seconds):
        """Any pause passes in a moment, and leaves the time of day as it is."""
        if not wake.wait(0.01):
            self.waited += seconds


class Scrape:
    def __init__(self, url, **options):
        response = requests.get(f"{url}/metrics", timeout=30, **options)
        response.raise_for_status()
        self.text = response.text
        self.samples = [s for f in text_string_to_metric_families(self.text) for s in f.samples]

    def all(self, name, /, **labels):
        return [s for s in self.samples if s.name == name and labels.items() <= s.labels.items()]

    def value(self, name, /, **labels):
        """Of the one matching sample, or None if there is none."""
        found = self.all(name, **labels)
        assert len(found) <= 1, found
        return found[0].value if found else None


class Rig:
    def __init__(self, sidecar):
        self.sidecar, self.fleet, self.url = sidecar, sidecar.fleet, sidecar.url
        self.clock = sidecar.fleet.clock

    def settle(self):
        """Wait until every query has learned and published all that is due."""

        def settled(live):
            assert not self.fleet.crashed, "a query crashed; its traceback is in the log"
            query, snapshot = live.job.query, live.snapshot
            due = time_of(tick_at(self.clock.now() - query.delay, query.step), query.step)
            is_new = snapshot.learned_through == due and snapshot.query is query
            return (
                is_new and live.status.progress == 1 and live.status.last_poll == self.clock.now()
            )

        until(lambda: all(map(settled, self.fleet.queries.values())))
        return self

    def advance(self, seconds):
        """Move the clock by at least a step, and wait for the polls."""
        self.clock.time += seconds
        return self.settle()

    def attempt(self, seconds=0):
        """Move the clock, and wait until every query has polled, in vain or not."""
        self.clock.time += seconds
        live_queries = self.fleet.queries.values()
        until(lambda: all(live.status.last_poll == self.clock.now() for live in live_queries))
        return self

    def scrape(self):
        return Scrape(self.url)

    def api(self, path, **params):
        response = requests.get(f"{self.url}/api/v1/{path}", params, timeout=30)
        response.raise_for_status()
        return response.json()


def tables(source_url, *queries, prometheus=None, server=None, **defaults):
    """A config whose queries use `quick`: mdws with no lag. A bare string is a query's name."""
    queries = [{"name": q, "expr": q} if isinstance(q, str) else q for q in queries or ["up"]]
    return {
        "prometheus": {"url": source_url} | (prometheus or {}),
        "server": {"listen": "127.0.0.1:0"} | (server or {}),
        "detectors": {"quick": {"type": "mdws", "centered": False, "fence": 10}},
        "defaults": {"detectors": ["quick"], "delay": "0s", "history": "10h"} | defaults,
        "queries": queries,
    }


@contextmanager
def running(config, clock=None, shard=None):
    """Start a sidecar from `tables(...)`. It is still warming up until `settle()`."""
    with Sidecar(Loader().build(config), clock=clock or ManualClock(), shard=shard) as sidecar:
        yield Rig(sidecar)
