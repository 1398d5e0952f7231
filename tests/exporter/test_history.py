"""The limits on what the API fetches from Prometheus, and the picking of a long range's samples."""

import threading
from types import SimpleNamespace

import numpy as np
import promql_parser
import pytest
import requests
from hypothesis import given
from hypothesis import strategies as st

from exporter import thinning
from exporter.serving.history import loader
from exporter.serving.history.loader import Loader
from exporter.serving.history.narrowing import narrow
from exporter.serving.views import movement
from tests.support.rig import NOW, running, tables, until
from tests.support.scripted import between, noisy


def finishing(nbytes=1):
    yield 0.5
    return SimpleNamespace(nbytes=nbytes)


def loaded(cache, key, nbytes=1):
    return until(lambda: cache.get(key, lambda: finishing(nbytes))[0])


def test_many_clients_get_one_request_at_a_time_and_a_bounded_queue():
    cache, go_on, entered = Loader(), threading.Event(), []

    def work():
        entered.append(threading.get_ident())
        go_on.wait(60)
        return (yield from finishing())

    assert {cache.get(key, work)[1].state for key in range(100)} == {"loading"}
    until(lambda: entered)
    assert len(entered) == 1 and len(cache.held()) == loader.MAX_LOADING
    go_on.set()
    until(lambda: all(cache.get(key, work)[0] for key in range(loader.MAX_LOADING)))
    assert len(entered) == loader.MAX_LOADING and len(set(entered)) == 1


def test_work_that_nobody_waits_for_is_dropped_and_old_results_are_freed():
    time = [0.0]
    cache = Loader(lambda: time[0])
    loaded(cache, "done")
    cache.get("endless", lambda: (0.0 for _ in iter(int, 1)))
    time[0] += loader.ABANDON_AFTER + 1
    until(lambda: cache.held() == ["done"])
    time[0] += loader.FORGET_AFTER
    loaded(cache, "new")
    assert cache.held() == ["new"]


def test_a_full_cache_frees_what_is_unwatched_and_refuses_rather_than_refetch():
    time, size = [0.0], loader.MAX_BYTES * 2 // 5
    cache = Loader(lambda: time[0])
    for key in "abc":
        time[0] += 60
        loaded(cache, key, size)
    assert cache.held() == ["c", "b"]
    for key in "bde":
        time[0] += 1
        loaded(cache, key, size)
    assert "than the cache holds" in cache.get("c", finishing)[1].error


def test_nothing_more_is_asked_of_a_prometheus_whose_polls_fail(source):
    source.add("up", {}, noisy())
    with running(tables(source.url)) as rig:
        (row,) = rig.settle().api("series")["rows"]
        source.fault = lambda handler: handler.refuse(503, "overloaded")
        rig.attempt(60)
        asked = len(source.requests)
        error = until(lambda: rig.api(f"series/{row['id']}", span=86400)["fetch"]["error"])
        assert "polls of up are failing" in error
        assert all(request.times[0] > NOW for request in source.requests[asked:])


@pytest.mark.parametrize("detector", ["quick", "distance"])
def test_a_replay_gives_the_verdicts_that_polling_gave(source, detector):
    source.add("up", {}, between(NOW - 5 * 86400, NOW, noisy(changes={NOW - 6240: 160})))
    traces = []
    for keep in (10, 400):
        config = tables(source.url, keep=keep, detectors=[detector], direction="up", tolerance=1.5)
        config["defaults"] |= {"step": "10m", "history": "6d"}
        with running(config) as rig:
            (row,) = rig.settle().api("series")["rows"]

            def answer(path=f"series/{row['id']}"):
                detail = rig.api(path, span=2 * 86400)
                return (detail["fetch"] or {"state": "done"})["state"] == "done" and detail

            traces.append(until(answer)["traces"][0])
    assert traces[0]["timestamp"] == traces[1]["timestamp"] and len(traces[0]["score"]) == 289
    assert traces[0]["score"] == pytest.approx(traces[1]["score"], rel=1e-5)


@pytest.mark.parametrize(
    ("target", "complaint"),
    [
        ("series/x?span=9999999", "span"),
        ("series/x?end=5", "end needs span"),
        ("series/x?span=nan", "span"),
        ("moved", "start"),
        ("moved?start=9&end=1", "end is before start"),
        ("incident?cells=100000", "cells"),
    ],
)
def test_a_range_past_the_limits_is_refused(source, target, complaint):
    with running(tables(source.url)) as rig:
        reply = requests.get(f"{rig.url}/api/v1/{target}", timeout=30)
    assert reply.status_code == 400 and complaint in reply.json()["error"]


@given(st.lists(st.floats(-1e9, 1e9), min_size=1, max_size=200), st.integers(1, 50))
def test_thinning_keeps_the_extremes_of_every_stretch(numbers, resolution):
    values, times = np.array(numbers), np.arange(len(numbers), dtype=float)
    picked = thinning.thin(times, resolution, values, -values)
    for start in range(0, len(values), resolution):
        kept = values[picked[picked // resolution == start // resolution]]
        stretch = values[start : start + resolution]
        assert (kept.min(), kept.max()) == (stretch.min(), stretch.max()) and len(kept) <= 4


def test_noise_and_trends_seldom_count_as_moves_and_small_shifts_do():
    noise = np.random.default_rng(0).normal(100, 1, (10_000, 60))
    shift = np.where(np.arange(60) >= movement.CELLS_BEFORE, 6, 0)

    def share_moved(matrix, length):
        return np.mean(movement.measure(matrix, length, 60).size >= movement.LEAST_SIZE)

    assert share_moved(noise, 1) < 0.005 and share_moved(noise, 10) < 0.001
    assert share_moved(noise + np.arange(60), 20) < 0.01
    assert share_moved(noise + shift, 10) > 0.95


def fetched(rig, path, **params):
    def answer():
        reply = rig.api(path, **params)
        return reply["fetch"]["state"] != "loading" and reply

    reply = until(answer)
    assert not reply["fetch"]["error"]
    return reply


@pytest.mark.parametrize("name", ["service.name", "service_name"])
def test_a_replay_asks_for_labels_by_the_sources_names(source, name):
    spelled = f'"{name}"' if "." in name else name
    for expr in "up", f'up{{job="shop",{spelled}="api"}}':
        source.add(expr, {name: "api", "job": "shop"}, noisy())
    with running(tables(source.url)) as rig:
        (row,) = rig.settle().api("series")["rows"]
        detail = fetched(rig, f"series/{row['id']}", span=86400)
    assert detail["traces"][0]["timestamp"][0] < NOW - 86000


@pytest.mark.parametrize(
    ("name", "asked"),
    [("service.name", 'up{job="shop"}'), ("service_name", 'up{job="shop",service_name="api"}')],
)
def test_a_forgotten_series_is_asked_for_by_the_labels_that_are_certain(source, name, asked):
    signal = between(0, NOW, noisy(changes={NOW: 200}))
    for expr in "up", asked:
        source.add(expr, {"__name__": "up", name: "api", "job": "shop"}, signal)
    with running(tables(source.url, forget_after="10m")) as rig:
        (row,) = rig.settle().api("series")["rows"]
        assert not rig.advance(1200).api("series")["rows"]
        assert fetched(rig, f"series/{row['id']}", span=86400)["traces"][0]["timestamp"]


def test_a_long_expression_is_only_filtered_and_a_short_one_is_parsed_once(monkeypatch):
    parsed, parse = [], promql_parser.parse
    monkeypatch.setattr(promql_parser, "parse", lambda expr: parsed.append(expr) or parse(expr))
    long = narrow(" + ".join(["hits"] * 60), {"job": "api"})
    assert "and on (job)" in long.expr and not long.selected and not parsed
    for _ in range(3):
        assert narrow("seen_once", {"job": "api"}).expr == 'seen_once{job="api"}'
    assert parsed.count("seen_once") == 1


def test_an_old_episode_is_compared_at_a_step_longer_than_a_querys_stale_after(source):
    source.add("up", {}, noisy())
    with running(tables(source.url, stale_after="2m")) as rig:
        assert fetched(rig.settle(), "moved", start=NOW - 86400, step=300)["compared"] == 1
