"""Prometheus and the network go wrong, and what a user scrapes and reads is checked."""

import logging
import socket
import struct
from contextlib import closing
from email.utils import formatdate

import pytest

from exporter.config.loading import Loader
from exporter.config.values import Shard
from exporter.live.fleet import Fleet
from exporter.source.backlog import FIRST_BACKOFF, LONGEST_BACKOFF, LONGEST_RETRY_AFTER
from exporter.source.client import Client
from tests.support.rig import NOW, ManualClock, running, said, tables, until
from tests.support.scripted import Scripted, noisy
from tests.support.servers import free_port

UP, ERRORS = "anomaly_exporter_query_up", "anomaly_exporter_errors_total"
HEAD = b"HTTP/1.1 200 OK\r\nContent-Type: application/json\r\n"
SPIKE_IN_THE_GAP = noisy(changes={NOW + 300: 200})


def reset(handler):
    handler.connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    return send(handler, b"") and not handler.connection.close()


def send(handler, content):
    handler.wfile.write(content)
    handler.close_connection = True
    return True


FAULTS = {
    "reset": (reset, "connection", "127.0.0.1"),
    "not HTTP": (lambda h: send(h, b"SSH-2.0-x\r\n"), "connection", "SSH-2.0-x"),
    "cut short": (
        lambda h: send(h, HEAD + b'Content-Length: 99\r\n\r\n{"status"'),
        "connection",
        "the reply was cut short",
    ),
    "cut short with no length": (
        lambda h: send(h, HEAD + b'\r\n{"status"'),
        "reply",
        "not a query_range reply",
    ),
    "login page": (lambda h: h.reply(200, "<h1>Sign in</h1>"), "reply", "not answer in JSON: Sign"),
    "proxy": (lambda h: h.reply(502, "<b>Bad\nGateway</b>"), "server", "HTTP 502: Bad Gateway"),
    "starting": (lambda h: h.reply(503, "Unavailable"), "server", "HTTP 503: Unavailable"),
    "gateway": (lambda h: h.reply(401, "no org id\n"), "auth", "HTTP 401: no org id"),
    "wrong path": (lambda h: h.reply(404, "not found"), "server", "check the URL and its path"),
    "throttled": (lambda h: h.refuse(429, "exceeded rate limit"), "throttled", "HTTP 429"),
    "slow": (lambda h: h.refuse(503, "query timed out"), "timeout", "query timed out"),
    "bad join": (lambda h: h.refuse(422, "many-to-many"), "query", "HTTP 422: many-to-many"),
    "Thanos": (lambda h: h.annotate(warnings=["store is down"]), "partial", "store is down"),
    "VictoriaMetrics": (lambda h: h.annotate(isPartial=True), "partial", "isPartial"),
}


def verdicts(rig):
    return {s.name: s.value for s in rig.scrape().samples if "detector" in s.labels}


@pytest.fixture(scope="module")
def undisturbed():
    """The verdicts twenty minutes on, had nothing gone wrong."""
    with Scripted() as source:
        source.add("up", {}, SPIKE_IN_THE_GAP)
        with running(tables(source.url)) as rig:
            found = verdicts(rig.settle().advance(1200))
    assert found["anomaly_episodes_total"] == 1
    return found


@pytest.mark.parametrize(("fault", "kind", "text"), FAULTS.values(), ids=FAULTS)
def test_an_outage_withdraws_scores_is_logged_once_and_loses_nothing(
    source, caplog, undisturbed, fault, kind, text
):
    caplog.set_level(logging.INFO)
    source.add("up", {}, SPIKE_IN_THE_GAP)
    with running(tables(source.url)) as rig:
        rig.settle()
        source.fault = fault
        early = rig.attempt(60).scrape()
        assert (early.value(UP), early.value("anomaly_flag")) == (0, 0)
        late = rig.attempt(540).attempt(600).scrape()
        assert not late.all("anomaly_score") + late.all("anomaly_flag")
        assert late.value(ERRORS, kind=kind) >= 3
        assert late.value("anomaly_exporter_last_success_timestamp_seconds") == NOW
        source.fault = None
        assert verdicts(rig.settle()) == undisturbed
        assert rig.scrape().value(UP) == 1
    (failure,) = said(caplog, "query failed")
    assert text in failure.fields["error"]
    assert len(said(caplog, "query works again")) == len(said(caplog, "episode opened")) == 1


def test_with_prometheus_down_at_start_it_stays_up_and_keeps_trying(caplog):
    port = free_port()
    with running(tables(f"http://127.0.0.1:{port}")) as rig:
        until(lambda: rig.scrape().value(ERRORS, kind="connection") > 3)
        assert rig.scrape().value(UP) == 0
        with Scripted(port=port) as source:
            source.add("up", {}, noisy())
            assert rig.settle().scrape().all("anomaly_score")
    (failure,) = said(caplog, "query failed")
    assert failure.fields["error"] == f"http://127.0.0.1:{port}: Connection refused"


def pauses(source, fault, count):
    """How long a query that keeps failing asks to be left alone, after each of its polls."""
    source.fault, clock, found = fault, ManualClock(), []
    fleet = Fleet(clock, Shard())
    fleet.apply(config := Loader().build(tables(source.url)))
    query = fleet.queries["up"]
    with closing(Client(config.prometheus)) as client:
        for _ in range(count):
            query.run(query.main, client)
            found.append(query.main.due_in())
            clock.waited += found[-1] + 1
    return found


def test_retries_back_off_with_jitter_up_to_a_ceiling(source):
    waits = pauses(source, FAULTS["starting"][0], 20)
    assert waits[0] <= FIRST_BACKOFF < waits[2] < waits[4]
    assert all(LONGEST_BACKOFF / 2 <= wait <= LONGEST_BACKOFF for wait in waits[8:])
    assert len(set(waits[8:])) > 1


@pytest.mark.parametrize(
    ("header", "wait"),
    [("120", 120), ("86400", LONGEST_RETRY_AFTER), (formatdate(2**33), LONGEST_RETRY_AFTER)],
)
def test_retry_after_is_obeyed_within_reason(source, header, wait):
    assert pauses(source, lambda h: h.reply(429, "slow down", Retry_After=header), 2) == [wait] * 2


@pytest.mark.parametrize(
    ("head", "chunk"),
    [(b"", b""), (HEAD + b"X-Slow: ", b"x"), (HEAD + b"\r\n{", b" ")],
    ids=["silence", "headers", "body"],
)
def test_a_reply_that_drips_for_ever_ends_at_the_timeout_and_holds_up_no_other_query(
    source, caplog, head, chunk
):
    source.add("up", {}, noisy())
    source.fault = lambda h: h.asked.form["query"] == "drip" and h.stream(head, chunk, 0.02)
    with running(tables(source.url, "drip", "up", prometheus={"timeout": "500ms"})) as rig:
        until(lambda: rig.scrape().all("anomaly_score", query="up"))
        until(lambda: rig.scrape().value(ERRORS, query="drip", kind="timeout"))
    assert said(caplog, f"no whole reply from {source.url} within 500ms")


@pytest.mark.parametrize(
    ("notice", "allow_partial"),
    [
        ({"infos": ["PromQL info: metric might not be a counter"]}, False),
        ({"warnings": ["PromQL warning: quantile value should be between 0 and 1"]}, False),
        ({"warnings": None, "isPartial": False, "stats": {}}, False),
        ({"warnings": ["store is down"]}, True),
    ],
)
def test_harmless_or_allowed_notices_stop_nothing(source, notice, allow_partial):
    source.add("up", {}, noisy())
    source.fault = lambda handler: handler.annotate(**notice)
    with running(tables(source.url, allow_partial=allow_partial)) as rig:
        assert rig.settle().scrape().all("anomaly_score")


@pytest.mark.parametrize(
    "refusal",
    [
        "query processing would load too many samples into memory in query execution",
        "the query exceeded the maximum number of series (err-mimir-max-series-per-query)",
    ],
)
def test_too_many_samples_shrinks_the_piece(source, undisturbed, refusal):
    source.add("up", {}, SPIKE_IN_THE_GAP)
    source.fault = lambda handler: len(handler.asked.times) > 100 and handler.refuse(422, refusal)
    with running(tables(source.url)) as rig:
        assert verdicts(rig.settle().advance(1200)) == undisturbed
        assert not any(s.value for s in rig.scrape().all(ERRORS))


@pytest.mark.parametrize("name", ["bad join", "starting", "Thanos", "slow"])
def test_history_that_never_loads_does_not_keep_the_present_from_being_scored(source, caplog, name):
    fault = FAULTS[name][0]
    source.add("up", {}, noisy(changes={NOW: 200}))
    source.fault = lambda handler: handler.asked.times[0] < NOW - 86_400 and fault(handler)
    with running(tables(source.url, history="15d")) as rig:
        assert rig.settle().scrape().value("anomaly_flag") == 1
    assert len(source.requests) < 300
    assert len(said(caplog, "passing over steps")) == 1


def test_one_step_that_never_loads_costs_that_step_alone(source):
    source.add("up", {}, noisy())
    with running(tables(source.url)) as rig:
        rig.settle()
        source.fault = lambda h: NOW + 600 in h.asked.times and FAULTS["bad join"][0](h)
        (row,) = rig.advance(3600).api("series")["rows"]
        (trace,) = rig.api(f"series/{row['id']}")["traces"]
    assert set(range(NOW, NOW + 3601, 60)) - set(trace["timestamp"]) == {NOW + 600}


def test_throttling_is_never_a_reason_to_pass_over_history(source, undisturbed):
    source.add("up", {}, SPIKE_IN_THE_GAP)
    source.fault = lambda h: h.asked.times[0] < NOW and FAULTS["throttled"][0](h)
    with running(tables(source.url)) as rig:
        until(lambda: rig.scrape().value(ERRORS, kind="throttled") > 30)
        source.fault = None
        assert verdicts(rig.settle().advance(1200)) == undisturbed


@pytest.mark.parametrize("floats", [0, 1])
def test_native_histograms_get_a_message_that_names_the_function(source, caplog, floats):
    def answer(handler):
        reply = source.matrix(handler.asked)
        reply["data"]["result"].append({"metric": {}, "histograms": [[NOW, {"count": "1"}]]})
        return handler.reply(200, reply)

    source.fault = answer
    if floats:
        source.add("up", {"kind": "float"}, noisy())
    with running(tables(source.url)) as rig:
        assert len(rig.attempt().scrape().all("anomaly_score")) == floats
    assert len(said(caplog, "apply histogram_quantile()")) == 1
