"""While a query warms up, a provisional model or the query before a reload serves it."""

import logging
import threading
import weakref
from contextlib import contextmanager

import pytest

from exporter.config.loading import Loader
from tests.exporter.checkpoint.support import checkpoint_in, rewrite
from tests.support.rig import NOW, ManualClock, running, said, tables, until
from tests.support.scripted import between, noisy

DAY = 86_400
PROVISIONAL = "anomaly_exporter_provisional"
LONG = {"history": "15d", "prometheus": {"timeout": "1h"}}


@pytest.fixture(autouse=True)
def _logs(caplog):
    caplog.set_level(logging.INFO)


@contextmanager
def old_samples_held_up(source):
    """Until the block ends, a request for samples over ten days old gets no answer."""
    released = threading.Event()
    source.fault = lambda h: h.asked.times[0] < NOW - 10 * DAY and not released.wait()
    try:
        yield released
    finally:
        released.set()


def until_provisional(rig):
    """Time passes, though less than a step."""
    start = rig.clock.time

    def is_provisional():
        rig.clock.time = min(rig.clock.time + 0.1, start + 50)
        return rig.scrape().value(PROVISIONAL)

    until(is_provisional)
    rig.clock.time = start + 50


def step(rig):
    """Go to the next step, and wait until whoever serves has scored it."""
    rig.clock.time += 60 - rig.clock.time % 60
    until(lambda: verdict(rig)["timestamp"] == rig.clock.time)
    return rig.scrape()


def verdict(rig):
    return rig.api("series")["rows"][0]["verdict"]


def flag_and_count(scrape):
    return scrape.value("anomaly_flag"), scrape.value("anomaly_episodes_total")


@contextmanager
def provisional_start(source, config=None, clock=None):
    """Yields the rig, and a function that lets the full model take over."""
    config = config or tables(source.url, **LONG)
    with old_samples_held_up(source) as released, running(config, clock) as rig:
        until_provisional(rig)
        yield rig, lambda: released.set() or rig.settle().scrape()


def test_provisional_scores_are_marked_and_give_way_to_those_of_a_full_replay(source):
    source.add("up", {}, noisy(changes={NOW - 5 * DAY: 200}))
    with running(tables(source.url, **LONG)) as rig:
        wanted = verdict(rig.settle().advance(120)), rig.api("episodes")
    with provisional_start(source) as (rig, hand_over):
        step(rig)
        assert step(rig).value("anomaly_exporter_warmup_progress_ratio") < 1
        assert verdict(rig)["provisional"]
        assert rig.api("health")["queries"][0]["provisional"]
        assert hand_over().value(PROVISIONAL) == 0
        assert (verdict(rig), rig.api("episodes")) == wanted
    assert wanted[1]["total"] == 1


def test_an_episode_that_both_models_see_stays_one_episode(source, caplog):
    source.add("up", {}, noisy(changes={NOW + 60 * n: 1000 for n in range(1, 6)}))
    with provisional_start(source) as (rig, hand_over):
        assert flag_and_count(step(rig)) == (1, 1)
        (before,) = rig.api("episodes")["episodes"]
        assert flag_and_count(hand_over()) == flag_and_count(step(rig)) == (1, 1)
        assert [episode["id"] for episode in rig.api("episodes")["episodes"]] == [before["id"]]
    assert (len(said(caplog, "episode opened")), len(said(caplog, "episode closed"))) == (1, 0)


def test_an_episode_that_the_full_model_does_not_see_ends_only_after_its_hold(source):
    calm, wild = noisy(changes={NOW + 60: 130}), noisy(sigma=30)
    source.add("up", {}, lambda t: wild(t) if 7 * 3600 < NOW - t < 20 * 3600 else calm(t))
    with provisional_start(source) as (rig, hand_over):
        assert step(rig).value("anomaly_flag") == 1
        after = hand_over()
        assert after.value("anomaly_score") < 1 == after.value("anomaly_flag")
        assert [step(rig).value("anomaly_flag") for _ in range(2)] == [1, 0]


def test_an_episode_that_only_the_full_model_sees_shows_as_soon_as_that_serves(source):
    days_ago = {NOW - 3 * DAY + 60 * n: 200 for n in range(5)}
    source.add("up", {}, noisy(changes=days_ago | {NOW + 60: 200, NOW + 120: 200}))
    with provisional_start(source) as (rig, hand_over):
        assert flag_and_count(step(rig)) == (None, None)
        assert flag_and_count(hand_over()) == flag_and_count(step(rig)) == (1, 1)
        assert verdict(rig)["since"] == NOW + 60


def with_a_job(level, start, changes=None):
    """A series that stands at a level for ten minutes each day."""
    usual = noisy(changes=changes)
    return lambda t: level if t < NOW and (t - start) % DAY < 600 else usual(t)


@pytest.mark.parametrize(("usual", "flag"), [(300, 0), (150, 1), ("+Inf", 1)])
def test_it_flags_only_what_this_hour_did_not_bring_on_earlier_days(source, usual, flag):
    source.add("up", {}, with_a_job(usual, NOW + 1200, {NOW + 60: 200}))
    with provisional_start(source) as (rig, _):
        scrape = step(rig)
    assert scrape.value("anomaly_flag") == (scrape.value("anomaly_upper") < 200) == flag


@pytest.mark.parametrize(
    ("usual", "keys", "critical"),
    [
        (190, {}, False),
        (190, {"critical_deviation": "50%"}, False),
        (120, {}, True),
        (120, {"critical_deviation": "50%"}, True),
        (120, {"critical_deviation": "500%"}, False),
    ],
)
def test_a_value_just_outside_the_usual_range_is_not_critical(source, usual, keys, critical):
    source.add("up", {}, with_a_job(usual, NOW + 1200, {NOW + 60: 200}))
    with provisional_start(source, tables(source.url, **keys, **LONG)) as (rig, _):
        score = step(rig).value("anomaly_score")
    assert score > 1
    assert (score > 3) == critical


@pytest.mark.parametrize(("hours_ago", "critical"), [(12, False), (36, True)])
def test_a_level_that_the_last_day_also_brought_only_warns(source, hours_ago, critical):
    idle = {NOW - hours_ago * 3600 + 60 * n: 0 for n in range(120)}
    source.add("up", {}, noisy(changes=idle | {NOW + 60: 0, NOW + 120: 0}))
    with provisional_start(source) as (rig, _):
        step(rig)
        score = step(rig).value("anomaly_score")
    assert score > 1
    assert (score > 3) == critical


def test_an_outage_that_began_before_the_start_is_critical(source):
    usual = noisy()
    source.add("up", {}, lambda t: 0 if t > NOW - 5400 else usual(t))
    config = tables(source.url, detectors=["auto"], **LONG)
    with provisional_start(source, config) as (rig, _):
        assert step(rig).value("anomaly_score") > 3


def test_it_does_not_call_a_signal_recovered_whose_series_may_be_missing(source):
    source.add("up", {"job": "gone"}, between(0, NOW - 1800, noisy()))
    source.add("up", {"job": "well"}, noisy())
    config = tables(source.url, subject="{job}", **LONG)
    with provisional_start(source, config) as (rig, hand_over):
        levels = rig.scrape().all("anomaly_signal_level")
        assert {each.labels["subject"]: each.value for each in levels} == {"well": 0}
        assert hand_over().value("anomaly_signal_level", subject="gone") == 2


def test_the_usual_range_follows_the_time_of_day(source):
    source.add("up", {}, with_a_job(300, NOW + 3 * 3600))
    with provisional_start(source) as (rig, _):
        assert verdict(rig)["upper"] < 300
        rig.clock.time += 2 * 3600
        until(lambda: step(rig).value("anomaly_upper") == 300)


def test_without_earlier_days_it_still_flags_but_calls_nothing_healthy(source, caplog):
    source.add("up", {}, noisy(changes={NOW + 120: 200}))
    with old_samples_held_up(source):
        hold = source.fault
        source.fault = lambda h: (
            h.refuse(400, "no") if h.asked.form["step"][:3] == "300" else hold(h)
        )
        with running(tables(source.url, **LONG)) as rig:
            until_provisional(rig)
            until(lambda: said(caplog, "earlier days did not load"))
            assert [step(rig).value("anomaly_flag") for _ in range(2)] == [None, 1]


def test_the_provisional_models_memory_is_freed(source):
    source.add("up", {}, noisy())
    with provisional_start(source) as (rig, hand_over):
        tracker = weakref.ref(rig.fleet.queries["up"].snapshot.tracker)
        hand_over()
        until(lambda: tracker() is None)


def test_a_policy_change_reaches_the_provisional_model(source):
    source.add("up", {}, noisy(changes={NOW: 200}))
    with provisional_start(source) as (rig, _):
        before = verdict(rig)["score"]
        rig.sidecar.apply(Loader().build(tables(source.url, tolerance=4, **LONG)))
        until(lambda: verdict(rig)["score"] == before / 4)


def test_a_checkpoints_episodes_and_counters_pass_through_the_provisional_model(source, tmp_path):
    source.add("up", {}, noisy(changes={NOW + 60 * n: 1000 for n in range(1, 9)}))
    config = tables(source.url, **LONG) | {"state": {"dir": str(tmp_path)}}
    with running(config) as rig:
        (before,) = rig.settle().advance(60).api("episodes")["episodes"]
    rewrite(checkpoint_in(tmp_path), lambda manifest, _: manifest["models"].clear())
    with provisional_start(source, config, ManualClock(NOW + 300)) as (rig, hand_over):
        assert flag_and_count(rig.scrape()) == flag_and_count(hand_over()) == (1, 1)
        assert [episode["id"] for episode in rig.api("episodes")["episodes"]] == [before["id"]]


def test_counters_outlive_a_gap_so_long_that_a_provisional_model_covers_it(source, tmp_path):
    stop = NOW - 11 * DAY
    source.add("up", {}, noisy(changes={stop: 1e4}))
    keys = LONG | {"detectors": ["auto"]}
    config = tables(source.url, **keys) | {"state": {"dir": str(tmp_path)}}
    with running(config, ManualClock(stop - 60)) as rig:
        assert flag_and_count(rig.settle().advance(60).scrape()) == (1, 1)
    with provisional_start(source, config) as (rig, hand_over):
        assert flag_and_count(rig.scrape()) == flag_and_count(hand_over()) == (0, 1)


def test_provisional_scores_can_be_turned_off(source):
    source.add("up", {}, noisy())
    with old_samples_held_up(source), running(tables(source.url, provisional=False, **LONG)) as rig:
        for _ in range(30):
            rig.clock.time += 1
            threading.Event().wait(0.01)
        assert not rig.scrape().all("anomaly_score")


def reload(rig, source, expr, **keys):
    rig.sidecar.apply(Loader().build(tables(source.url, {"name": "up", "expr": expr}, **keys)))


@pytest.fixture
def reloading(source):
    """Serves `up`, at about 100. The expression `new`, at 5000, fails until the fault is gone."""
    source.add("up", {}, noisy(changes={NOW + 60: 200}))
    source.add("new", {}, noisy(level=5000))
    source.fault = lambda h: h.asked.form["query"] != "up" and h.refuse(400, "parse error")
    with running(tables(source.url)) as rig:
        yield rig.settle()


def test_a_changed_query_is_served_by_the_old_one_until_it_can_serve(reloading, source):
    rig, old = reloading, weakref.ref(reloading.fleet.queries["up"].snapshot.tracker)
    for expr in ("mistake", "new"):
        reload(rig, source, expr)
        assert rig.scrape().value("anomaly_expected") == pytest.approx(100, abs=5)
    scrape = step(rig)
    assert flag_and_count(scrape) == (1, 1)
    assert scrape.value("anomaly_exporter_query_up") == scrape.value(PROVISIONAL) == 0
    source.fault = None
    scrape = rig.settle().scrape()
    assert scrape.value("anomaly_expected") == pytest.approx(5000, abs=5)
    assert flag_and_count(scrape) == (0, 1)
    until(lambda: old() is None)


def test_a_reload_that_is_undone_needs_no_replay(reloading, source):
    reload(reloading, source, "new")
    source.requests.clear()
    reload(reloading, source, "up")
    assert reloading.advance(60).scrape().value("anomaly_exporter_query_up") == 1
    assert min(r.times[0] for r in source.requests if r.form["query"] == "up") >= NOW


def test_a_removed_query_takes_its_old_model_with_it(reloading, source):
    old = weakref.ref(reloading.fleet.queries["up"].snapshot.tracker)
    reload(reloading, source, "new")
    reloading.sidecar.apply(Loader().build(tables(source.url, "other")))
    until(lambda: old() is None)


def test_an_old_query_with_no_scores_gives_way_to_a_provisional_model(reloading, source):
    source.series["up"].clear()
    assert not reloading.advance(600).scrape().all("anomaly_score")
    with old_samples_held_up(source):
        reload(reloading, source, "new", **LONG)
        until_provisional(reloading)
        assert reloading.scrape().value("anomaly_expected") == pytest.approx(5000, abs=5)


def test_a_provisional_model_of_the_old_expression_never_judges_the_new_one(source):
    source.add("up", {}, noisy())
    source.add("new", {}, noisy(level=100_000))
    with provisional_start(source) as (rig, hand_over):
        reload(rig, source, "new", **LONG)
        reload(rig, source, "new", tolerance=1.1, **LONG)
        assert flag_and_count(step(rig)) == flag_and_count(hand_over()) == (0, 0)
