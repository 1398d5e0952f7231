"""Ranges from a scripted Prometheus."""

import json
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import detectors
from exporter.backtest import command
from exporter.backtest.inputs import prometheus
from exporter.source import ranges, walk
from tests.support.rig import NOW
from tests.support.scripted import between, noisy

SIGNAL = noisy(changes={NOW - 7200: 200, NOW - 600: 200})
QUICK = ("--detector", "mdws", "--set", "centered=false", "--set", "fence=10")


@pytest.fixture
def pauses(monkeypatch):
    """The seconds that a backtest would have slept."""
    slept = []
    monkeypatch.setattr(walk, "time", SimpleNamespace(sleep=slept.append))
    return slept


@pytest.fixture
def ranged(backtest, source, monkeypatch, pauses):
    monkeypatch.setattr(ranges, "MAX_STEPS", 250)
    source.add("up", {"__name__": "up", "job": "a"}, SIGNAL)
    fixed = "--prometheus-url", source.url, "--until", NOW, "--output", "-"
    return lambda *arguments, since="1h": backtest(*arguments, *QUICK, *fixed, "--since", since)


def test_it_warms_up_before_the_range_and_reports_only_the_range(ranged, source):
    result = ranged("--query", "up", "--set", "history=10h")
    times = np.arange(NOW - 39_600, NOW + 1, 60)
    assert [t for request in source.requests[1:] for t in request.times] == times.tolist()
    alone = detectors.create("mdws", centered=False, fence=10).update(
        times, list(map(SIGNAL, times))
    )
    assert result.column("score", series='up{job="a"}').tolist() == alone.score[-61:].tolist()
    assert (result.code, result.messages, result.err.count("spike")) == (0, [], 1)
    assert (
        ranged("--query", "up", "--set", "history=10h", since="2023-11-14T21:14Z").out == result.out
    )


def test_a_saved_reply_and_an_export_give_the_verdicts_of_the_query(ranged, source, backtest):
    refits = "--detector", "bspline", "--set", "period=1h", "--set", "refit_every=1h"
    live = ranged("--query", "up", "--set", "history=0s", *refits, since="20h")
    assert np.isfinite(live.column("score", detector="bspline")).any()
    pairs = [[t, str(SIGNAL(t))] for t in range(NOW - 72_000, NOW + 1, 60)]
    saved = [{"metric": {"job": "a", "__name__": "up"}, "values": pairs}]
    export = "\n".join(['Time,"up{job=""a""}"', *(f"{t},{v}" for t, v in pairs)])
    for content in json.dumps(saved), export:
        result = backtest("-", *QUICK, *refits, "--output", "-", stdin=content.encode())
        assert sorted(result.out.splitlines()) == sorted(live.out.splitlines())


def test_offline_sees_the_whole_range_and_nothing_before_it(ranged):
    result = ranged("--query", "up", "--offline", since="10h")
    times = np.arange(NOW - 36_000, NOW + 1, 60)
    alone = detectors.offline("mdws", times, list(map(SIGNAL, times)), centered=False, fence=10)
    np.testing.assert_array_equal(result.column("score"), alone.score)


def test_offline_has_a_limit(ranged, monkeypatch):
    monkeypatch.setattr(prometheus, "MAX_GATHERED", 60)
    result = ranged("--query", "up", "--offline")
    assert result.messages == ["error: query1: --offline takes up to 60 samples; shorten the range"]


def test_each_query_of_a_config_has_its_own_keys_and_its_own_fate(ranged, source):
    source.add("up", {"job": "gone"}, between(0, NOW - 4000, SIGNAL))
    source.fault = lambda h: h.asked.form["query"] == "up(" and h.refuse(400, "parse error")
    queries = {"broken": "'up('", "empty": "'down'", "up": "'up'", "slow": "'up'\nstep = '5m'"}
    Path("c.toml").write_text(
        "".join(f"[[queries]]\nname = '{name}'\nexpr = {expr}\n" for name, expr in queries.items())
    )
    result = ranged("--config", "c.toml")
    assert result.code == 1
    assert result.messages == [
        "error: broken: HTTP 400: parse error",
        "error: empty: the query has no samples to score in this range",
    ]
    names = [row["series"] for row in result.rows]
    assert names == ['up{job="a",query="up"}'] * 61 + ['up{job="a",query="slow"}'] * 13


def test_a_passing_fault_changes_nothing_and_a_lasting_one_is_an_error(ranged, source):
    undisturbed = ranged("--query", "up")
    source.requests.clear()
    source.fault = lambda h: len(source.requests) in (3, 4) and h.reply(503, "busy")
    assert ranged("--query", "up").out == undisturbed.out
    source.requests.clear()
    source.fault = lambda h: len(source.requests) > 2 and h.reply(503, "busy")
    result = ranged("--query", "up")
    assert (result.code, result.messages) == (1, ["error: query1: HTTP 503: busy"])


@pytest.mark.parametrize("request_number", [1, 2, 3])
def test_a_429_is_waited_out_for_as_long_as_it_asks(ranged, source, pauses, request_number):
    undisturbed = ranged("--query", "up")
    source.requests.clear()
    source.fault = lambda h: (
        len(source.requests) == request_number and h.reply(429, "slow down", Retry_After=7)
    )
    result = ranged("--query", "up")
    assert (result.code, result.out, pauses) == (0, undisturbed.out, [7])


@pytest.mark.parametrize(
    ("status", "words"),
    [(503, "query timed out"), (500, "the gremlins are full"), (422, "E1234"), (502, "")],
)
def test_a_range_that_fails_in_any_words_is_fetched_in_smaller_pieces(
    ranged, source, status, words
):
    undisturbed = ranged("--query", "up")
    source.fault = lambda h: len(h.asked.times) > 20 and h.refuse(status, words)
    result = ranged("--query", "up")
    assert (result.code, result.messages, result.out) == (0, [], undisturbed.out)


def test_a_stretch_that_never_loads_is_an_error_that_costs_that_stretch_alone(ranged, source):
    source.fault = lambda h: NOW - 1200 in h.asked.times and h.refuse(422, "many-to-many")
    result = ranged("--query", "up")
    assert set(range(NOW - 3600, NOW + 1, 60)) - set(result.column("timestamp")) == {NOW - 1200}
    at = "2023-11-14T21:54:00Z"
    assert result.messages == [
        f"error: query1: passed over {at} to {at}, which never loads: HTTP 422: many-to-many"
    ]
    assert result.code == 1


def test_dropped_series_and_raw_counters_are_pointed_out(ranged, source):
    for job in "ab":
        source.add("hits_total", {"job": job}, float)
    counter, dropped = ranged("--query", "hits_total", "--set", "max_series=1").messages
    assert "wrap it in rate()" in counter
    assert "more series than max_series" in dropped


def test_the_range_ends_where_the_sidecar_would_read_now(backtest, source, monkeypatch):
    monkeypatch.setattr(command, "time", SimpleNamespace(time=lambda: NOW + 10))
    source.add("sum(up)", {}, SIGNAL)
    query = "--query", "sum(up)", "--prometheus-url", source.url, "--since", "2m"
    times = backtest(*query, *QUICK, "--output", "-").column("timestamp", series="sum(up)")
    assert times.tolist() == [NOW - 180, NOW - 120, NOW - 60]
