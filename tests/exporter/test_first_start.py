"""A first start says what it is waiting for."""

import importlib
import logging
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from detectors import kernels
from exporter.config.loading import Loader
from exporter.init.history_held import describe, history_held
from exporter.live import compiling
from exporter.scoring.tracker import Tracker
from exporter.source.client import Client
from tests.support.rig import NOW, running, said, tables, until
from tests.support.scripted import between, noisy


@pytest.mark.parametrize(
    ("minutes", "message", "history"),
    [
        (-1, "found no history; waiting for the query to return a series", "0s"),
        (10, "too little history to score yet", "10m"),
        (300, "warmed up", "5h"),
    ],
)
def test_the_log_says_how_much_history_there_was(source, caplog, minutes, message, history):
    caplog.set_level(logging.INFO)
    source.add("up", {}, between(NOW - 60 * minutes, NOW, noisy()))
    with running(tables(source.url)) as rig:
        rig.settle()
    (record,) = said(caplog, message)
    assert str(record.fields["history"]) == history


def test_the_first_scores_come_when_the_log_said(source, caplog):
    caplog.set_level(logging.INFO)
    source.add("up", {}, between(NOW - 600, 2 * NOW, noisy()))
    with running(tables(source.url, detectors=["auto"])) as rig:
        rig.settle()
        wait = said(caplog, "too little history")[0].fields["first_scores_in"]
        assert not rig.advance(wait - 600).scrape().all("anomaly_score")
        assert rig.advance(600).scrape().all("anomaly_score")


@pytest.mark.parametrize(
    ("age", "words"),
    [
        (20 * 86400, "15d of history at 1m"),
        (3 * 86400, "3d of history at 1m, of the 15d asked for"),
        (600, "m of history at 1m, of the 15d asked for; the first scores will come in about"),
    ],
)
def test_history_is_measured_without_fetching_it(source, age, words):
    source.add("up", {}, between(time.time() - age, 2 * time.time(), noisy()))
    config = Loader().build(tables(source.url, history="15d"))
    (query,), client = config.queries, Client(config.prometheus)
    assert words in describe(client, Tracker(query, config.detectors_of(query)))[0]
    assert sum(len(request.times) for request in source.requests) < 120
    assert history_held(client, query, 30 * 86400) == pytest.approx(age, abs=90)


@pytest.fixture
def loops(tmp_path, monkeypatch):
    """A module with two kernels that have never been compiled, and children to compile them."""
    (tmp_path / "loops.py").write_text(
        "from detectors.kernels import compiled\n"
        "@compiled\ndef twice(x): return 2 * x\n"
        "@compiled\ndef four_times(x): return twice(twice(x))\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(compiling, "_compilers", compiling.Compilers(lambda: None))
    monkeypatch.setattr(compiling, "PROGRESS_EVERY", 0.05)
    yield importlib.import_module("loops")
    kernels.delegate_to(None)
    del sys.modules["loops"]


def test_children_compile_while_the_log_and_the_api_say_so(source, caplog, loops):
    caplog.set_level(logging.INFO)
    source.add("up", {}, noisy())
    with running(tables(source.url)) as rig:
        assert not rig.settle().api("health")["compiling"]
        kernels.delegate_to(compiling._compilers.compile)
        with ThreadPoolExecutor() as threads:
            results = [threads.submit(loop, 3) for loop in (loops.twice, loops.four_times)]
            until(lambda: rig.api("health")["compiling"])
        until(lambda: not rig.api("health")["compiling"])
    assert [each.result() for each in results] == [6, 12]
    assert loops.four_times.stats.cache_hits and not loops.four_times.stats.cache_misses
    assert len(said(caplog, "compiling the detectors")) == 1
    assert said(caplog, "'done': '0/2'")


@pytest.mark.parametrize("python", ["false", "no-such-python"])
def test_what_no_child_compiles_is_compiled_here(loops, monkeypatch, python):
    monkeypatch.setattr(sys, "executable", python)
    kernels.delegate_to(compiling._compilers.compile)
    assert loops.four_times(3) == 12
    assert loops.four_times.stats.cache_misses
