"""The clock jumps, the process is suspended, and polls are slow."""

import threading

import pytest

from tests.support.rig import NOW, running, said, tables, until
from tests.support.scripted import noisy


def asked_after_warm_up(source):
    return [request.times for request in source.requests[2:]]


def test_a_suspended_process_catches_up_in_one_request_and_counts_what_it_missed(source):
    source.add("up", {}, noisy(changes={NOW + 600: 200}))
    with running(tables(source.url)) as rig:
        scrape = rig.settle().advance(7200).scrape()
    assert asked_after_warm_up(source) == [list(range(NOW + 60, NOW + 7201, 60))]
    assert (scrape.value("anomaly_episodes_total"), scrape.value("anomaly_flag")) == (1, 0)


def test_a_jump_of_years_fetches_only_what_would_be_remembered(source):
    source.add("up", {}, noisy())
    with running(tables(source.url)) as rig:
        assert rig.settle().advance(10 * 365 * 86_400).scrape().all("anomaly_score")
    assert sum(map(len, asked_after_warm_up(source))) == 1441


def test_a_small_jump_back_learns_nothing_twice(source):
    source.add("up", {}, noisy())
    with running(tables(source.url)) as rig:
        rig.settle()
        rig.clock.time -= 120
        waited = rig.clock.waited
        until(lambda: rig.clock.waited > waited + 15)
        assert rig.scrape().all("anomaly_score")
        rig.advance(180)
    assert asked_after_warm_up(source) == [[NOW + 60]]


@pytest.mark.parametrize("stale_after", ["5m", "1d"])
def test_a_large_jump_back_leaves_no_score_frozen(source, caplog, stale_after):
    source.add("up", {}, noisy(changes={NOW - 3600: 200}))
    with running(tables(source.url, stale_after=stale_after)) as rig:
        assert rig.settle().advance(-3600).scrape().value("anomaly_flag") == 1
    assert len(said(caplog, "the clock went back")) == 1


def test_a_stuck_poll_withdraws_scores_blocks_no_scrape_and_piles_nothing_up(source):
    released = threading.Event()
    source.add("up", {}, noisy())
    with running(tables(source.url, prometheus={"timeout": "1h"})) as rig:
        rig.settle()
        source.fault = lambda handler: not released.wait()
        rig.clock.time += 60
        until(lambda: asked_after_warm_up(source))
        assert rig.scrape().all("anomaly_score")
        rig.clock.time += 540
        assert not rig.scrape().all("anomaly_score")
        released.set()
        assert rig.settle().scrape().all("anomaly_score")
    assert asked_after_warm_up(source) == [[NOW + 60], list(range(NOW + 120, NOW + 601, 60))]
