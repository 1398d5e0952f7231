"""Thanos, Cortex, newer VictoriaMetrics and cloud gateways, each scripted from its source."""

import logging
import time

import pytest
from click.testing import CliRunner

from exporter.cli import cli
from exporter.config.loading import Loader
from exporter.source import ranges
from exporter.source.client import Client
from exporter.source.errors import SourceError
from tests.support.rig import NOW, ManualClock, running, said, tables
from tests.support.scripted import Scripted, between, noisy

UP, ERRORS = "anomaly_exporter_query_up", "anomaly_exporter_errors_total"
SIGNAL = noisy(changes={NOW - 600: 200})
EMPTY = {"status": "success", "data": {"resultType": "matrix", "result": []}}
EXHAUSTED = (
    "receive series from Addr: 10.0.0.1:10901: rpc error: code = ResourceExhausted "
    "desc = limit 1000 violated (got 1200)"
)


def trace(rig):
    (row,) = rig.api("series")["rows"]
    (found,) = rig.api(f"series/{row['id']}")["traces"]
    return found


@pytest.fixture(scope="module")
def undisturbed():
    return trace_with_no_fault(started=NOW)


def trace_with_no_fault(started):
    """The verdicts two steps after NOW."""
    with Scripted() as source:
        source.add("up", {}, SIGNAL)
        with running(tables(source.url), ManualClock(started)) as rig:
            found = trace(rig.settle().advance(NOW + 120 - started))
    assert max(found["score"]) > 1
    return found


def fetch_now(url, **settings):
    config = Loader().build(tables(url, prometheus=settings))
    client, tick = Client(config.prometheus), NOW // 60
    return lambda: ranges.fetch(client, config.queries[0], tick, tick)


def thanos_without_stores(handler):
    if handler.asked.form.get("partial_response") == "false":
        return handler.refuse(422, "expanding series: proxy Series(): No StoreAPIs available")
    return handler.reply(200, EMPTY)


def test_a_thanos_with_no_stores_is_down_and_history_is_replayed_when_they_return(source):
    source.add("up", {}, SIGNAL)
    source.fault = thanos_without_stores
    with running(tables(source.url)) as rig:
        scrape = rig.attempt().attempt(120).scrape()
        assert (scrape.value(UP), scrape.value("anomaly_exporter_warmup_progress_ratio")) == (0, 0)
        assert scrape.value(ERRORS, kind="partial")
        source.fault = None
        assert trace(rig.settle()) == trace_with_no_fault(started=NOW + 120)


def test_a_query_that_never_had_a_series_replays_its_history_when_some_appear(source):
    source.add("up", {}, SIGNAL)
    source.fault = thanos_without_stores
    with running(tables(source.url, allow_partial=True)) as rig:
        assert rig.settle().advance(60).scrape().value(UP) == 1
        source.fault = None
        assert trace(rig.advance(60)) == trace_with_no_fault(started=NOW + 120)


def test_so_it_does_when_they_appear_during_the_warm_up(source, undisturbed, monkeypatch):
    monkeypatch.setattr(ranges, "MAX_STEPS", 250)
    source.add("up", {}, SIGNAL)
    source.fault = lambda handler: len(source.requests) <= 3 and handler.reply(200, EMPTY)
    with running(tables(source.url)) as rig:
        assert trace(rig.settle().advance(120)) == undisturbed


def test_a_past_that_really_is_empty_is_replayed_only_once_more(source, caplog, monkeypatch):
    caplog.set_level(logging.INFO)
    monkeypatch.setattr(ranges, "MAX_STEPS", 250)
    source.add("up", {}, lambda t: 1 if t in (NOW - 600, NOW + 600) else None)
    with running(tables(source.url)) as rig:
        assert trace(rig.settle().advance(300).advance(300))["timestamp"] == [NOW - 600, NOW + 600]
    assert len(said(caplog, "replaying history")) == 1


def test_a_query_that_keeps_coming_back_empty_says_so_in_the_log_and_the_api(source, caplog):
    caplog.set_level(logging.INFO)
    source.add("up", {}, lambda t: None if NOW < t < NOW + 900 else SIGNAL(t))
    with running(tables(source.url, "up", "never")) as rig:
        assert not rig.settle().advance(240).api("health")["queries"][0]["warning"]
        emptied, never = rig.advance(60).advance(300).api("health")["queries"]
        assert not rig.advance(300).api("health")["queries"][0]["warning"]
    assert (emptied["up"], emptied["last_sample"]) == (True, NOW)
    assert emptied["warning"].endswith("empty; its last sample was at 2023-11-14T22:14:00Z")
    assert (never["warning"], never["last_sample"]) == ("", None)
    assert len(said(caplog, "keeps coming back empty")) == len(said(caplog, "samples again")) == 1


@pytest.mark.parametrize(
    ("last", "reported"),
    [(NOW - 3600, "2023-11-14T21:14:00Z"), (NOW - 9 * 86_400, "2023-11-05T"), (0, None)],
)
def test_check_says_when_an_empty_query_last_had_samples(source, monkeypatch, last, reported):
    monkeypatch.setattr(time, "time", lambda: NOW)
    source.add("up", {}, between(0, last, SIGNAL))
    arguments = "check", "--online", "--prometheus-url", source.url, "--query", "up"
    result = CliRunner().invoke(cli, arguments)
    assert "returns nothing at present" in result.output
    assert ("keeps coming back empty" in result.output) == bool(reported)
    assert not reported or f"at about {reported}" in result.output
    assert sum(request.form.get("query") == "up" for request in source.requests) < 10


@pytest.mark.parametrize(
    ("warnings", "harmless"),
    [
        (["remote query warning (10.0.0.1:10901): PromQL info: might not be a counter"], True),
        (["remote query warning (a:1): remote query warning (b:1): PromQL warning: x"], True),
        ([*["PromQL warning: mixed"] * 10, "1 more warning annotations omitted"], True),
        (["remote query warning (10.0.0.1:10901): store is down"], False),
        (["store is down", "1 more warning annotations omitted"], False),
    ],
)
def test_only_a_warning_about_a_store_makes_a_reply_partial(source, warnings, harmless):
    source.add("up", {}, SIGNAL)
    source.fault = lambda handler: handler.annotate(warnings=warnings)
    if harmless:
        assert len(fetch_now(source.url)().keys) == 1
    else:
        with pytest.raises(SourceError, match=r"no allow_partial: .*store is down$"):
            fetch_now(source.url)()


@pytest.mark.parametrize(
    "refusal",
    [
        "the query hit the max number of chunks limit (limit: 2000000 chunks)",
        "the query hit the max number of series limit (limit: 10000 series)",
        "the query hit the aggregated chunks size limit (limit: 1000000 bytes)",
        "the query hit the aggregated data size limit (limit: 1000000 bytes)",
        f"expanding series: proxy Series(): rpc error: code = Aborted desc = {EXHAUSTED}",
    ],
)
def test_a_known_limit_shrinks_the_piece_with_no_failed_poll(source, undisturbed, refusal):
    source.add("up", {}, SIGNAL)
    source.fault = lambda handler: len(handler.asked.times) > 100 and handler.refuse(422, refusal)
    with running(tables(source.url)) as rig:
        assert trace(rig.settle().advance(120)) == undisturbed
        assert not any(sample.value for sample in rig.scrape().all(ERRORS))


@pytest.mark.parametrize("allow_partial", [False, True])
def test_so_does_a_limit_that_thanos_reports_as_a_warning(source, undisturbed, allow_partial):
    source.add("up", {}, SIGNAL)
    partial = EMPTY | {"warnings": [EXHAUSTED]}
    source.fault = lambda handler: len(handler.asked.times) > 100 and handler.reply(200, partial)
    with running(tables(source.url, allow_partial=allow_partial)) as rig:
        assert trace(rig.settle().advance(120)) == undisturbed
        assert not any(sample.value for sample in rig.scrape().all(ERRORS))


@pytest.mark.parametrize("status", [400, 403, 422, 500, 502])
def test_a_refusal_in_unknown_words_is_retried_smaller_and_loses_nothing(
    source, undisturbed, status
):
    source.add("up", {}, SIGNAL)
    source.fault = lambda handler: len(handler.asked.times) > 100 and handler.refuse(status, "E42")
    with running(tables(source.url)) as rig:
        assert trace(rig.settle().advance(120)) == undisturbed


@pytest.mark.parametrize(("step", "recognisable"), [(5, False), (5, True), (60, True)])
def test_on_a_newer_victoria_metrics_live_polls_see_a_gauge_that_is_scraped_every_tenth_step(
    source, step, recognisable
):
    def victoria(handler):
        asked, interval = handler.asked, 10 * step
        start, end = float(asked.form["start"]), float(asked.form["end"])
        scrapes = [t for t in range(int(start) - 300 - step, int(end) + 1) if t % interval == 0]
        lookback = interval if start < end and len(scrapes) > 1 else step
        values = [
            [t, str(SIGNAL(t - t % interval))] for t in asked.times if t % interval < lookback
        ]
        data = {"resultType": "matrix", "result": [{"metric": {}, "values": values}]}
        statistics = {"stats": {"seriesFetched": "1"}} if recognisable else {}
        return handler.reply(200, {"status": "success", "data": data} | statistics)

    source.fault = victoria
    config = tables(source.url, step=f"{step}s", history=f"{300 * step}s")
    with running(config) as live:
        live.settle()
        for _ in range(12):
            live.advance(step)
        with running(config, live.clock) as restarted:
            warmed, polled = trace(restarted.settle()), trace(live)
    assert polled["timestamp"] == warmed["timestamp"]
    assert polled["value"] == warmed["value"]


def test_victoria_metrics_is_told_to_hide_nothing_unless_the_config_says_otherwise(source):
    source.fault = lambda handler: handler.reply(200, EMPTY, X_Server_Hostname="vmselect-0")
    fetch_now(source.url)()
    assert source.requests[-1].form["latency_offset"] == "1ms"
    own = {"latency_offset": "1m", "partial_response": "true"}
    fetch_now(source.url, params=own)()
    assert source.requests[-1].form.items() >= own.items()


def test_a_step_that_is_too_large_with_the_earlier_ones_is_asked_for_alone(source):
    source.add("up", {}, SIGNAL)
    source.fault = lambda h: (
        h.refuse(422, "not enough memory for processing 1600000 data points")
        if len(h.asked.times) > 1
        else h.annotate(stats={"seriesFetched": "100000"})
    )
    fetch = fetch_now(source.url)
    assert fetch().values.tolist() == fetch().values.tolist() == [SIGNAL(NOW)]
    assert [len(request.times) for request in source.requests] == [1, 16, 1, 1]


@pytest.mark.parametrize("status", [403, 404, 405, 501])
def test_get_is_used_where_post_is_refused(source, status):
    source.add("up", {}, SIGNAL)
    source.fault = lambda handler: handler.command == "POST" and handler.reply(status, "no")
    fetch = fetch_now(source.url)
    assert fetch().values.tolist() == fetch().values.tolist() == [SIGNAL(NOW)]
    assert [request.method for request in source.requests] == ["POST", "GET", "GET"]
    source.fault = lambda h: h.reply(405, "no") if h.command == "POST" else h.refuse(400, "typo")
    with pytest.raises(SourceError, match=r"^HTTP 400: typo$"):
        fetch_now(source.url)()


def test_a_parameter_that_a_strict_gateway_refuses_is_sent_no_more(source):
    source.add("up", {}, SIGNAL)
    message = 'Unknown name "partial_response": Cannot bind query parameter.'
    refusal = {"error": {"code": 400, "message": message, "status": "INVALID_ARGUMENT"}}
    source.fault = lambda h: "partial_response" in h.asked.form and h.reply(400, refusal)
    fetch = fetch_now(source.url)
    assert len(fetch().keys) == len(fetch().keys) == 1
    assert len(source.requests) == 3


def test_any_route_can_be_asked_with_the_same_credentials(source):
    source.fault = lambda h: h.reply(405, "") if h.command == "POST" else h.reply(200, {"data": []})
    config = Loader().build(tables(source.url, prometheus={"headers": {"X-Scope-OrgID": "a"}}))
    assert (
        Client(config.prometheus).request("/api/v1/targets", [("state", "any")]) == b'{"data":[]}'
    )
    asked = source.requests[-1]
    assert (asked.path, asked.form) == ("/api/v1/targets", {"state": "any"})
    assert asked.headers["X-Scope-OrgID"] == "a"


def test_what_counts_as_our_own_output_follows_the_queries_through_reloads(source):
    def is_tracked_with(*names):
        rig.sidecar.apply(Loader().build(tables(source.url, *names)))
        counts = rig.advance(600).advance(600).api("health")["queries"][0]["series"]
        return counts["warming"] + counts["ok"] + counts["anomalous"] == 1

    source.add("up", {"query": "other", "detector": "auto"}, noisy())
    with running(tables(source.url, "up", "other")) as rig:
        assert rig.settle().api("health")["queries"][0]["dropped"]
        assert is_tracked_with("up")
        assert is_tracked_with("up", "third")
        assert not is_tracked_with("up", "other")
