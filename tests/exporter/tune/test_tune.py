"""`tune` as a user runs it, checked by what `backtest` then says."""

from pathlib import Path

import numpy as np
import pytest

from detectors.methods.mdws import MdwsDetector
from tests.exporter.backtest.support import run
from tests.exporter.tune.support import DAY, RANGE, STEP, alerts_by_backtest, bumpy, tune, written
from tests.support.rig import NOW
from tests.support.scripted import between


def test_small_bumps_are_tuned_away_and_large_faults_still_alert(configure, fixed_band):
    before = configure(busy=[bumpy(*[112] * 9, 300), bumpy(112, 88, seed=1)])
    assert alerts_by_backtest() == 12
    result = tune()
    assert (result.code, result.messages, Path("config.toml").read_text()) == (0, [], before)
    assert result.out.startswith(
        "busy: 12 alerts from 2 series in 7d, or 10 with those that began together as one, "
        "is 10.00 a week, over"
    )
    assert "Tuned, it drops 11 past alerts (0 critical)" in result.out
    assert [row[-1] for row in result.table("Past alerts")].count('{n="1"}') == 2
    assert 'The most came from {n="0"} (10), {n="1"} (2).' in result.out
    assert ["Alerts", "a", "week", "10.00", "1.00"] in result.table("Policy")
    for *_, laid, now, _, tuned, _ in result.table("Faults"):
        assert int(laid) == int(now) == int(tuned) > 0

    assert tune("--write").out.endswith("Wrote the policy of 1 query to config.toml.\n")
    assert Path("config.toml").read_text().startswith(before)
    assert alerts_by_backtest() == 1
    assert "within the budget" in tune().out


def test_what_is_given_up_is_shown(configure, fixed_band):
    configure(busy=[bumpy(*[135] * 9)])
    faults = {" ".join(row[:-5]): row[-5:] for row in tune().table("Faults")}
    laid, now, _, tuned, _ = faults["It rises by a quarter"]
    assert (now, tuned) == (laid, "0")
    laid, now, _, tuned, _ = faults["It falls to zero"]
    assert now == tuned == laid


def test_a_quiet_query_is_left_as_it_is(configure, fixed_band):
    before = configure("tolerance = 1.5\n", quiet=[bumpy(300)])
    assert "within the budget of 1. It stays as it is." in tune("--write").out
    assert Path("config.toml").read_text() == before


def test_neither_key_is_lowered_and_a_share_stays_a_share(configure, fixed_band):
    configure('tolerance = 1.15\nmin_deviation = "7%"\n', busy=[bumpy(*[122] * 9)])
    tune("--write")
    query = written()["busy"]
    assert query["tolerance"] >= 1.15 and float(query["min_deviation"].removesuffix("%")) >= 7
    assert alerts_by_backtest() <= 1


def test_a_budget_that_only_silence_meets_is_not_written(configure, fixed_band):
    outages = bumpy(*[0] * 9)
    before = configure('direction = "down"\n', flapping=[outages])
    result = tune("--write")
    assert "could be met only by silence" in result.out
    assert (result.code, Path("config.toml").read_text()) == (0, before)
    assert "within the budget" in tune("--alerts-per-week", 9).out


def test_faults_that_take_a_percentage_past_100_do_not_hide_silence(configure, monkeypatch):
    def judge_rows(self, rows, start, stop):
        rows = rows[start:stop]
        rows["expected"], rows["score"] = 10, np.abs(rows["value"] - 10) / 5

    monkeypatch.setattr(MdwsDetector, "judge_rows", judge_rows)
    bursts = bumpy(*[190] * 14)
    configure(cpu=[lambda time: bursts(time) - 90])
    assert "could be met only by silence" in tune().out


def test_peers_is_drilled_one_member_at_a_time(configure):
    members = [bumpy(*[170] * 9), *(bumpy(seed=seed) for seed in range(1, 6))]
    configure('detectors = ["peers"]\n', pods=members)
    *_, laid, now, _, _, _ = tune().table("Faults")[0]
    assert int(now) == int(laid) > 0


@pytest.mark.parametrize(("days", "doubt"), [(3, "under a week"), (9, "still learning")])
def test_a_short_history_gets_a_warning(configure, fixed_band, days, doubt):
    configure(young=[between(NOW - days * DAY, NOW, bumpy(*[112] * 5))])
    (message,) = tune("--since", "14d").messages
    assert message.startswith("warning: young: ") and doubt in message


def test_a_series_that_is_too_young_is_no_failure(configure):
    configure(new=[between(NOW - 3 * STEP, NOW, bumpy())])
    result = tune()
    assert (result.code, result.messages) == (0, [])
    assert result.out.startswith("new: no series is old enough")


def test_alerts_from_a_detector_that_was_still_learning_do_not_count(configure, fixed_band):
    first_days = bumpy(*[100] * 15, *[120] * 3)
    configure(young=[between(NOW - 9 * DAY, NOW, first_days)])
    result = tune("--since", "14d")
    assert "within the budget" in result.out and "Not counted: 3 alerts" in result.out


def test_a_query_is_tuned_in_the_file_that_holds_it(configure, fixed_band):
    head, query = configure(busy=[bumpy(*[112] * 9)]).split("# About")
    Path("config.toml").write_text(main := f'include = ["teams/*.toml"]\n{head}')
    Path("teams").mkdir()
    Path("teams/shop.toml").write_text(f"# About{query}")
    assert tune("--write").out.endswith("teams/shop.toml.\n")
    assert (Path("config.toml").read_text(), alerts_by_backtest()) == (main, 0)


def test_a_query_that_fails_costs_no_other(configure, fixed_band):
    configure(empty=[], busy=[bumpy(*[112] * 9)])
    result = tune("--write")
    assert result.messages == ["error: empty: the query has no samples in this range"]
    assert result.code == 1
    assert [len(query) > 2 for query in written().values()] == [False, True]


def test_history_is_fetched_once_as_a_backtest_fetches_it(configure, source):
    configure(busy=[bumpy(*[112] * 9)])
    run(*RANGE)
    by_backtest = [request.times for request in source.requests]
    source.requests.clear()
    tune()
    assert [request.times for request in source.requests] == by_backtest


@pytest.mark.parametrize("detectors", ['["wide"]', '["wide", "fnws"]', '["mdws", "distance"]'])
def test_it_counts_the_alerts_that_a_backtest_counts(configure, detectors):
    random = np.random.default_rng(0)
    signals = [bumpy(*random.choice([90, 110, 300, np.nan], 12), seed=n) for n in range(7)]
    configure(f'detectors = {detectors}\nhold = "12m"\n', busy=signals)
    totals = run(*RANGE).table("Alert totals")
    counted = sum(int(row[1]) for row in totals)
    assert counted and tune().out.startswith(f"busy: {counted} alerts")


@pytest.mark.parametrize("budget", ["-1", "nan", "inf", "few"])
def test_a_budget_is_a_number(configure, budget):
    configure(busy=[])
    result = tune("--alerts-per-week", budget)
    assert (result.code, "is not a number of at least 0" in result.err) == (2, True)
