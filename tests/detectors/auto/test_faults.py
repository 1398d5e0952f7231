"""What reaches a person: the shipped rules' alerts on `auto`'s scores, for each kind of fault."""

from dataclasses import dataclass

import numpy as np
import pytest

import detectors
from detectors.durations import DAY, HOUR, MINUTE, WEEK, Duration
from detectors.verdicts import Verdicts, blank_rows
from exporter.alerting import simulation
from exporter.config.schema import Query
from exporter.config.values import Deviation
from exporter.scoring import policy

MONDAY = 1_709_510_400
LEARNED = 15 * DAY
NOON = 16 * DAY + 12 * HOUR
"""A Wednesday."""


@dataclass
class Outcome:
    t: np.ndarray
    verdicts: Verdicts
    alerts: list

    def rows(self, start, length):
        return (self.t >= start) & (self.t < start + length)

    def flags(self, start, length):
        return self.verdicts.flag[self.rows(start, length)]

    def fired(self, since=LEARNED):
        """The severity of each alert from a time on."""
        return [alert.severity for alert in self.alerts if alert.start >= since]

    def only_alert(self, since=LEARNED):
        (alert,) = [alert for alert in self.alerts if alert.start >= since]
        return alert


class Service:
    """Synthetic series at a step of one minute. Times are seconds since a Monday's midnight."""

    def __init__(self, seed, days=19):
        self.t = np.arange(0, days * DAY, MINUTE)
        self.rng = np.random.default_rng(seed)
        self.hour = self.t % DAY / HOUR
        self.daily = 0.6 - 0.4 * np.cos(2 * np.pi * (self.hour - 3) / 24)
        self.working = (self.t % WEEK < 5 * DAY) & (self.hour >= 8) & (self.hour < 18)

    def during(self, start, length):
        return (self.t >= start) & (self.t < start + length)

    def times(self, factor, start=NOON, length=3 * HOUR):
        return np.where(self.during(start, length), factor, 1.0)

    def rate(self, per_minute):
        """Requests that arrive at random, with a slow wobble, as rate(...[5m]) shows them."""
        knots = np.arange(0, self.t[-1] + 2 * HOUR, HOUR)
        wobble = np.interp(self.t, knots, self.rng.lognormal(0, 0.05, len(knots)))
        counts = self.rng.poisson(per_minute * wobble)
        return np.convolve(np.pad(counts, (4, 0), "edge"), np.ones(5), "valid") / 300

    def traffic(self, factor=1.0):
        return self.rate(5000 * self.daily * factor)

    def cpu(self, busy):
        return 0.1 + 0.6 * busy + 0.01 * self.rng.normal(size=len(self.t))

    def judge(self, values, since=0.0, parameters=(), **settings):
        kept = (self.t >= since) & np.isfinite(values)
        t, query = self.t[kept], Query(name="service", expr="service", **settings)
        rows = blank_rows(MONDAY + t, values[kept])
        detectors.create("auto", **dict(parameters)).judge_rows(rows, 0, len(rows))
        policy.apply(rows, query)
        return Outcome(
            t, Verdicts(rows), simulation.merge(simulation.alerts(t, rows["score"], query))
        )


@pytest.fixture(params=range(3))
def seed(request):
    return request.param


@pytest.fixture
def service(seed):
    return Service(seed)


@pytest.mark.parametrize("length", [30 * MINUTE, 12 * HOUR])
@pytest.mark.parametrize("start", [NOON, NOON + 15 * HOUR], ids=["noon", "night"])
@pytest.mark.parametrize(
    ("factor", "severity"), [(0, "critical"), (0.5, "warning"), (2, "warning"), (10, "critical")]
)
def test_a_fault_is_one_alert_from_its_start_to_its_end(service, factor, severity, start, length):
    outcome = service.judge(service.traffic(service.times(factor, start, length)))
    alert = outcome.only_alert()
    assert alert.severity == severity
    assert alert.start <= start + 25 * MINUTE
    assert start + length <= alert.end <= start + length + 15 * MINUTE
    assert outcome.verdicts.score[outcome.rows(start, length)].max() <= 100


@pytest.mark.parametrize("factor", [0.5, 2])
def test_a_ramp_alerts(service, factor):
    ramp = np.interp(service.t, [NOON, NOON + HOUR], [1, factor])
    outcome = service.judge(service.traffic(np.where(service.t < NOON + 6 * HOUR, ramp, 1)))
    assert outcome.only_alert().start < NOON + 80 * MINUTE
    assert outcome.flags(NOON + 70 * MINUTE, 4 * HOUR).mean() > 0.95


def test_the_expected_value_and_the_policy_hold_throughout(service):
    values = service.traffic(service.times(0.4, length=10 * HOUR))
    outcome = service.judge(values, direction="down", min_deviation=Deviation.parse("30%"))
    fault = outcome.rows(NOON + 10 * MINUTE, 9 * HOUR)
    healthy = 5000 / 60 * service.daily[fault]
    assert outcome.verdicts.flag[fault].all()
    np.testing.assert_allclose(outcome.verdicts.expected[fault], healthy, rtol=0.2)
    assert (outcome.verdicts.lower[fault] < healthy).all()
    assert (outcome.verdicts.upper[fault] > healthy).all()
    assert service.judge(values, direction="up").fired() == []


@pytest.mark.parametrize("factor", [0, 0.4, 3, 10])
@pytest.mark.parametrize("accept_after", ["2h", "1d", "3d"])
def test_a_change_is_accepted_when_the_time_is_up(factor, accept_after):
    service, wait = Service(0, days=32), Duration.parse(accept_after)
    values = service.traffic(service.times(factor, length=99 * DAY))
    alert = service.judge(values, parameters={"accept_after": accept_after}).only_alert()
    assert NOON + wait <= alert.end <= NOON + wait + 30 * MINUTE


def test_accept_after_must_be_positive():
    with pytest.raises(detectors.SettingError, match="accept_after: must be longer than 0s"):
        detectors.create("auto", accept_after="0s")


def test_coming_back_from_an_accepted_outage_is_no_fault(seed):
    service = Service(seed, days=28)
    assert service.judge(service.traffic(service.times(0, length=2 * DAY))).fired() == ["critical"]


def test_coming_back_from_an_accepted_change_is_no_fault_in_the_first_days_either(service):
    values = service.rate(5000 * service.times(0.2, 5 * HOUR, 3 * HOUR))
    outcome = service.judge(values, parameters={"accept_after": "1h"})
    assert outcome.only_alert(since=0).end < 7 * HOUR


def test_an_accepted_rise_does_not_hide_a_fall_to_half_the_old_level(seed):
    service, later = Service(seed, days=21), NOON + 3 * DAY
    factor = service.times(2, length=WEEK) * service.times(0.25, later, HOUR)
    outcome = service.judge(service.traffic(factor))
    assert outcome.only_alert(since=NOON + 2 * DAY).start < later + 25 * MINUTE


@pytest.mark.parametrize("later", [3 * HOUR, DAY, WEEK])
def test_an_incident_neither_hides_the_next_nor_echoes(seed, later):
    service = Service(seed, days=33)
    factor = service.times(0, length=2 * HOUR) * service.times(0.5, NOON + later, HOUR)
    assert service.judge(service.traffic(factor)).fired() == ["critical", "warning"]


@pytest.mark.parametrize(
    ("earlier", "days_ago", "length", "now"),
    [(5, [2, 6], HOUR, 20), (5, [3], DAY, 20), (40, [1, 3, 8], HOUR, 500), (0.3, [2, 6], HOUR, 0)],
)
def test_smaller_incidents_do_not_keep_a_far_larger_one_from_being_critical(
    service, earlier, days_ago, length, now
):
    before = np.prod([service.times(earlier, NOON - d * DAY, length) for d in days_ago], axis=0)
    outcome = service.judge(service.rate(5000 * before * service.times(now, length=HOUR)))
    assert (outcome.verdicts.score[outcome.rows(NOON + 6 * MINUTE, 50 * MINUTE)] > 3).all()


def test_a_target_that_goes_down_alerts_however_often_it_has(service):
    up = np.ones(len(service.t))
    for start in (8.3 * DAY, 11.9 * DAY, 13.1 * DAY, NOON):
        up[service.during(start, 40 * MINUTE)] = 0
    assert len(service.judge(up).fired(since=0)) == 4


@pytest.mark.parametrize("age", [90 * MINUTE, 30 * HOUR, 5 * DAY])
def test_a_young_series_holds_an_outage_and_lets_it_go(service, age):
    outcome = service.judge(service.traffic(service.times(0, age, 8 * HOUR)))
    alert = outcome.alerts[0]
    assert alert.severity == "critical"
    assert age < alert.start < age + 20 * MINUTE
    assert age + 8 * HOUR <= alert.end < age + 9 * HOUR


@pytest.mark.parametrize("start", [NOON, NOON + 9 * HOUR])
def test_a_leak_alerts_before_the_memory_has_doubled(service, start):
    leaked = np.clip(service.t - start, 0, None) / (16 * HOUR)
    memory = 1 + leaked + 0.2 * (service.t % (100 * MINUTE)) / (100 * MINUTE)
    alert = service.judge(memory + 0.02 * service.rng.random(len(memory))).alerts[0]
    assert start < alert.start < start + 16 * HOUR


def test_a_job_that_hangs_alerts(service):
    busy = (service.t % (5 * HOUR) < 15 * MINUTE) | service.during(NOON, 6 * HOUR)
    assert NOON < service.judge(service.cpu(busy)).only_alert().start < NOON + 3 * HOUR


def test_a_frozen_value_alerts_until_it_moves(service):
    values = service.cpu(0)
    values[service.during(NOON, 15 * HOUR)] = 0.1
    outcome = service.judge(values)
    assert outcome.only_alert().end == pytest.approx(NOON + 15 * HOUR, abs=10 * MINUTE)
    assert outcome.verdicts.reason[outcome.rows(NOON + HOUR, MINUTE)] == ["stuck value"]


@pytest.mark.parametrize("every", [4 * MINUTE, 7 * MINUTE, 12 * MINUTE])
def test_repeated_spikes_join_into_one_alert(service, every):
    spiking = service.during(NOON, 2 * HOUR) & ((service.t - NOON) % every == 0)
    outcome = service.judge(service.cpu(spiking), direction="up")
    assert outcome.only_alert().severity == "warning"
    assert outcome.flags(NOON + 2 * every, 90 * MINUTE).all()
    assert "repeated spikes" in outcome.verdicts.reason


@pytest.mark.parametrize("spikes", [[0], [0, 10]])
def test_a_spike_or_two_is_flagged_and_raises_no_alert(service, spikes):
    spiking = np.isin(service.t, NOON + MINUTE * np.array(spikes))
    outcome = service.judge(service.traffic(np.where(spiking, 100, 1)))
    assert outcome.flags(NOON, MINUTE).all()
    assert outcome.fired() == []


def test_a_spiky_machine_wakes_nobody_and_its_lasting_fault_is_seen(seed):
    service = Service(seed, days=30)
    starts = service.rng.random(len(service.t)) < 6 * MINUTE / DAY
    heights = starts * service.rng.lognormal(2, 0.7, len(service.t))
    spikes = np.convolve(heights, np.ones(4))[: len(heights)]
    assert service.judge(service.traffic(1 + spikes)).fired(since=3 * DAY) == []
    halved = service.times(0.5, 20 * DAY, 3 * HOUR)
    outcome = service.judge(service.traffic((1 + spikes) * halved))
    alerts = [alert for alert in outcome.alerts if alert.start > 3 * DAY]
    assert 20 * DAY < alerts[0].start < 20 * DAY + HOUR
    assert alerts[-1].end == pytest.approx(20 * DAY + 3 * HOUR, abs=15 * MINUTE)


@pytest.mark.parametrize("period", [45 * MINUTE, 7 * HOUR, 17 * HOUR, DAY, 2 * DAY, 3 * DAY, WEEK])
def test_a_job_of_any_period_is_normal_even_if_late(seed, period):
    service = Service(seed, days=30)
    starts = np.arange(5 * HOUR, service.t[-1], period)
    starts += service.rng.uniform(0, min(HOUR, period / 8), len(starts))
    busy = np.any([service.during(start, 20 * MINUTE) for start in starts], axis=0)
    assert service.judge(service.cpu(busy)).fired() == []


def runs_of(service, period, length, since=0, until=np.inf):
    return ((service.t - 2 * HOUR) % period < length) & (service.t >= since) & (service.t < until)


@pytest.mark.parametrize("period", [HOUR, 6 * HOUR, DAY])
def test_a_job_that_does_not_run_alerts_until_it_does(service, period):
    due = 16 * DAY + 2 * HOUR
    busy = runs_of(service, period, 15 * MINUTE) & ~service.during(due, 12 * HOUR)
    outcome = service.judge(service.cpu(busy), direction="down", min_deviation=Deviation.parse(0.3))
    alert = outcome.only_alert()
    assert (alert.severity, alert.start) == ("warning", pytest.approx(due + 2 * HOUR, abs=HOUR))
    assert alert.end == pytest.approx(due + max(period, 12 * HOUR), abs=10 * MINUTE)
    assert set(outcome.verdicts.reason[outcome.rows(due + 3 * HOUR, HOUR)]) == {"missed run"}


def test_neither_a_weekend_off_nor_a_lull_in_random_spikes_is_a_missed_run(seed):
    service = Service(seed, days=29)
    on_workdays = runs_of(service, DAY, 30 * MINUTE) & (service.t % WEEK < 5 * DAY)
    at_random = service.rng.random(len(service.t)) < MINUTE / HOUR
    for busy in on_workdays, at_random:
        assert "missed run" not in service.judge(service.cpu(busy)).verdicts.reason


def test_a_new_hourly_job_alerts_twice_and_again_if_it_hangs(service):
    busy = runs_of(service, HOUR, 15 * MINUTE, since=NOON)
    busy |= service.during(NOON + 9 * HOUR, 3 * HOUR)
    alerts = service.judge(service.cpu(busy)).alerts
    assert [(a.start - NOON) // HOUR for a in alerts if NOON <= a.start < NOON + 12 * HOUR] == [
        0,
        1,
        9,
    ]


def test_a_fault_in_a_series_with_samples_twice_an_hour_is_no_new_job(service):
    values = service.cpu(service.during(NOON, 6 * HOUR))
    values[service.t % (30 * MINUTE) >= 5 * MINUTE] = np.nan
    outcome = service.judge(values)
    assert outcome.flags(NOON, 6 * HOUR).all()
    assert outcome.only_alert().start < NOON + 90 * MINUTE


def test_brief_spikes_do_not_excuse_a_lasting_fault_of_their_height(service):
    starts = service.rng.random(len(service.t)) < 4 * MINUTE / DAY
    busy = (np.convolve(starts, np.ones(9))[: len(starts)] > 0) | service.during(NOON, 3 * HOUR)
    assert service.judge(service.cpu(busy)).flags(NOON + HOUR, 2 * HOUR).all()


@pytest.mark.parametrize(("days_ago", "alerts"), [([5, 10], 1), ([3, 5, 8, 10], 0)])
def test_two_gradual_incidents_do_not_hide_a_third_but_more_are_a_habit(service, days_ago, alerts):
    factor = np.ones(len(service.t))
    for start in NOON, *(NOON - ago * (DAY + HOUR) for ago in days_ago):
        factor *= np.interp(service.t - start, np.array([0, 1, 4, 5]) * HOUR, [1, 0.35, 0.35, 1])
    assert len(service.judge(service.traffic(factor)).fired(since=NOON)) == alerts


def test_a_level_is_accepted_only_once_it_has_stopped_climbing(seed):
    service = Service(seed, days=23)
    memory = np.interp(service.t, [NOON, NOON + 3 * DAY], [1, 3]) * service.rate(5000)
    assert NOON + 3 * DAY < service.judge(memory).only_alert().end < NOON + 4 * DAY


@pytest.mark.parametrize(("least", "alerts"), [(0.3, 1), (0.9, 0)])
def test_min_deviation_judges_a_flapping_fault_by_its_spikes(service, least, alerts):
    busy = runs_of(service, 9 * MINUTE, 3 * MINUTE, NOON, NOON + 4 * HOUR)
    outcome = service.judge(service.cpu(busy), direction="up", min_deviation=Deviation.parse(least))
    assert len(outcome.fired()) == alerts
    assert outcome.flags(NOON + 30 * MINUTE, 3 * HOUR).mean() == alerts


@pytest.mark.parametrize("hour", [3, 6, 15])
def test_a_sudden_loss_of_traffic_is_flagged_within_minutes_at_any_hour(service, hour):
    start = 16 * DAY + hour * HOUR
    load = 5000 * service.daily**1.5 * service.times(0.3, start, HOUR)
    assert service.judge(service.rate(load)).only_alert().pending_since <= start + 4 * MINUTE


def test_a_long_nightly_job_is_not_flagged_as_it_starts_or_ends(seed):
    service = Service(seed, days=22)
    starts = np.arange(22) * DAY + HOUR + service.rng.uniform(0, HOUR, 22)
    busy = np.any([service.during(start, 3 * HOUR) for start in starts], axis=0)
    assert service.judge(service.cpu(busy)).flags(LEARNED, WEEK).sum() <= 2


def test_a_pattern_that_moved_is_learned_in_two_days(seed):
    service = Service(seed, days=30)
    moved = service.t >= 15 * DAY
    busy = (service.hour - np.where(moved, 14, 2)) % 24 < 1
    alerts = service.judge(service.cpu(busy)).alerts
    assert {alert.start // DAY for alert in alerts if alert.start > LEARNED} == {15, 16}


def test_weekdays_are_apart_from_weekends(seed):
    service = Service(seed, days=23)
    office = 200 + 4800.0 * service.working
    assert service.judge(service.rate(office)).fired(since=3 * DAY) == []
    for day, load in [(19, 5000), (21, 200)]:
        odd = np.where(service.during(day * DAY + 8 * HOUR, 10 * HOUR), load, office)
        outcome = service.judge(service.rate(odd))
        assert outcome.flags(day * DAY + 10 * HOUR, 6 * HOUR).mean() > 0.95
        assert "unusual for this time" in outcome.verdicts.reason


@pytest.mark.parametrize(
    ("hours_ahead", "working_days", "outage"),
    [(12, 5, 20 * DAY + 22 * HOUR), (24, 5, 20 * DAY + 11 * HOUR), (0, 6, 19 * DAY + 11 * HOUR)],
    ids=["Monday morning in Auckland", "a week that starts on Sunday", "a shop's Saturday"],
)
def test_the_weekend_is_found_wherever_it_lies(seed, hours_ahead, working_days, outage):
    service = Service(seed, days=23)
    local = service.t + hours_ahead * HOUR
    working = (local % WEEK < working_days * DAY) & (abs(local % DAY / HOUR - 13) < 5)
    outcome = service.judge(service.rate((200 + 4800 * working) * service.times(0.1, outage, HOUR)))
    assert outage < outcome.only_alert().start < outage + 25 * MINUTE


def test_a_noisy_night_does_not_hide_errors_at_noon(service):
    requests = service.rng.poisson(2 + 400.0 * service.working)
    errors = service.rng.binomial(requests, 0.005 * service.times(20, length=30 * MINUTE))
    with np.errstate(invalid="ignore"):
        ratio = np.convolve(errors, np.ones(5)) / np.convolve(requests, np.ones(5))
    assert NOON < service.judge(ratio[: len(errors)]).only_alert().start < NOON + 25 * MINUTE


def test_a_fresh_replica_and_an_old_one_raise_the_same_alerts(seed):
    service, now = Service(seed, days=44), 40 * DAY + 9 * HOUR
    factor = service.times(0.5, now - HOUR, 4 * HOUR) * service.times(2, now + 2 * DAY, HOUR)
    values = service.rate((200 + 4800.0 * service.working + 2000 * service.daily) * factor)
    old, fresh = service.judge(values), service.judge(values, since=now - LEARNED)
    assert old.fired(now - HOUR) == fresh.fired(now - HOUR) == ["warning", "warning"]
    np.testing.assert_array_equal(old.flags(now, 3 * DAY), fresh.flags(now, 3 * DAY))


@pytest.mark.parametrize(
    "settings", [{}, {"tolerance": 3.0}, {"min_deviation": Deviation.parse(5)}]
)
def test_no_band_goes_below_zero_unless_the_series_has(service, settings):
    errors = service.rate(0.02 + 5 * service.during(NOON, HOUR))
    assert np.nanmin(service.judge(errors, **settings).verdicts.lower) == 0
    assert np.nanmin(service.judge(errors - 0.001, **settings).verdicts.lower) < -0.001


@pytest.mark.parametrize("step", [1, 15, 60])
@pytest.mark.parametrize("age", [200, 1795])
def test_a_young_series_does_not_take_the_start_of_a_fault_for_a_precedent(step, age):
    values = np.random.default_rng(0).normal(100, 3, age + 200)
    values[age:] *= 100
    verdicts = detectors.create("auto", step=step).update(step * np.arange(len(values)), values)
    assert (verdicts.score[age + 1 :] > 3).all()


@pytest.mark.parametrize("step", [1, 15, 60])
@pytest.mark.parametrize("factor", [0.5, 2])
def test_a_step_in_the_second_hour_is_held(seed, step, factor):
    t = np.arange(0, 3 * HOUR, step)
    values = np.random.default_rng(seed).normal(100, 3, len(t))
    values[t >= 1.5 * HOUR] *= factor
    flags = detectors.create("auto", step=step).update(t, values).flag
    assert flags[t >= 1.7 * HOUR].all()
    assert not flags[t < 1.5 * HOUR].any()


def test_on_the_second_day_a_fall_to_the_nights_level_alerts(seed):
    service, start = Service(seed, days=2), DAY + 14 * HOUR
    outcome = service.judge(service.traffic(service.times(0.5, start, HOUR)))
    assert start < outcome.only_alert(since=0).start < start + 25 * MINUTE


@pytest.mark.parametrize("day", [1, 2, 5, 6], ids=["Tuesday", "Wednesday", "Saturday", "Sunday"])
def test_noisy_traffic_that_halves_in_its_first_week_alerts(seed, day):
    service, start = Service(seed, days=day + 1), day * DAY + 14 * HOUR
    noise = service.rng.lognormal(0, 0.15, len(service.t))
    outcome = service.judge(service.traffic(noise * service.times(0.5, start, HOUR)))
    assert start < outcome.only_alert(since=0).start < start + 25 * MINUTE


def test_an_outage_on_the_first_day_does_not_hide_a_fault_on_the_second(seed):
    service = Service(seed, days=2)
    factor = service.times(0, 14 * HOUR, HOUR) * service.times(0.5, DAY + 17 * HOUR, HOUR)
    assert service.judge(service.traffic(factor)).fired(since=0) == ["critical", "warning"]


@pytest.mark.parametrize("minutes", [1, 5, 10, 15, 30, 60])
def test_the_first_weeks_mornings_and_evenings_are_no_steps(minutes):
    for seed in range(12):
        service = Service(seed, days=8)
        t, values = service.t[::minutes], service.traffic()[::minutes]
        verdicts = detectors.create("auto", step=minutes * MINUTE).update(MONDAY + t, values)
        assert not {"level shift", "unusual for this time"} & set(verdicts.reason[verdicts.flag])


def test_a_step_that_came_at_this_hour_yesterday_is_no_fault_on_the_second_day(seed):
    service = Service(seed, days=3)
    busy = (service.hour >= 9) & (service.hour < 18)
    assert service.judge(service.cpu(busy)).fired(since=DAY) == []


def test_a_job_that_ends_on_the_first_day_is_no_fault(seed):
    service, start = Service(seed, days=1), 40 * MINUTE
    outcome = service.judge(service.cpu(service.during(start, 3 * HOUR)))
    assert outcome.fired(since=start + 3 * HOUR) == []


def test_a_fault_that_sets_a_record_is_flagged_from_its_first_sample(service):
    start = 16 * DAY + 3 * HOUR
    values = 100 * (service.daily + 0.2) * service.rng.normal(1, 0.03, len(service.t))
    assert service.judge(values * service.times(0.5, start, HOUR)).flags(start, HOUR).all()


@pytest.mark.parametrize("factor", [0.2, 2])
def test_the_flag_has_no_gap_where_a_spike_turns_into_a_fault(service, factor):
    flags = service.judge(service.traffic(service.times(factor))).flags(NOON, HOUR)
    assert flags[flags.argmax() :].all()
