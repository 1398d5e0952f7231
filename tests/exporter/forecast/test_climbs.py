"""What the forecast makes of one series."""

import numpy as np
import pytest

from benchmarks.running_out import rules, stories
from benchmarks.running_out.__main__ import Tally
from exporter.config.loading import Loader
from exporter.scoring.forecast.stream import CALM, CRITICAL, WARNING, State
from exporter.scoring.tracker import Tracker
from exporter.source.reply import Batch
from tests.support.rig import NOW, tables

HOURS = np.arange(72 * 60) / 60


def forecasts(values, hours=HOURS, piece=None, **keys):
    (query,) = Loader().build(tables("http://localhost", **{"limit": 1} | keys)).queries
    tracker, times, found = Tracker(query, {}), NOW + np.round(3600 * hours), []
    for start in range(0, len(times), piece or len(times)):
        part = slice(start, start + (piece or len(times)))
        batch = Batch([b"{}"], np.array([0, len(times[part])]), times[part], values[part])
        found.append(tracker.feed(batch, times[part][-1]).forecasts)
    return np.concatenate(found)


def through(*points, hours=HOURS):
    """Straight lines through (hour, value), and flat beyond them."""
    noise = np.random.default_rng(0).normal(0, 2e-4, len(hours))
    return np.minimum(np.interp(hours, *zip(*points, strict=True)) + noise, 1)


def urgencies(found, start, end):
    return set(found["urgency"][round(60 * start) : round(60 * end)].tolist())


@pytest.mark.parametrize("story", stories.HARMLESS)
def test_what_never_runs_out_is_quiet(story):
    tally = Tally()
    for seed in range(5):
        tally.add(stories.MINUTES * 60, stories.tell(story, seed), rules.forecast)
    assert (tally.exhaustions, tally.false_alerts) == (0, 0)


@pytest.mark.parametrize("story", stories.EXHAUSTED)
def test_what_runs_out_is_warned_of(story):
    tally = Tally()
    for seed in range(5):
        tally.add(stories.MINUTES * 60, stories.tell(story, seed), rules.forecast)
    assert len(tally.notices) == tally.exhaustions == 5


def test_a_filling_disk_warns_then_pages_until_it_has_room_again():
    found = forecasts(through((10, 0.4), (50, 1), (51, 1.1), (65, 1.1), (65.1, 0.5)))
    assert np.isnan(found["seconds_left"][:600]).all()
    steady = (HOURS > 22) & (HOURS < 49)
    assert found["seconds_left"][steady] / 3600 == pytest.approx(50 - HOURS[steady], rel=0.1)
    assert urgencies(found, 0, 25) == urgencies(found, 65.2, 72) == {CALM}
    assert urgencies(found, 27, 45) == {WARNING}
    assert urgencies(found, 46.5, 65) == {CRITICAL}
    assert not found["seconds_left"][51 * 60 : 65 * 60].any()


def test_the_alert_ends_when_the_climb_does():
    found = forecasts(through((10, 0.4), (22, 0.8)))
    assert urgencies(found, 16, 22) == {WARNING}
    assert urgencies(found, 24, 72) == {CALM}


def test_a_disk_that_stops_just_short_of_full_keeps_its_alert():
    assert urgencies(forecasts(through((10, 0.4), (22, 0.995))), 19, 72) == {CRITICAL}


def test_running_out_never_becomes_a_habit():
    found = forecasts(0.4 + 0.6 * (HOURS % 12) / 12)
    assert all(CALM not in urgencies(found, end - 6, end) for end in range(12, 73, 12))


@pytest.mark.parametrize("cleared", [12, 13, 14, 15])
def test_one_rescue_is_no_habit(cleared):
    points = (cleared - 10, 0.5), (cleared, 0.93), (cleared + 0.01, 0.5), (50, 0.5), (62, 1)
    assert CALM not in urgencies(forecasts(through(*points)), 54.5, 62)


def test_a_jump_to_the_limit_alerts_but_a_life_there_does_not():
    assert urgencies(forecasts(through((10, 0.4), (10.01, 1.1))), 10.2, 72) == {CRITICAL}
    assert urgencies(forecasts(np.ones(len(HOURS)), direction="up"), 0, 72) == {CALM}
    assert urgencies(forecasts(through((0, 0.4)), limit=0, direction="up"), 0, 72) == {CALM}


def test_a_clean_up_of_a_series_that_began_past_its_limit_is_quiet():
    assert urgencies(forecasts(through((40, 0.95), (40.01, 0.5)), limit=0.9), 0, 72) == {CALM}


@pytest.mark.parametrize("direction", ["down", "both"])
def test_the_limit_may_lie_below(direction):
    used = through((10, 0.4), (50, 1))
    free = forecasts(2.0**40 * (1 - used), limit=0, direction=direction)
    assert (free["urgency"] == forecasts(used)["urgency"]).mean() > 0.99


def test_the_horizon_says_when_to_warn_and_never_keeps_it_a_warning():
    used = through((10, 0.4), (50, 1))
    short = forecasts(used, limit_horizon="4h")
    assert [urgencies(short, at, at + 0.1) for at in (45, 47, 49.5)] == [{0}, {1}, {2}]
    assert urgencies(forecasts(used, critical_deviation="never"), 27, 72) == {WARNING}


@pytest.mark.parametrize(("step", "lasts"), [(15, 6), (300, 24), (3600, 96), (86400, 600)])
def test_any_step_will_do(step, lasts):
    hours = np.arange(0, 1.9 * lasts, step / 3600)
    used = through((lasts, 0.4), (2 * lasts, 1), hours=hours)
    found = forecasts(used, hours, step=f"{step}s")
    assert found["seconds_left"][-1] / 3600 == pytest.approx(2 * lasts - hours[-1], rel=0.2)


def test_a_gap_in_the_samples_does_not_end_the_alert():
    kept = (HOURS < 35) | (HOURS > 36)
    found = forecasts(through((10, 0.4), (50, 1))[kept], HOURS[kept])
    assert CALM not in found["urgency"][HOURS[kept] > 27]


def test_pieces_give_what_the_whole_does():
    used = through((10, 0.4), (50, 1))
    for name in ("seconds_left", "urgency"):
        np.testing.assert_array_equal(forecasts(used, piece=37)[name], forecasts(used)[name])


def test_a_series_takes_under_4_kb():
    assert State.dtype.itemsize < 4000
