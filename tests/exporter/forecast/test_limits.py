"""`limit` in a running sidecar."""

import pytest

from detectors.settings import SettingError
from exporter.config.loading import Loader
from tests.exporter.checkpoint.support import earliest_asked
from tests.support.rig import NOW, ManualClock, running, said, tables

LEFT = "anomaly_time_to_limit_seconds"


def leaking(time):
    """At 90 now, and one more each hour."""
    return 90 + (time - NOW) / 3600


def hours_left(rig):
    return {s.labels["pod"]: round(s.value / 3600) for s in rig.scrape().all(LEFT)}


def test_each_series_gets_the_limit_whose_labels_agree(source):
    for pod in ("small", "large", "unlimited", "torn"):
        source.add("up", {"__name__": "used", "pod": pod, "image": "shop"}, leaking)
    source.add("up", {"pod": "steady"}, lambda time: 90)
    for pod, limit in [("small", 92), ("large", 120), ("torn", 91), ("torn", 95), ("steady", 91)]:
        source.add(
            "most", {"__name__": "most", "pod": pod, "size": str(limit)}, lambda _, n=limit: n
        )
    with running(tables(source.url, limit="most")) as rig:
        assert hours_left(rig.settle()) == {"small": 2, "large": 30}
        (urgent,) = rig.scrape().all("anomaly_running_out")
    labels = {"metric": "used", "pod": "small", "image": "shop", "query": "up"}
    assert (urgent.labels, urgent.value) == (labels, 2)


def test_a_limit_is_followed_as_it_is_raised_and_removed(source):
    source.add("up", {"pod": "a"}, leaking)
    source.add("most", {}, lambda time: 100 if time <= NOW else 110 if time < NOW + 600 else None)
    with running(tables(source.url, limit="most")) as rig:
        assert hours_left(rig.settle()) == {"a": 10}
        assert hours_left(rig.advance(60)) == {"a": 20}
        assert hours_left(rig.advance(3600)) == {"a": 19}
        assert hours_left(rig.advance(3600)) == {}


def test_the_last_limit_stays_while_its_expression_fails(source):
    source.add("up", {"pod": "a"}, leaking)
    source.add("most", {}, lambda time: 100)
    with running(tables(source.url, limit="most")) as rig:
        rig.settle()
        source.fault = lambda it: it.asked.form["query"] == "most" and it.refuse(422, "no")
        assert hours_left(rig.advance(3 * 3600)) == {"a": 7}


def test_a_checkpoint_keeps_the_forecast_and_one_without_it_is_replayed(source, tmp_path):
    source.add("up", {"pod": "a"}, leaking)

    def start(at, **keys):
        source.requests.clear()
        config = tables(source.url, detectors=["auto"], **keys) | {"state": {"dir": str(tmp_path)}}
        with running(config, ManualClock(at)) as rig:
            return hours_left(rig.settle()), earliest_asked(source) < NOW

    assert start(NOW) == ({}, True)
    assert start(NOW + 60, limit=100) == ({"a": 10}, True)
    assert start(NOW + 120, limit=95) == ({"a": 5}, False)
    assert start(NOW + 180) == ({}, False)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"limit": True}, "limit: expected a number"),
        ({"limit": " "}, "limit: expected a number"),
        ({"limit": "NaN"}, "limit: expected a number"),
        ({"limit": 10**400}, "limit: expected a number"),
        ({"limit_horizon": "0s"}, "limit_horizon: must be above 0"),
        ({"limit_horizon": 24}, "limit_horizon: a duration needs a unit"),
    ],
)
def test_a_mistake_is_named(keys, message):
    with pytest.raises(SettingError, match=message):
        Loader().build(tables("http://localhost", **keys))


def test_a_limit_that_matches_no_series_is_reported(source, caplog):
    source.add("up", {"pod": "a", "job": "kubelet"}, leaking)
    source.add("most", {"pod": "a", "job": "kube-state-metrics"}, lambda time: 100)
    with running(tables(source.url, limit="most")) as rig:
        assert hours_left(rig.settle().advance(60)) == {}
    assert len(said(caplog, "no series has a limit")) == 1
