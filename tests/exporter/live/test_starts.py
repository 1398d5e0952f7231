"""Starts that went wrong: in an outage, after long, with a mistake, or with too many series."""

import pytest

from exporter.config.loading import Loader
from tests.exporter.checkpoint.support import checkpoint_in, rewrite
from tests.exporter.live.test_interim_models import (
    DAY,
    LONG,
    flag_and_count,
    provisional_start,
    step,
)
from tests.support.rig import NOW, ManualClock, running, tables
from tests.support.scripted import between, noisy

HOUR = 3600


def with_state(source, folder, *queries, **keys):
    keys = {"detectors": ["auto"]} | keys
    return tables(source.url, *queries, **keys) | {"state": {"dir": str(folder)}}


def failing(start, end=NOW + DAY):
    usual = noisy()
    return lambda t: 0 if start <= t < end else usual(t)


def needs_a_replay(folder):
    rewrite(checkpoint_in(folder), lambda manifest, _: manifest["models"].clear())


def test_an_outage_of_hours_stays_one_critical_episode_through_a_replay(source, tmp_path):
    source.add("up", {}, failing(NOW - 7 * HOUR))
    config = with_state(source, tmp_path, **LONG)
    with running(config, ManualClock(NOW - 8 * HOUR)) as rig:
        (before,) = rig.settle().advance(8 * HOUR).api("episodes", limit=1)["episodes"]
    needs_a_replay(tmp_path)
    with provisional_start(source, config) as (rig, hand_over):
        for scrape in [*(step(rig) for _ in range(4)), hand_over(), step(rig)]:
            assert flag_and_count(scrape) == (1, 1)
            assert scrape.value("anomaly_score") > 3
        assert rig.api("episodes", limit=1)["episodes"][0]["id"] == before["id"]


def test_without_a_checkpoint_it_has_no_score_until_the_replay_ends(source):
    source.add("up", {"app": "down"}, failing(NOW - 7 * HOUR))
    source.add("up", {"app": "well"}, noisy(seed=1))
    config = tables(source.url, detectors=["auto"], **LONG)
    with provisional_start(source, config) as (rig, hand_over):
        assert [s.labels["app"] for s in rig.scrape().all("anomaly_flag")] == ["well"]
        assert hand_over().value("anomaly_flag", app="down") == 1


def test_a_fault_while_it_was_down_counts_though_provisional_scores_bridge_the_gap(
    source, tmp_path
):
    source.add("up", {}, failing(NOW - DAY, NOW - DAY + 1800))
    config = with_state(source, tmp_path, **LONG)
    with running(config, ManualClock(NOW - 2 * DAY)) as rig:
        rig.settle()
    needs_a_replay(tmp_path)
    with provisional_start(source, config) as (rig, hand_over):
        assert flag_and_count(hand_over()) == (0, 1)


@pytest.mark.parametrize("mistake", ["up{", "upp"])
def test_a_mistake_that_is_loaded_and_undone_during_a_warm_up_loses_no_episode(source, mistake):
    source.add("up", {}, noisy(changes={NOW - 5 * DAY: 200, NOW + 60: 200}))
    with provisional_start(source) as (rig, hand_over):
        step(rig)
        hold = source.fault
        source.fault = lambda h: h.refuse(400, "no") if "{" in h.asked.form["query"] else hold(h)
        for expr in (mistake, "up"):
            config = tables(source.url, {"name": "up", "expr": expr}, **LONG)
            rig.sidecar.apply(Loader().build(config))
        assert flag_and_count(hand_over()) == (1, 1)
        assert [e["start"] for e in rig.api("episodes")["episodes"]] == [NOW + 60, NOW - 5 * DAY]


def add_a_rollout(source, old, new, at):
    for number in range(old):
        source.add("up", {"pod": f"old-{number}"}, between(0, at, noisy()))
    for number in range(new):
        source.add("up", {"pod": f"new-{number}"}, between(at, NOW + DAY, noisy()))


def test_a_checkpoints_living_series_come_before_its_dead_ones(source, tmp_path):
    add_a_rollout(source, old=20, new=10, at=NOW - 3 * HOUR)
    with running(with_state(source, tmp_path)) as rig:
        rig.settle()
    with running(with_state(source, tmp_path, max_series=15)) as rig:
        assert len(rig.settle().advance(60).scrape().all("anomaly_score")) == 10


@pytest.mark.parametrize("piece", [200, 10_000])
def test_living_series_come_before_those_that_died_in_the_replay(source, monkeypatch, piece):
    monkeypatch.setattr("exporter.source.ranges.MAX_STEPS", piece)
    add_a_rollout(source, old=30, new=30, at=NOW - 3 * HOUR)
    with running(tables(source.url, detectors=["auto"], history="5h", max_series=50)) as rig:
        scrape = rig.settle().scrape()
    assert len(scrape.all("anomaly_score")) == 30
    assert scrape.value("anomaly_exporter_series_dropped_total", reason="max_series") == 0


@pytest.mark.parametrize(("services", "has_checkpoint"), [(1, True), (5, True), (5, False)])
def test_a_reboot_makes_no_series_missing_and_hides_no_later_loss(
    source, tmp_path, services, has_checkpoint
):
    back = NOW + 1920

    def there_until(end):
        return lambda t: 1 if t <= NOW or back <= t <= end else None

    for number in range(services):
        source.add("up", {"service": str(number)}, there_until(NOW + (DAY if number else HOUR)))
    config = with_state(source, tmp_path)
    if has_checkpoint:
        with running(config) as rig:
            rig.settle()
    source.fault = lambda handler: handler.reply(503, "Unavailable")
    with running(config, ManualClock(back - 120)) as rig:
        rig.attempt()
        source.fault = None
        assert not rig.advance(60).scrape().all("anomaly_missing")
        assert rig.advance(NOW + HOUR + 240 - rig.clock.time).api("episodes")["total"] == 0
        assert rig.advance(60).scrape().value("anomaly_missing", service="0") == 1
