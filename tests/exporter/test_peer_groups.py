"""`peers` in the sidecar: groups from labels, metrics, the API and shards."""

import inspect
import runpy

import numpy as np
import pytest

from detectors import SettingError
from detectors.methods.peers import PeersDetector
from detectors.methods.peers.records import Member
from exporter.config.loading import Loader
from exporter.config.values import Shard
from tests.support.rig import NOW, running, tables
from tests.support.scripted import between, noisy

MINUTE = 60


def siblings(url, **defaults):
    config = tables(url, **{"detectors": ["siblings"], "history": "1h"} | defaults)
    config["detectors"]["siblings"] = {"type": "peers", "by": ["app"]}
    return config


def add_pods(source, app, count, level):
    for n in range(count):
        source.add("up", {"app": app, "pod": f"{app}-{n}"}, noisy(level, level / 50, seed=n))


def test_a_canary_is_judged_against_its_own_group(source):
    add_pods(source, "web", 3, 100)
    add_pods(source, "db", 4, 300)
    canary = between(NOW - 5 * MINUTE, NOW, noisy(300, 6, seed=9))
    source.add("up", {"app": "web", "pod": "canary"}, canary)
    with running(siblings(source.url)) as rig:
        scrape = rig.settle().scrape()
        flags = {s.labels["pod"]: s.value for s in scrape.all("anomaly_flag")}
        assert len(flags) == 8
        assert [pod for pod, flag in flags.items() if flag] == ["canary"]
        assert scrape.value("anomaly_expected", pod="canary") == pytest.approx(100, rel=0.05)
        row = rig.api("series")["rows"][0]
        assert row["verdict"]["reason"] == "unlike its peers"
        group = rig.api(f"series/{row['id']}")["traces"][0]["group"]
    assert (group["labels"], group["size"]) == ({"app": "web"}, 4)
    assert {peer["labels"]["pod"] for peer in group["peers"]} == {"web-0", "web-1", "web-2"}
    assert all(len(peer["value"]) == 61 for peer in group["peers"])


def test_a_group_of_two_gets_no_score_and_the_api_says_why(source):
    add_pods(source, "web", 2, 100)
    with running(siblings(source.url)) as rig:
        assert not rig.settle().scrape().all("anomaly_score")
        verdicts = [row["verdict"] for row in rig.api("series")["rows"]]
    assert [v["note"] for v in verdicts] == ["its group has fewer than 3 series"] * 2


def test_shards_keep_a_group_together(source):
    for app in "abcdefgh":
        add_pods(source, app, 3, 100)
    shares = []
    for index in range(2):
        with running(siblings(source.url), shard=Shard(index, 2)) as rig:
            shares.append([s.labels["app"] for s in rig.settle().scrape().all("anomaly_score")])
    assert sorted(shares[0] + shares[1]) == sorted("abcdefgh" * 3)
    assert all(shares)
    assert not set(shares[0]) & set(shares[1])


def load(**detectors):
    queries = [{"name": "up", "expr": "up", "detectors": ["peers"]}]
    return Loader().build({"detectors": detectors, "queries": queries}).main.detectors


def test_the_name_peers_is_built_in_and_can_be_tuned():
    assert load()["peers"].by == ()
    assert load(peers={"by": ["job"]})["peers"].by == ("job",)


def test_a_config_may_give_the_name_peers_to_another_method():
    detectors = load(peers={"type": "mdws", "fence": 5}, siblings={"type": "peers"})
    assert (detectors["peers"].method, detectors["siblings"].method) == ("mdws", "peers")


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"by": "job"}, "by: expected array, got str"),
        ({"by": [""]}, "by: expected str of length >= 1"),
        ({"grace": "0s"}, "grace: must be longer than 0s and at most 1d"),
        ({"min_ratio": 0.5}, "min_ratio: expected float >= 1.0"),
    ],
)
def test_bad_parameters_are_named(table, message):
    with pytest.raises(SettingError) as raised:
        load(peers=table)
    assert str(raised.value) == f"[detectors.peers]: {message}"


def test_a_reloaded_forget_after_reaches_the_groups(source, monkeypatch):
    add_pods(source, "web", 3, 100)
    with running(siblings(source.url)) as rig:
        rig.settle().sidecar.apply(Loader().build(siblings(source.url, forget_after="10m")))
        given, judge_rows = [], PeersDetector.judge_rows
        monkeypatch.setattr(
            PeersDetector, "judge_rows", lambda *args: given.append(args[-1]) or judge_rows(*args)
        )
        rig.settle().advance(MINUTE)
    assert given == [10 * MINUTE]


def test_a_detector_that_raises_resets_that_group_alone(source, monkeypatch):
    add_pods(source, "web", 3, 100)
    add_pods(source, "db", 3, 300)
    with running(siblings(source.url)) as rig:
        wanted = rig.settle().advance(MINUTE).scrape().all("anomaly_score", app="web")
    judge_rows = PeersDetector.judge_rows

    def fails_on_db(self, rows, *others):
        judge_rows(self, rows, *others)
        if (rows["value"] > 200).any():
            raise ZeroDivisionError

    with running(siblings(source.url)) as rig:
        rig.settle()
        with monkeypatch.context() as patch:
            patch.setattr(PeersDetector, "judge_rows", fails_on_db)
            scrape = rig.advance(MINUTE).scrape()
        assert scrape.all("anomaly_score") == wanted
        assert rig.fleet.queries["up"].status.errors == {"detector": 1}
        assert len(rig.advance(10 * MINUTE).scrape().all("anomaly_score")) == 6


def test_the_state_format_follows_the_layout_of_the_records(monkeypatch):
    monkeypatch.setattr(Member, "dtype", np.dtype(Member.dtype.descr[::-1]))
    changed = runpy.run_path(inspect.getfile(PeersDetector))["PeersDetector"]
    assert changed.state_format != PeersDetector.state_format
