"""The config file changes under a running sidecar."""

import pytest

from exporter.config.loading import Loader
from exporter.sidecar import Reloader, Sidecar
from tests.support.rig import NOW, ManualClock, Rig, said
from tests.support.scripted import noisy

RELOADED = "anomaly_exporter_config_last_reload_successful"


class Reloading(Rig):
    def __init__(self, sidecar, loader, source):
        super().__init__(sidecar)
        self.path, self._source = loader.path, source
        self.reloader = Reloader(sidecar, loader, loader.read_all(), loader.load())

    def look(self):
        self.reloader.check()
        self.reloader.check()
        return self

    def rewrite(self, *queries):
        self.path.write_text(config(self._source, *queries))
        return self.look()


def config(source, *queries):
    return f"""
        prometheus.url = "{source.url}"
        server.listen = "127.0.0.1:0"
        detectors.mdws = {{ centered = false, fence = 10 }}
        defaults = {{ detectors = ["mdws"], delay = "0s", history = "10h" }}
        queries = [{", ".join(queries)}]
    """


def query(name, more="", expr=None):
    return f'{{ name = "{name}", expr = "{expr or name}", {more} }}'.replace(",  }", " }")


@pytest.fixture
def rig(source, tmp_path):
    """Runs the queries a and b, from a file laid out as Kubernetes mounts a ConfigMap."""
    for name in "abc":
        source.add(name, {}, noisy(changes={NOW: 150}))
    (tmp_path / "..1").mkdir()
    (tmp_path / "..1/config.toml").write_text(config(source, query("a"), query("b")))
    (tmp_path / "..data").symlink_to("..1")
    (tmp_path / "config.toml").symlink_to("..data/config.toml")
    loader = Loader(tmp_path / "config.toml")
    with Sidecar(loader.load(), clock=ManualClock()) as sidecar:
        rig = Reloading(sidecar, loader, source).settle()
        source.requests.clear()
        yield rig


def queries(rig):
    return {sample.labels["query"] for sample in rig.scrape().samples if "query" in sample.labels}


def test_queries_come_and_go_and_an_unchanged_one_keeps_what_it_learned(rig, source):
    assert queries(rig.rewrite(query("a"), query("c")).settle()) == {"a", "c"}
    assert len(rig.scrape().all("anomaly_score")) == 2
    assert {request.form["query"] for request in source.requests} == {"c"}
    rig.advance(60)
    assert {request.form["query"] for request in source.requests} == {"a", "c"}


def test_a_policy_change_applies_at_once_with_no_new_warm_up(rig, source):
    before = rig.scrape().value("anomaly_score", query="a")
    after = rig.rewrite(query("a", "tolerance = 100")).settle().scrape()
    assert after.value("anomaly_score") == before / 100
    assert not source.requests


def test_a_new_expression_is_learned_afresh(rig, source):
    source.add("other", {}, noisy(level=5000))
    scrape = rig.rewrite(query("a", expr="other")).settle().advance(60).scrape()
    assert scrape.value("anomaly_expected") == pytest.approx(5000, abs=5)
    assert scrape.value("anomaly_flag") == 0


def test_a_much_longer_delay_leaves_no_gap_in_the_scores(rig):
    assert rig.rewrite(query("a", 'delay = "1h"')).settle().scrape().all("anomaly_score")


def test_a_lower_max_series_frees_the_rest(rig, source):
    for pod in "123":
        source.add("a", {"pod": pod}, noisy())
    rig.advance(60).rewrite(query("a", "max_series = 2")).advance(60)
    assert sum(s.value for s in rig.scrape().all("anomaly_exporter_series")) == 2


@pytest.mark.parametrize(
    "spoil",
    [lambda path: path.write_text("[[queries"), lambda path: path.resolve().unlink()],
    ids=["broken", "missing"],
)
def test_a_bad_config_leaves_the_old_one_running_and_a_gauge_says_so(rig, caplog, spoil):
    spoil(rig.path)
    scrape = rig.look().look().advance(60).scrape()
    assert (scrape.value(RELOADED), len(scrape.all("anomaly_score"))) == (0, 2)
    assert len(said(caplog, "the old config keeps running")) == 1
    assert rig.rewrite(query("a"), query("b")).scrape().value(RELOADED) == 1


def test_a_new_listen_address_waits_for_a_restart_and_says_so(rig, caplog):
    rig.path.write_text(rig.path.read_text().replace("127.0.0.1:0", "localhost:0"))
    assert rig.look().scrape().value(RELOADED) == 1
    assert len(said(caplog, "needs a restart")) == 1


def test_a_configmap_update_is_noticed(rig, source, tmp_path):
    (tmp_path / "..2").mkdir()
    (tmp_path / "..2/config.toml").write_text(config(source, query("c")))
    (tmp_path / "..new").symlink_to("..2")
    (tmp_path / "..new").replace(tmp_path / "..data")
    assert queries(rig.look()) == {"c"}


def test_a_file_caught_half_written_drops_nothing(rig, source):
    rig.path.write_text(config(source, query("a")))
    rig.reloader.check()
    assert len(rig.rewrite(query("a"), query("b")).scrape().all("anomaly_score")) == 2
    assert not source.requests
