"""The HTTP side: probes, the token, TLS, and clients that misbehave."""

import socket
import threading
from contextlib import ExitStack, suppress
from urllib.parse import urlsplit

import pytest
import requests
import trustme

from exporter.config.loading import Loader
from exporter.scoring.runner import DetectorRunner
from exporter.scoring.tracker import Tracker
from exporter.serving import server
from tests.support.rig import NOW, Scrape, running, said, tables, until
from tests.support.scripted import noisy

PROBES = ["/-/healthy", "/-/ready"]
GUARDED = ["/", "/metrics", "/api/v1/health", "/api/v1/series", "/api/v1/episodes"]


def statuses(rig, paths, **options):
    return {requests.get(rig.url + path, timeout=30, **options).status_code for path in paths}


def connect(rig):
    return socket.create_connection(("127.0.0.1", urlsplit(rig.url).port), timeout=30)


def is_cut(client):
    with suppress(ConnectionError):
        return client.recv(1) == b""
    return True


def issue(folder):
    """Write a new CA and a server certificate, and return the [server] keys that use it."""
    authority = trustme.CA()
    authority.cert_pem.write_to_path(folder / "ca.pem")
    pem = authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem
    pem.write_to_path(folder / "server.pem")
    return dict.fromkeys(["cert_file", "key_file"], str(folder / "server.pem"))


def test_no_route_depends_on_prometheus(source):
    source.fault = lambda handler: source.closed.wait()
    with running(tables(source.url, prometheus={"timeout": "1h"})) as rig:
        until(lambda: source.requests)
        assert statuses(rig, PROBES + GUARDED) == {200}
        assert statuses(rig, ["/nowhere"]) == {404}
        assert len(source.requests) == 1


def test_a_scrape_neither_waits_on_a_poll_nor_sees_half_of_one(source, monkeypatch):
    halfway, released, follow = threading.Event(), threading.Event(), DetectorRunner.follow_episodes

    def stall(*arguments):
        halfway.set()
        released.wait()
        return follow(*arguments)

    source.add("up", {}, noisy(changes={NOW: 100, NOW + 60: 200}))
    with running(tables(source.url)) as rig:
        rig.settle()
        monkeypatch.setattr(DetectorRunner, "follow_episodes", stall)
        rig.clock.time += 60
        until(halfway.is_set)
        scrapes = [rig.scrape()]
        released.set()
        scrapes.append(rig.settle().scrape())
    seen = [(scrape.value("anomaly_value"), scrape.value("anomaly_flag")) for scrape in scrapes]
    assert seen == [(100, 0), (200, 1)]


def test_a_dead_thread_fails_the_health_probe_and_loses_its_scores_until_a_reload(
    source, monkeypatch, caplog
):
    source.add("up", {}, noisy())
    with running(tables(source.url)) as rig:
        rig.settle()
        monkeypatch.setattr(Tracker, "feed", lambda *_, **__: 1 / 0)
        rig.clock.time += 600
        until(lambda: statuses(rig, ["/-/healthy"]) == {503})
        scrape = rig.scrape()
        monkeypatch.undo()
        rig.sidecar.apply(Loader().build(tables(source.url)))
        assert statuses(rig.settle(), PROBES) == {200}
    assert scrape.value("anomaly_exporter_query_up") == 0
    assert not scrape.all("anomaly_score")
    (record,) = said(caplog, "polling stopped")
    assert "ZeroDivisionError" in record.fields["error"]


def test_with_tls_and_a_token_everything_but_the_probes_needs_the_token(source, tmp_path):
    (token := tmp_path / "token").write_text("right\n")
    settings = issue(tmp_path) | {"bearer_token_file": str(token)}
    with running(tables(source.url, server=settings)) as rig:

        def offering(header, paths=GUARDED):
            return statuses(
                rig, paths, verify=tmp_path / "ca.pem", headers={"Authorization": header}
            )

        assert rig.url.startswith("https://")
        assert offering(None, PROBES) == offering("Bearer right") == {200}
        assert offering(None, [*GUARDED, "/nowhere"]) == {401}
        for wrong in ("Bearer wrong", "Basic right", "right", "Bearer rïght"):
            assert offering(wrong, ["/metrics"]) == {401}
        token.write_text("rotated")
        assert (offering("Bearer right"), offering("Bearer rotated")) == ({401}, {200})
        token.write_text("")
        assert offering("Bearer") == {401}
        token.unlink()
        assert offering("Bearer rotated") == {401}


def test_a_renewed_certificate_is_served_and_a_silent_client_holds_up_no_handshake(
    source, tmp_path
):
    with running(tables(source.url, server=issue(tmp_path))) as rig, connect(rig):
        assert statuses(rig, PROBES, verify=tmp_path / "ca.pem") == {200}
        (tmp_path / "server.pem").write_text("half written")
        assert statuses(rig, PROBES, verify=tmp_path / "ca.pem") == {200}
        issue(tmp_path)
        assert statuses(rig, PROBES, verify=tmp_path / "ca.pem") == {200}


def test_idle_clients_give_way_to_a_scrape(source, monkeypatch):
    monkeypatch.setattr(server, "IDLE_TIMEOUT", 3600)
    with running(tables(source.url)) as rig, ExitStack() as stack:
        idle = [stack.enter_context(connect(rig)) for _ in range(server.MAX_CONNECTIONS + 10)]
        assert rig.scrape().all("anomaly_exporter_build_info")
        assert all(map(is_cut, idle[:10]))


def test_a_client_that_drips_its_request_is_cut_off(source, monkeypatch):
    monkeypatch.setattr(server, "IDLE_TIMEOUT", 0.2)
    with running(tables(source.url)) as rig, connect(rig) as client:
        client.sendall(b"GET /metrics HTTP/1.1\r\nX-Slow: ")
        with pytest.raises(ConnectionError):
            until(lambda: client.sendall(b"x"))


def test_a_client_that_never_reads_holds_up_no_poll_and_no_scrape(source):
    for pod in range(100):
        source.add("up", {"pod": f"{pod:0>2000}"}, noisy())
    with running(tables(source.url, history="5h")) as rig, connect(rig) as client:
        rig.settle()
        client.sendall(b"GET /metrics HTTP/1.1\r\n\r\n" * 100)
        text = requests.get(f"{rig.advance(60).url}/metrics", timeout=30).text
    assert text.count("\nanomaly_score{") == 100


@pytest.mark.parametrize(
    ("accepted", "encoding"), [("gzip", "gzip"), ("identity", None), ("gzip;q=0", None)]
)
def test_a_scrape_has_a_known_type_and_is_compressed_on_request(source, accepted, encoding):
    headers = {"Accept-Encoding": accepted}
    with running(tables(source.url)) as rig:
        response = requests.head(f"{rig.url}/metrics", headers=headers, timeout=30)
        assert Scrape(rig.url, headers=headers).all("anomaly_exporter_build_info")
    assert response.headers["Content-Type"] == "text/plain; version=0.0.4; charset=utf-8"
    assert response.headers.get("Content-Encoding") == encoding
