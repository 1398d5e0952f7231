"""`init`'s flags, files and failures."""

import json
import tomllib

import pytest
import requests
import yaml
from hypothesis import given
from hypothesis import strategies as st

from exporter.alerting import files
from exporter.config import promql
from exporter.config.loading import Loader
from exporter.config.schema import Prometheus
from exporter.init import command, config_text, presets
from exporter.init.candidates import Candidate, Section
from exporter.init.trial import Accepted
from exporter.scoring.labels import identify
from tests.support.scripted import Scripted, noisy
from tests.support.servers import free_port

SERVICE_UP = 'max by (job) (up{job!="anomaly-exporter", job!~""})'


@pytest.fixture
def source(source):
    """A server with one target, and nothing else."""
    targets = 'count by (job) (up{job!="anomaly-exporter", job!~""})'
    source.add(targets, {"job": "a"}, noisy())
    source.add(SERVICE_UP, {"job": "a"}, lambda time: 1)
    source.names = {"labels": ["job"], "label/__name__/values": ["up"]}
    return source


def test_it_writes_the_four_files_for_the_address_that_it_is_given(init, source):
    done = init("--prometheus-url", source.url, "--listen", "[::1]:9000", "--step", "30s")
    assert str(done.config.server.listen) == "[::1]:9000"
    assert [(q.expr, q.step) for q in done.config.queries] == [(SERVICE_UP, 30)]
    (job,) = yaml.safe_load((done.folder / "scrape.yml").read_text())["scrape_configs"]
    assert job["static_configs"][0]["targets"] == ["[::1]:9000"]
    assert yaml.safe_load((done.folder / "rules.yml").read_text())["groups"]
    assert json.loads((done.folder / "dashboard.json").read_text()) == json.loads(
        files.dashboard_json()
    )
    assert "Not found\n  Probes, from blackbox_exporter; Containers in Kubernetes" in done.out


def test_it_overwrites_nothing_without_force(init, source, tmp_path):
    (tmp_path / "out").mkdir()
    (rules := tmp_path / "out/rules.yml").write_text("mine")
    done = init("--prometheus-url", source.url)
    assert done.code == 2
    assert "already holds rules.yml; choose another folder, or overwrite with --force" in done.err
    assert (list(done.folder.iterdir()), rules.read_text()) == ([rules], "mine")
    assert init("--prometheus-url", source.url, "--force").code == 0
    assert "AnomalySevere" in rules.read_text()


def test_a_lent_table_keeps_its_files_and_its_secrets_stay_where_they_were(
    init, source, tmp_path, monkeypatch
):
    monkeypatch.setenv("TENANT", "top-secret")
    (tmp_path / "token").write_text("sesame")
    table = f'url = "{source.url}"\nbearer_token_file = "token"\nheaders.X-Tenant = "${{TENANT}}"'
    (lender := tmp_path / "old.toml").write_text(f"[prometheus]\n{table}")
    done = init("--config", lender)
    assert done.config.prometheus.bearer_token_file == str(tmp_path / "token")
    assert done.config.prometheus.headers == {"X-Tenant": "top-secret"}
    assert source.requests[-1].headers["Authorization"] == "Bearer sesame"
    assert "top-secret" not in done.out + (done.folder / "config.toml").read_text()


@pytest.mark.parametrize(
    "table",
    [
        "[prometheus.google]",
        '[prometheus.oauth2]\ntoken_url = "http://127.0.0.1:1"\nclient_id = "a"\n'
        'client_secret_file = "old.toml"\nscopes = ["read"]',
    ],
    ids=["google", "oauth2"],
)
def test_a_lent_way_of_signing_in_means_the_same_in_another_folder(table, tmp_path):
    (path := tmp_path / "old.toml").write_text(table)
    prometheus, copied = command._source(Loader(path, prometheus_url="http://127.0.0.1:1"))
    written = tomllib.loads(config_text.render({"prometheus": copied}, {}, None))
    assert Loader().prometheus(written) == prometheus != Prometheus(url=prometheus.url)


def test_a_password_in_the_url_is_not_shown_and_its_file_is_private(init, source):
    done = init("--prometheus-url", source.url.replace("//", "//me:sesame@"))
    assert "sesame" in done.config.prometheus.url
    assert "sesame" not in done.out
    assert (done.folder / "config.toml").stat().st_mode & 0o077 == 0


def test_a_wrong_url_is_one_line_and_writes_nothing(init):
    url = f"http://127.0.0.1:{free_port()}"
    done = init("--prometheus-url", url)
    assert (done.code, done.err) == (1, f"error: {url}: Connection refused\n")
    assert not done.folder.exists()


def test_an_empty_prometheus_writes_nothing(init, source):
    source.series.clear()
    done = init("--prometheus-url", source.url)
    assert (done.code, done.folder.exists()) == (1, False)
    assert "no query returns anything" in done.err


@pytest.mark.parametrize(("status", "code"), [(422, 0), (401, 1)])
def test_a_refused_search_costs_no_other_but_lost_access_ends_it(init, source, status, code):
    source.fault = lambda h: "pg_up" in h.asked.form.get("query", "") and h.refuse(status, "no")
    done = init("--prometheus-url", source.url)
    assert done.code == code
    assert f"HTTP {status}: no" in (done.err if code else done.out)


def test_it_waits_when_it_is_asked_to(init, source):
    source.fault = lambda h: len(source.requests) in (2, 9) and h.reply(429, "slow down")
    assert list(init("--prometheus-url", source.url).queries) == ["service_up"]


def test_no_metric_is_sought_by_a_pattern_which_some_servers_refuse(init, source):
    source.names["label/__name__/values"] += ["mails_total", "mail_duration_seconds_count"]
    assert init("--prometheus-url", source.url).code == 0
    asked = " ".join(" ".join(request.form.values()) for request in source.requests)
    assert "mail_duration_seconds_count" in asked
    assert "__name__" not in asked


def test_questions_that_are_only_niceties_may_be_refused(init, source):
    source.names["labels"].append("cluster")
    targets = 'count by (cluster, job) (up{job!="anomaly-exporter", job!~""})'
    source.add(targets, {"job": "a"}, noisy())

    def is_nicety(asked):
        return "/cluster/" in asked.path or "count without" in asked.form.get("query", "")

    source.fault = lambda h: is_nicety(h.asked) and h.refuse(400, "unsupported")
    assert list(init("--prometheus-url", source.url).queries) == ["service_up"]
    assert sum(map(is_nicety, source.requests)) == 2


def test_a_label_to_keep_that_does_not_exist_is_pointed_out(init, source):
    done = init("--prometheus-url", source.url, "--by", "tenat")
    assert "warning: --by tenat changed nothing" in done.out


def test_names_that_have_kept_their_dots_are_quoted(init, source):
    name, status = "http.server.request.duration_seconds", "http.response.status_code"
    source.names = {
        "labels": ["service.name", status],
        "label/__name__/values": [f"{name}_{part}" for part in ("bucket", "count", "sum")],
    }

    def with_one_series(handler):
        expr = handler.asked.form.get("query", "")
        labels = {status: "200"} if expr.startswith("topk") else {"service.name": "cart"}
        if name in expr:
            source.series[expr] = [(labels, lambda time: 1)]

    source.fault = with_one_series
    errors = init("--prometheus-url", source.url).queries["otel_http_error_ratio"]
    assert f'sum by ("service.name") (rate({{__name__="{name}_count", "{status}"=~' in errors.expr
    assert not promql.why_unparsed(errors.expr)
    assert identify("", {"service.name": "cart"}, errors.subject).subject == "cart"


def test_the_presets_need_no_list_of_names(init, server, monkeypatch):
    http = presets.load()["http"]
    monkeypatch.setattr(presets, "load", lambda: {"http": http})

    def only_queries(handler):
        if "query" not in handler.asked.form:
            return handler.refuse(403, "queries only")
        reply = requests.post(server.url + handler.asked.path, handler.asked.form, timeout=30)
        return handler.reply(reply.status_code, reply.text)

    with Scripted() as gateway:
        gateway.fault = only_queries
        done = init("--prometheus-url", gateway.url)
    assert {"http_error_ratio", "http_latency_p95_seconds"} <= done.queries.keys()
    assert done.skipped["the search for them"] == "the server does not list its metrics' names"


TEXT = st.text(st.characters(codec="utf-8", exclude_characters="\ufffd"), max_size=12)
AWKWARD = st.lists(TEXT | st.sampled_from(["'''", '"', "\\", "\n", "$", "${HOME}"])).map("".join)


@given(AWKWARD, st.integers(1, 10**6))
def test_any_text_reads_back_from_the_config(text, series):
    query = Candidate(name=f"a{text}"[:200], about=text, expr=f"a{text}", min_deviation=1, unit="")
    written = config_text.render({}, {Section(text, [], text): [Accepted(query, series)]}, None)
    (read,) = Loader().load(written.encode()).queries
    assert (read.name, read.expr) == (query.name, query.expr)
    assert read.max_series >= series
    assert tomllib.loads(written).keys() == {"queries"}
