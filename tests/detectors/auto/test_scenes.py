"""What `auto` must catch and what it must let pass, on seeded synthetic series."""

import pickle
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

import detectors
from detectors.durations import DAY, HOUR, WEEK
from detectors.methods.auto import zones
from detectors.verdicts import Verdicts, blank_rows
from exporter.config.schema import Defaults
from exporter.scoring import policy

MONDAY = 1_709_510_400
"""4 March 2024, UTC."""
LEARNED = 15 * DAY
STEPS = [15, 60, 300, 3600]


class Scene:
    """Some weeks of one series. Times are seconds since a Monday's midnight."""

    def __init__(self, step, days=18, seed=0):
        self.step, self.t = step, np.arange(0, days * DAY, step)
        self.rng = np.random.default_rng([seed, step])
        self.hour = self.t % DAY / HOUR
        self.cycle = np.sin(2 * np.pi * (self.hour - 8) / 24)
        self.at = self.row(16 * DAY + 13 * HOUR)

    def row(self, time):
        return int(time // self.step)

    def noise(self):
        return self.rng.normal(size=len(self.t))

    def traffic(self):
        return (100 + 50 * self.cycle) * (1 + 0.02 * self.noise())

    def during(self, start, hours):
        return (self.t >= start) & (self.t < start + hours * HOUR)

    def judge(self, values, **parameters):
        detector = detectors.create("auto", step=self.step, **parameters)
        return detector.update(MONDAY + self.t, values)

    def first_flag(self, values):
        """How many samples after `at` the first flag since learning came, and its reason."""
        verdicts, learned = self.judge(values), self.row(LEARNED)
        assert verdicts.flag[learned:].any(), "nothing was flagged"
        first = learned + verdicts.flag[learned:].argmax()
        return first - self.at, verdicts.reason[first]

    def alarms(self, values, since=LEARNED, **parameters):
        """The times at which runs of flags begin."""
        flagged = self.t[self.judge(values, **parameters).flag]
        flagged = flagged[flagged >= since]
        return flagged[np.diff(flagged, prepend=-np.inf) > 12 * self.step].tolist()


@pytest.fixture(params=STEPS)
def scene(request):
    return Scene(request.param)


@pytest.fixture(params=STEPS)
def month(request):
    return Scene(request.param, days=29)


def test_a_spike(scene):
    values = scene.traffic()
    values[scene.at] *= 1.5
    assert scene.first_flag(values) == (0, "spike")
    assert not scene.judge(values).flag[scene.at + 1 :].any()


def test_a_drop_to_zero_is_flagged_for_an_hour_and_the_recovery_is_not(scene):
    values, back = scene.traffic(), scene.at + scene.row(HOUR)
    values[scene.at : back] = 0
    verdicts = scene.judge(values)
    assert scene.first_flag(values) == (0, "drop")
    assert verdicts.flag[scene.at : back].all()
    assert (verdicts.expected[scene.at : back] > 100).all()
    assert not verdicts.flag[back:].any()


def test_a_level_shift_is_flagged_and_then_accepted(scene):
    values = 100 + 2 * scene.noise()
    values[scene.at :] += 25
    verdicts = scene.judge(values)
    assert 0 <= scene.first_flag(values)[0] <= 3
    assert verdicts.flag[scene.at : scene.at + scene.row(HOUR)].mean() > 0.9
    assert scene.step == 3600 or verdicts.reason[scene.at + scene.row(HOUR) - 1] == "level shift"
    assert verdicts.flag[scene.at + 3 : scene.at + scene.row(DAY)].mean() > 0.99
    assert not verdicts.flag[scene.at + scene.row(DAY + 3 * HOUR) :].any()


def test_a_peak_that_fails_to_come(scene):
    values, missing = scene.traffic(), scene.during(16 * DAY + 8 * HOUR, 12)
    values[missing] /= 1 + 0.5 * scene.cycle[missing]
    verdicts = scene.judge(values)
    assert "unusual for this time" in verdicts.reason[missing]
    assert not verdicts.flag[~missing & (scene.t > LEARNED)].any()


def test_load_at_the_wrong_hour(scene):
    values, night = scene.traffic(), scene.during(16 * DAY + 22 * HOUR, 8)
    values[night] += 70 * np.sin(np.linspace(0, np.pi, night.sum())) ** 2
    assert values[night].max() < values[~night].max()
    flags = scene.judge(values).flag
    assert flags[night].any()
    assert not flags[~night & (scene.t > LEARNED)].any()


def test_a_change_in_noise(scene):
    noise = 3 * scene.noise()
    noise[scene.at :] *= 5
    assert 0 <= scene.first_flag(100 + noise)[0] <= 24
    assert scene.step == 3600 or "change in noise" in scene.judge(100 + noise).reason[scene.at :]


def test_a_stuck_value(scene):
    values = scene.traffic()
    values[scene.at : scene.at + 20] = values[scene.at]
    assert scene.first_flag(values) == (3, "stuck value")


def test_a_series_that_stays_stuck_raises_one_alarm(scene):
    values = 100 + scene.noise()
    values[scene.at :] = 100
    assert len(scene.alarms(values)) == 1


def test_a_small_dip_in_a_steady_ratio(scene):
    values = np.minimum(0.999 + 0.0003 * scene.noise(), 1)
    values[scene.at : scene.at + 3] = 0.99
    assert scene.first_flag(values) == (0, "drop")


QUIET = {
    "daily ramps": lambda s: s.traffic(),
    "weekends": lambda s: s.traffic() * np.where(s.t % WEEK >= 5 * DAY, 0.5, 1),
    "a nightly job": lambda s: s.traffic() + 400 * ((s.hour >= 2) & (s.hour < 2.4)),
    "a weekly job": lambda s: s.traffic() + 400 * (s.t % WEEK // HOUR == 50),
    "steady growth": lambda s: 100 + 10 * s.t / DAY + s.noise(),
    "a sawtooth": lambda s: 100 + s.t % (3.3 * HOUR) / 100 + s.noise(),
    "rare single errors": lambda s: 1.0 * (s.rng.random(len(s.t)) < 0.5 * s.step / DAY),
}
WILD = {
    "mostly zero": lambda s: s.rng.poisson(0.05, len(s.t)),
    "spiky": lambda s: 10 + s.noise() + 3000 * np.maximum(s.rng.random(len(s.t)) - 0.97, 0),
    "heavy-tailed": lambda s: np.exp(0.7 * s.noise()),
}


@pytest.mark.parametrize("kind", QUIET)
def test_quiet_for_two_weeks_on(month, kind):
    assert month.alarms(QUIET[kind](month)) == []


@pytest.mark.parametrize("step", STEPS)
@pytest.mark.parametrize("kind", WILD)
def test_at_most_one_alarm_a_week_where_extremes_are_natural(step, kind):
    months = [Scene(step, days=29, seed=seed) for seed in range(4)]
    assert sum(len(month.alarms(WILD[kind](month))) for month in months) <= 8


def test_the_same_spike_every_day_stops_being_flagged(scene):
    values = 100 + scene.noise()
    values[scene.row(6 * DAY + 9 * HOUR) :: scene.row(DAY)] += 300
    assert scene.alarms(values, since=6 * DAY) == [6 * DAY + 9 * HOUR, 7 * DAY + 9 * HOUR]


def test_a_third_outage_of_a_series_that_is_either_up_or_down(scene):
    values = np.ones(len(scene.t))
    for day in (9, 12, 16):
        values[scene.row(day * DAY + 13 * HOUR) :][:6] = 0
    assert 0 <= scene.first_flag(values)[0] <= 3


def test_a_long_incident_does_not_hide_a_smaller_one(scene):
    values = scene.traffic()
    values[scene.during(13 * DAY + 20 * HOUR, 6)] *= 50
    values[scene.at] *= 1.5
    assert scene.first_flag(values) == (0, "spike")


@pytest.mark.parametrize("factor", [0, 5])
def test_an_incident_has_no_echo(scene, factor):
    scene = Scene(scene.step, days=32)
    values, start = scene.traffic(), 16 * DAY + 10 * HOUR
    values[scene.during(start, 5)] *= factor
    assert scene.alarms(values)[0] == start
    assert scene.alarms(values, since=start + 5 * HOUR) == []


@pytest.mark.parametrize("step", [1, 15, 60, 3600])
def test_a_cold_start_scores_within_100_samples_and_is_useful_not_jumpy(step):
    caught = false = 0
    for seed in range(40):
        scene = Scene(step, days=400 * step / DAY, seed=seed)
        values = scene.traffic()
        values[300] *= 3
        verdicts = scene.judge(values)
        assert np.isfinite(verdicts.score[99:]).all()
        caught += verdicts.flag[300]
        false += np.delete(verdicts.flag, 300).any()
    assert caught == 40
    assert false <= 2


def test_the_pattern_follows_local_time_across_daylight_saving():
    scene, zone = Scene(300, days=32), ZoneInfo("Europe/Berlin")
    hours = np.array([datetime.fromtimestamp(MONDAY + t, zone).hour for t in scene.t])
    values = np.where((hours >= 9) & (hours < 17), 300, 100) + 2 * scene.noise()
    assert scene.alarms(values, timezone="Europe/Berlin") == []
    first_hour = scene.during(28 * DAY + 7.5 * HOUR, 0.2)
    assert (scene.judge(values, timezone="Europe/Berlin").expected[first_hour] > 250).all()
    assert (scene.judge(values).expected[first_hour] < 150).all()


@pytest.mark.parametrize("name", ["UTC", "Europe/Berlin", "Asia/Kathmandu", "Australia/Lord_Howe"])
def test_a_zones_table_matches_zoneinfo(name):
    starts, offsets = zones.changes(name)
    for time in [*np.linspace(0, 4e9, 500).round(), *starts[1:], *(starts[1:] - 1)]:
        wanted = datetime.fromtimestamp(time, ZoneInfo(name)).utcoffset().total_seconds()
        assert offsets[np.searchsorted(starts, time, side="right") - 1] == wanted


@pytest.mark.parametrize("tolerance", [0.3, 1, 3])
def test_the_band_agrees_with_the_flag_for_every_reason_and_at_any_tolerance(tolerance):
    scene = Scene(60)
    values = scene.traffic()
    values[scene.during(15 * DAY, 3)] *= 1.6
    values[scene.during(15.5 * DAY, 3)] *= 2
    values[scene.during(16 * DAY, 1)] = 60
    values[scene.during(16.5 * DAY, 2)] += 20 * scene.noise()[:120]
    rows = blank_rows(MONDAY + scene.t, values)
    detectors.create("auto").judge_rows(rows, 0, len(rows))
    lasting = {"level shift", "unusual for this time", "stuck value", "change in noise"}
    assert set(Verdicts(rows).reason) >= {"spike", "drop", *lasting}
    policy.apply(rows, Defaults(tolerance=tolerance))
    judged = Verdicts(rows[100:])
    np.testing.assert_array_equal(
        judged.flag, (values[100:] < judged.lower) | (values[100:] > judged.upper)
    )
    assert ((judged.lower <= judged.expected) & (judged.expected <= judged.upper)).all()


def test_a_restart_from_its_history_gives_the_same_flags_and_nearly_the_same_scores():
    scene = Scene(300, days=40)
    values = scene.traffic()
    values[-100] *= 2
    whole, detector = scene.judge(values), detectors.create("auto", step=300)
    replayed = slice(-scene.row(detector.history + DAY), None)
    restarted = detector.update(MONDAY + scene.t[replayed], values[replayed])
    np.testing.assert_array_equal(restarted.flag[-288:], whole.flag[-288:])
    assert np.abs(restarted.score[-288:] - whole.score[-288:]).mean() < 0.05


@pytest.mark.parametrize("step", [1, 60, 3600])
def test_it_has_no_lag_and_asks_for_little(step):
    detector = detectors.create("auto", step=step)
    assert detector.lag == 0
    assert detector.history <= 15 * DAY
    assert len(pickle.dumps(detector)) <= 24_000
