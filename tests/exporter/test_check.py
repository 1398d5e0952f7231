"""`check` finds every mistake in one run, and what is wrong with a scrape job."""

import time
from contextlib import ExitStack

import pytest
import yaml
from click.testing import CliRunner

from detectors.settings import SettingError
from exporter.alerting import files
from exporter.cli import cli
from exporter.config import promql
from exporter.config.loading import Loader
from exporter.config.schema import Prometheus
from exporter.source import scraping
from exporter.source.client import Client
from tests.support.rig import running, tables, until
from tests.support.scripted import Scripted, between, noisy
from tests.support.servers import invoke, job, prometheus

MANY_MISTAKES = """
[prometheus]
url = "localhost:9090"
timout = "5s"

[defaults]
direction = "upp"

[detectors.wide]
type = "mdws"
half_window = 0

[[queries]]
name = "a"
expr = "sum(rate(requests_total[5m])"
detectors = ["wide", "atuo"]
step = 60
tolerence = 2

[[queries]]
name = "a"
min_deviation = -1
"""


def test_each_mistake_is_listed_once_beside_the_promql_that_does_not_parse(tmp_path):
    (tmp_path / "config.toml").write_text(MANY_MISTAKES)
    done = invoke("check", cwd=tmp_path)
    assert done.returncode == 2
    assert done.stderr.replace("error: config.toml: ", "").splitlines() == [
        "warning: query 'a': does not parse as PromQL: unclosed left parenthesis",
        "[prometheus]: unknown key 'timout'; did you mean 'timeout'?",
        '[prometheus]: url: expected an address such as "http://localhost:9090"',
        "[detectors.wide]: half_window: expected int >= 1",
        "[defaults]: direction: unknown value 'upp'; did you mean 'up'?",
        "query 'a': step: a duration needs a unit, such as \"60s\"",
        "query 'a': unknown key 'tolerence'; did you mean 'tolerance'?",
        "query 'a': unknown detector 'atuo'; did you mean 'auto'?",
        "query 'a': min_deviation: -1 is neither a number of at least 0 nor a share such as \"5%\"",
        "query 'a': expr is missing",
        "query 'a': another query has the same name",
    ]


def test_a_refused_key_does_not_make_a_right_one_look_wrong():
    query = {"name": "a", "expr": "up", "step": "1.5s", "stale_after": "10s"}
    with pytest.raises(SettingError) as caught:
        Loader().build({"queries": [query]})
    assert [mistake.split(": ")[1] for mistake in caught.value.mistakes] == ["step"]


def test_promql_that_does_not_parse_is_not_called_valid_and_is_no_error():
    done = invoke("check", "--query", "up", "--query", "rate(requests_total[5m]")
    assert done.returncode == 0
    assert done.stdout == "flags: has 2 queries, and the PromQL of 1 is in doubt\n"
    assert done.stderr.startswith("warning: query 'query2': does not parse as PromQL: ")


@pytest.mark.parametrize(
    "expr",
    ["up{job=~`\\d+`}", 'up{job="("} # it\'s (', '{"http.requests"}', "+".join(["up"] * 100_000)],
    ids=["raw string", "comment", "quoted name", "too long for the parser"],
)
def test_sound_promql_gets_no_warning(expr):
    assert promql.why_unparsed(expr) == ""


def test_online_it_ends_with_a_summary_and_notices_rules_that_are_not_loaded(source, tmp_path):
    def last_lines(url, *queries):
        flags = [part for query in queries for part in ("--query", query)]
        result = CliRunner().invoke(cli, ["check", "--online", "--prometheus-url", url, *flags])
        return result.stdout.partition("\n\n")[2].splitlines()

    source.add("young", {}, between(time.time() - 600, 2**40, noisy()))
    no_rules = {"status": "success", "data": {"groups": []}}
    source.fault = lambda h: h.asked.path.endswith("rules") and h.reply(200, no_rules)
    lines = last_lines(source.url, "young", "empty")
    assert lines[:3] == [
        "Summary: 2 of 2 queries ran, with 1 series.",
        "  1 too young to score yet: query1",
        "  1 with no series at present: query2",
    ]
    assert lines[3].startswith("warning: the alert rules are not loaded")
    (rules := tmp_path / "rules.yml").write_text(files.rules_yaml())
    with prometheus(tmp_path, rule_files=[str(rules)]) as server:
        assert "Prometheus has loaded the alert rules." in last_lines(server.url, "vector(1)")


@pytest.fixture(scope="module")
def sidecar():
    """One that has scores for a series with a job and an instance."""
    with Scripted() as source:
        source.add("depth", {"job": "shop", "instance": "a:80"}, noisy())
        with running(tables(source.url, "depth")) as rig:
            yield rig.settle()


def scrape_job(address, **changes):
    return yaml.safe_load(files.scrape_yaml([address]))["scrape_configs"][0] | changes


def test_a_real_prometheus_shows_what_is_wrong_with_the_scrape_job(sidecar, tmp_path):
    address = sidecar.url.removeprefix("http://")
    cases = [
        (scrape_job(address), []),
        (job("other", address, metrics_path="/no"), ["Prometheus is not scraping the exporter"]),
        (scrape_job(address, metrics_path="/no"), [f"Prometheus cannot scrape {address}"]),
        (scrape_job(address, honor_labels=False), ["lacks `honor_labels: true`"]),
        (
            job("anomaly", address, honor_labels=True),
            ["scraped as the job 'anomaly'", "target label anomaly_exporter and anomaly_replica"],
        ),
    ]
    with ExitStack() as stack:
        # They start together, since each takes five seconds to find its target.
        servers = []
        for number, (scrape, _) in enumerate(cases):
            (folder := tmp_path / str(number)).mkdir()
            servers.append(stack.enter_context(prometheus(folder, [scrape])))
        for server, (_, expected) in zip(servers, cases, strict=True):
            until(lambda server=server: server.query("up offset 1s") or time.sleep(0.1))
            problems = scraping.problems(Client(Prometheus(url=server.url)), {"depth": {"job"}})
            assert len(problems) == len(expected), problems
            assert all(words in line for words, line in zip(expected, problems, strict=True))
