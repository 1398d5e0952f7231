"""Missing series as users see them: the metric, the API and the log, in outages and restarts."""

import logging

import pytest

from tests.support.rig import NOW, ManualClock, running, said, tables
from tests.support.scripted import between, noisy, shifted

GONE = NOW + 60
"""The first step without a sample."""


@pytest.fixture(autouse=True)
def _series(source):
    source.add("up", {"service": "web"}, noisy())


def missing(rig):
    return [(sample.labels, sample.value) for sample in rig.scrape().all("anomaly_missing")]


CART = [({"service": "cart", "query": "up"}, 1)]


def test_a_series_is_missing_from_stale_after_until_it_returns(source, caplog):
    caplog.set_level(logging.INFO)
    source.add("up", {"service": "cart"}, lambda t: None if GONE <= t < NOW + 900 else 7)
    with running(tables(source.url)) as rig:
        assert missing(rig.settle().advance(240)) == []
        assert missing(rig.advance(60)) == CART
        (row,) = rig.api("series", anomalous="true")["rows"]
        assert row == rig.api("series")["rows"][0]
        verdict = row["verdict"]
        assert (verdict["state"], verdict["missing"]) == ("stale", True)
        assert (verdict["reason"], verdict["since"]) == ("missing", GONE)
        assert rig.api("health")["queries"][0]["missing"] == 1
        assert missing(rig.advance(600)) == []
        (episode,) = rig.api("episodes")["episodes"]
    assert (episode["reason"], episode["detector"], episode["peak_value"]) == ("missing", "", 7)
    assert (episode["start"], episode["end"], episode["open"]) == (GONE, NOW + 840, False)
    assert [r.message for r in said(caplog, "missing")] == ["episode opened", "episode closed"]


def test_a_ratio_that_is_nan_is_not_missing(source):
    source.add("up", {"service": "cart"}, lambda t: "NaN" if t >= GONE else 0.5)
    with running(tables(source.url)) as rig:
        assert missing(rig.settle().advance(3600)) == []
        assert rig.scrape().value("anomaly_exporter_series", state="stale") == 1


def test_an_outage_of_prometheus_makes_no_series_missing_then_or_afterwards(source):
    source.add("up", {"service": "cart"}, lambda t: None if GONE <= t < NOW + 1920 else 7)
    source.add("up", {"service": "lost"}, between(0, NOW, noisy()))
    with running(tables(source.url)) as rig:
        rig.settle()
        source.fault = lambda handler: handler.reply(503, "Unavailable")
        assert missing(rig.attempt(1800)) == []
        source.fault = None
        assert missing(rig.advance(60)) == []
        assert [labels["service"] for labels, _ in missing(rig.advance(300))] == ["lost"]
        assert [e["labels"] for e in rig.api("episodes")["episodes"]] == [{"service": "lost"}]


def test_nothing_is_said_to_be_missing_while_the_query_fails(source):
    source.add("up", {"service": "cart"}, between(0, NOW - 900, noisy()))
    with running(tables(source.url)) as rig:
        assert missing(rig.settle()) == CART
        source.fault = lambda handler: handler.reply(503, "Unavailable")
        assert missing(rig.attempt(600)) == []
        source.fault = None
        assert missing(rig.advance(60)) == CART


@pytest.mark.parametrize("detectors", [["quick"], ["peers"]])
@pytest.mark.parametrize("with_checkpoint", [False, True])
def test_it_holds_after_a_restart(source, tmp_path, with_checkpoint, detectors):
    source.add("up", {"service": "cart"}, between(0, NOW - 22 * 3600, noisy()))
    config = tables(source.url, detectors=detectors)
    del config["defaults"]["history"]
    config |= {"state": {"dir": str(tmp_path)}} if with_checkpoint else {}

    def episodes(rig):
        return [e for e in rig.api("episodes")["episodes"] if e["reason"] == "missing"]

    with running(config) as rig:
        assert missing(rig.settle()) == CART
        (before,) = episodes(rig)
    source.requests.clear()
    with running(config, ManualClock(NOW + 600)) as rig:
        assert missing(rig.settle()) == CART
        assert episodes(rig) == [before | {"end": NOW + 600}]
        assert missing(rig.advance(2 * 3600)) == []
    replayed = min(request.times[0] for request in source.requests) < NOW
    assert replayed is not (with_checkpoint and detectors == ["peers"])


def test_a_query_that_falls_wholly_silent_ends_no_incident(source):
    def silent_for_a_while(values):
        return lambda t: None if GONE <= t < NOW + 900 else values(t)

    source.add("load", {"job": "a"}, silent_for_a_while(shifted(NOW - 900, 9, end=GONE)))
    for job in "bcd":
        source.add("load", {"job": job}, silent_for_a_while(noisy()))
    query = {"name": "load", "expr": "load", "subject": "{job}"}

    def levels(rig):
        found = rig.scrape().all("anomaly_signal_level")
        return [each.value for each in found if each.labels["subject"] == "a"]

    with running(tables(source.url, query, detectors=["auto"])) as rig:
        assert levels(rig.settle()) == [3]
        assert all(0 not in levels(rig.advance(60)) for _ in range(14))
        assert levels(rig.advance(1800)) == [0]
