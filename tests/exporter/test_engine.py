"""Samples go in, and what a user scrapes is checked."""

import logging
from itertools import chain

import numpy as np
import pytest

import detectors.methods.mdws
from exporter.config.values import Shard
from tests.support.rig import NOW, running, said, tables, until
from tests.support.scripted import between, noisy


def test_warm_up_then_only_what_is_new_gives_the_detectors_own_verdict(source):
    signal = noisy()
    source.add("up", {"job": "api"}, signal)
    with running(tables(source.url)) as rig:
        rig.settle().advance(60).advance(600)
        scrape = rig.scrape()
    times = np.arange(NOW - 36_000, NOW + 661, 60)
    assert [t for request in source.requests[1:] for t in request.times] == times.tolist()
    alone = detectors.create("mdws", centered=False, fence=10)
    verdicts = alone.update(times, [signal(t) for t in times])
    for family in ("score", "value", "expected", "lower", "upper"):
        found = scrape.value(f"anomaly_{family}", job="api", query="up", detector="quick")
        assert found == getattr(verdicts, family)[-1]
    assert not scrape.all("anomaly_statistic")


def test_two_days_at_15_s_come_in_aligned_pieces_with_no_sample_twice_or_missed(source):
    source.add("up", {}, noisy())
    with running(tables(source.url, step="15s", history="2d", delay="37s")) as rig:
        rig.settle()
    pieces = [request.times for request in source.requests[1:]]
    assert len(pieces) > 1
    assert max(map(len, pieces)) <= 11_000
    last = NOW - 45
    assert [t for piece in pieces for t in piece] == list(range(last - 172_800, last + 1, 15))


def test_a_warming_series_has_no_score_rather_than_zero(source):
    source.add("up", {"pod": "new"}, between(NOW - 600, NOW, noisy()))
    with running(tables(source.url)) as rig:
        scrape = rig.settle().scrape()
    assert not scrape.all("anomaly_score") + scrape.all("anomaly_flag")
    assert scrape.value("anomaly_exporter_series", state="warming") == 1


def test_an_episode_outlasts_its_spike_by_hold_and_is_counted_and_logged_once(source, caplog):
    caplog.set_level(logging.INFO)
    source.add("up", {}, noisy(changes={NOW - 6000: 200, NOW + 60: 200, NOW + 180: 200}))
    with running(tables(source.url)) as rig:
        assert rig.settle().scrape().value("anomaly_episodes_total") == 0
        scrapes = [rig.advance(60).scrape() for _ in range(6)]
    assert [s.value("anomaly_flag") for s in scrapes] == [1, 1, 1, 1, 0, 0]
    assert [s.value("anomaly_score") > 1 for s in scrapes] == [1, 0, 1, 0, 0, 0]
    assert scrapes[-1].value("anomaly_episodes_total") == 1
    assert len(said(caplog, "episode opened")) == len(said(caplog, "episode closed")) == 1


@pytest.mark.parametrize("detector", ["quick", "distance"])
@pytest.mark.parametrize(
    ("policy", "flags"),
    [
        ({}, [1, 1]),
        ({"direction": "up"}, [1, 0]),
        ({"direction": "down"}, [0, 1]),
        ({"min_deviation": 40}, [1, 0]),
        ({"min_deviation": "40%"}, [1, 0]),
        ({"min_deviation": "60%"}, [0, 0]),
        ({"tolerance": 100}, [0, 0]),
    ],
)
def test_policy_with_a_band_and_without(source, detector, policy, flags):
    source.add("up", {"to": "up"}, noisy(changes={NOW: 150}))
    source.add("up", {"to": "down"}, noisy(changes={NOW: 70}))
    with running(tables(source.url, detectors=[detector], **policy)) as rig:
        scrape = rig.settle().scrape()
    assert [scrape.value("anomaly_flag", to=side) for side in ("up", "down")] == flags
    assert [scrape.value("anomaly_score", to=side) > 1 for side in ("up", "down")] == flags
    if detector == "distance":
        assert not scrape.all("anomaly_expected") + scrape.all("anomaly_upper")
    elif "direction" not in policy:
        assert (scrape.value("anomaly_upper", to="up") < 150) == flags[0]
        assert (scrape.value("anomaly_lower", to="down") > 70) == flags[1]


def test_tolerance_divides_the_score_and_widens_the_band_to_match(source):
    source.add("up", {}, noisy())
    queries = [{"name": str(t), "expr": "up", "tolerance": t} for t in (1, 4)]
    with running(tables(source.url, *queries, export=["score", "expected", "upper"])) as rig:
        value = rig.settle().scrape().value
    assert value("anomaly_score", query="4") == value("anomaly_score", query="1") / 4
    wide, narrow = (
        value("anomaly_upper", query=q) - value("anomaly_expected", query=q) for q in "41"
    )
    assert wide == pytest.approx(4 * narrow)
    assert value("anomaly_flag", query="1") is None


def test_nan_and_infinity_are_skipped_and_counted(source):
    source.add("up", {}, noisy(changes={NOW - 120: "NaN", NOW - 60: "+Inf", NOW: 100.5}))
    with running(tables(source.url)) as rig:
        scrape = rig.settle().scrape()
    assert scrape.value("anomaly_exporter_samples_skipped_total") == 2
    assert scrape.value("anomaly_value") == 100.5
    assert scrape.value("anomaly_flag") == 0


def test_a_series_that_vanishes_goes_stale_resumes_and_is_freed_in_the_end(source):
    signal = noisy()
    source.add("up", {}, lambda t: signal(t) if t <= NOW or t == NOW + 1200 else None)
    with running(tables(source.url)) as rig:
        assert rig.settle().advance(240).scrape().all("anomaly_score")
        gone = rig.advance(120).scrape()
        assert not gone.all("anomaly_score")
        assert gone.value("anomaly_exporter_series", state="stale") == 1
        assert gone.value("anomaly_exporter_query_up") == 1
        assert rig.advance(840).scrape().value("anomaly_value") == signal(NOW + 1200)
        assert not any(s.value for s in rig.advance(86_520).scrape().all("anomaly_exporter_series"))


def test_series_that_are_gone_give_their_place_to_live_ones(source):
    source.add("up", {"pod": "old"}, between(0, NOW, noisy()))
    source.add("up", {"pod": "steady"}, noisy())
    source.add("up", {"pod": "new"}, between(NOW + 60, np.inf, noisy()))
    with running(tables(source.url, max_series=2)) as rig:
        full = rig.settle().advance(60).scrape()
        assert {s.labels["pod"] for s in full.all("anomaly_score")} == {"old", "steady"}
        assert full.value("anomaly_exporter_series_dropped_total", reason="max_series") == 1
        later = rig.advance(300).advance(18_000).scrape()
    assert {s.labels["pod"] for s in later.all("anomaly_score")} == {"new", "steady"}


def test_a_series_whose_labels_come_in_a_new_order_keeps_what_it_learned(source):
    source.add("up", {"a": "1", "b": "2"}, between(0, NOW, noisy()))
    source.add("up", {"b": "2", "a": "1"}, between(NOW + 60, np.inf, lambda t: 200))
    with running(tables(source.url)) as rig:
        assert rig.settle().advance(60).scrape().value("anomaly_flag") == 1


def test_the_living_come_before_series_that_died_during_the_history(source):
    source.add("up", {"pod": "dead"}, between(0, NOW - 3600, noisy()))
    source.add("up", {"pod": "live"}, noisy())
    with running(tables(source.url, max_series=1)) as rig:
        assert rig.settle().scrape().all("anomaly_score", pod="live")


def test_pods_that_churn_take_no_more_room_than_those_of_forget_after(source):
    for hour in range(48):
        born = NOW + 3600 * hour
        source.add("up", {"pod": str(hour)}, between(born, born + 3540, noisy()))
    with running(tables(source.url, forget_after="3h")) as rig:
        rig.settle()
        for _ in range(47):
            rig.advance(3600)
        assert sum(s.value for s in rig.scrape().all("anomaly_exporter_series")) == 4
        assert len(rig.fleet.queries["up"].snapshot.series) == 4


def test_an_empty_result_is_no_error(source, caplog):
    with running(tables(source.url)) as rig:
        scrape = rig.settle().advance(60).scrape()
    assert scrape.value("anomaly_exporter_query_up") == 1
    assert not any(s.value for s in scrape.all("anomaly_exporter_errors_total"))
    assert not [record for record in caplog.records if record.levelno > logging.INFO]


def test_our_own_output_and_huge_labels_are_dropped_and_counted(source):
    for labels in (
        {"__name__": "anomaly_score", "query": "up", "detector": "quick"},
        {"__name__": "anomaly_exporter_query_up"},
        {"query": "up", "detector": "quick"},
        {"trace": "x" * 20_000},
        {"__name__": "kept"},
    ):
        source.add("up", labels, noisy())
    with running(tables(source.url)) as rig:
        scrape = rig.settle().scrape()
    assert [s.labels["metric"] for s in scrape.all("anomaly_score")] == ["kept"]
    assert scrape.value("anomaly_exporter_series_dropped_total", reason="own_output") == 3
    assert scrape.value("anomaly_exporter_series_dropped_total", reason="label_length") == 1


@pytest.mark.parametrize(
    ("expr", "warnings"), [("requests", 1), ("sum(x_total)", 1), ("rate(x_total[5m])", 0)]
)
def test_a_raw_counter_gets_one_warning(source, caplog, expr, warnings):
    source.add(expr, {}, lambda t: [100, 110, 120, 0, 10][t // 60 % 5])
    with running(tables(source.url, expr)) as rig:
        rig.settle().advance(600).advance(600)
    assert len(said(caplog, "wrap it in rate()")) == warnings


def test_a_detector_that_raises_resets_that_series_alone(source, monkeypatch, caplog):
    judge = detectors.methods.mdws.MdwsDetector.judge_rows

    def fragile(self, rows, start, stop):
        if 13 in rows["value"][start:stop]:
            raise ZeroDivisionError
        judge(self, rows, start, stop)

    monkeypatch.setattr(detectors.methods.mdws.MdwsDetector, "judge_rows", fragile)
    source.add("up", {"pod": "unlucky"}, noisy(changes={NOW + 60: 13}))
    source.add("up", {"pod": "fine"}, noisy())
    with running(tables(source.url)) as rig:
        scrape = rig.settle().advance(60).advance(60).scrape()
        assert [s.labels["pod"] for s in scrape.all("anomaly_score")] == ["fine"]
        assert scrape.value("anomaly_exporter_errors_total", kind="detector") == 1
        assert len(rig.advance(18_000).scrape().all("anomaly_score")) == 2
    assert len(said(caplog, "ZeroDivisionError")) == 1


def test_a_long_warm_up_shows_its_progress_and_holds_up_no_other_query(source):
    def stall(handler):
        times = handler.asked.times
        if handler.asked.form["query"] == "long" and NOW - 86_400 in times:
            source.closed.wait()

    source.fault = stall
    source.add("long", {}, noisy())
    source.add("short", {}, noisy())
    queries = {"name": "long", "expr": "long", "history": "10d"}, "short"
    with running(tables(source.url, *queries)) as rig:
        until(lambda: rig.scrape().all("anomaly_score", query="short"))
        progress = "anomaly_exporter_warmup_progress_ratio"
        assert 0.5 < until(lambda: rig.scrape().value(progress, query="long")) < 0.9
        assert not rig.scrape().all("anomaly_score", query="long")


@pytest.mark.parametrize("shard_by", ["series", "query"])
def test_shards_export_every_series_once(source, shard_by):
    for query in "abc":
        for pod in range(10):
            source.add(query, {"pod": str(pod)}, noisy())
    shares = []
    for index in range(3):
        with running(tables(source.url, *"abc", shard_by=shard_by), shard=Shard(index, 3)) as rig:
            scores = rig.settle().scrape().all("anomaly_score")
        shares.append([(s.labels["query"], s.labels["pod"]) for s in scores])
    assert all(shares)
    assert sorted(chain(*shares)) == [(q, str(pod)) for q in "abc" for pod in range(10)]
    asked = {query: sum(r.form["query"] == query for r in source.requests) for query in "abc"}
    assert set(asked.values()) == {6 if shard_by == "series" else 2}


def test_a_full_shard_counts_only_its_own_series_as_dropped(source):
    for pod in range(30):
        source.add("up", {"pod": str(pod)}, noisy())
    in_one_poll = []
    for index in range(3):
        with running(tables(source.url, max_series=2), shard=Shard(index, 3)) as rig:
            before, after = (
                scrape.value("anomaly_exporter_series_dropped_total", reason="max_series")
                for scrape in (rig.settle().scrape(), rig.advance(60).scrape())
            )
            in_one_poll.append(after - before)
    assert sum(in_one_poll) == 30 - 3 * 2
