"""A first start says what it is waiting for."""

import logging
import time

import numba
import pytest
from numba.core import event

from exporter.config.loading import Loader
from exporter.init.history_held import describe, history_held
from exporter.live import compiling
from exporter.scoring.tracker import Tracker
from exporter.source.client import Client
from tests.support.rig import NOW, running, said, tables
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


def test_compiling_is_logged_once_and_shown_in_the_api(source, caplog, monkeypatch):
    caplog.set_level(logging.INFO)
    source.add("up", {}, noisy())
    with running(tables(source.url)) as rig:
        rig.settle()
        monkeypatch.setattr(compiling, "_LISTENER", compiling._Listener())
        monkeypatch.setattr(compiling, "LONGEST_PAUSE", 3600)
        with event.install_listener(compiling.EVENT, compiling._LISTENER):
            assert not rig.api("health")["compiling"]
            numba.njit(lambda: 1)()
            numba.njit(lambda: 2)()
        assert rig.api("health")["compiling"]
    assert len(said(caplog, "compiling the detectors")) == 1
