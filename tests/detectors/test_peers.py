"""`peers` through the Python API."""

import re
from pathlib import Path

import numpy as np
import pytest

import detectors
from benchmarks.peers import rollouts
from detectors import SettingError
from detectors.verdicts import FIELDS

START, HOUR, DAY = 1_700_006_400, 60, 1440
"""Lengths here are minutes."""


def judge(values, step=60.0, **parameters):
    times = START + step * np.arange(values.shape[1])
    group = detectors.create_group("peers", step, **parameters)
    return list(group.update(times, dict(enumerate(values))).values())


def flags_of(values, **options):
    return np.array([each.flag for each in judge(values, **options)])


def alike(members=5, minutes=6 * HOUR, level=20.0, seed=0):
    return level * np.random.default_rng(seed).lognormal(0, 0.04, (members, minutes))


def spells(flags):
    """The member, first minute and last minute of each run of flags."""
    edges = np.diff(np.pad(flags.astype(int), ((0, 0), (1, 1))))
    pairs = zip(np.argwhere(edges == 1).tolist(), np.argwhere(edges == -1).tolist(), strict=True)
    return [(member, first, stop - 1) for (member, first), (_, stop) in pairs]


def windowed(counts):
    return np.array([np.convolve(row, np.ones(5))[: len(row)] for row in counts])


def errors(members, per_minute):
    return windowed(np.random.default_rng(1).poisson(per_minute, (members, DAY)))


KINDS = {
    "latency": (lambda n: alike(n, DAY, 0.004), lambda v: 3 * v),
    "requests": (lambda n: errors(n, 200), lambda v: v / 2),
    "rare errors": (lambda n: errors(n, 0.02), lambda v: v + 30),
    "error ratio": (lambda n: errors(n, 0.3) / 3000, lambda v: v + 0.1),
    "success ratio": (lambda n: 1 - errors(n, 0.3) / 3000, lambda v: v - 0.05),
    "success in percent": (lambda n: 100 - errors(n, 3) / 30, lambda v: v - 10),
    "up": (lambda n: np.ones((n, DAY)), lambda v: 0 * v),
    "around zero": (lambda n: alike(n, DAY) - 20, lambda v: v - 15),
}


@pytest.mark.parametrize("members", [3, 4, 300])
@pytest.mark.parametrize("kind", KINDS)
def test_a_fault_is_flagged_while_it_lasts_and_nothing_else_for_long(kind, members):
    make, spoil = KINDS[kind]
    values = make(members)
    values[1, 600:900] = spoil(values[1, 600:900])
    found = spells(flags_of(values))  # It takes half an hour to learn the size of a rare error.
    ((member, first, last),) = [s for s in found if s[1] > 30 and s[2] - s[1] >= 8]
    assert member == 1 and 600 <= first <= 603 and 899 <= last <= 905


@pytest.mark.parametrize("kind", ["rare errors", "error ratio", "around zero"])
def test_the_band_goes_below_zero_only_where_values_do(kind):
    make, spoil = KINDS[kind]
    values = make(5)
    values[1, 600:900] = spoil(values[1, 600:900])
    lowest = np.nanmin([each.lower for each in judge(values)])
    assert (lowest < 0) == (values.min() < 0)


def test_the_verdict_has_a_band_a_reason_and_a_score_that_says_how_bad():
    values = alike()
    values[0, 100:130] *= 2
    values[1, 200:230] *= 5
    doubled, fivefold, *_ = judge(values)
    assert 1 < doubled.score[120] < 3 < fivefold.score[220]
    assert fivefold.reason[220] == "unlike its peers"
    assert fivefold.expected[220] == pytest.approx(20, rel=0.1)
    assert fivefold.upper[220] == pytest.approx(1.4 * fivefold.expected[220])


@pytest.mark.parametrize("step", [15, 60])
def test_a_newcomer_is_scored_after_the_grace_and_its_spike_is_forgiven(step):
    per_minute = 60 // step
    values = alike(4, 60 * per_minute)
    values[0, : 20 * per_minute] = np.nan
    values[0, 20 * per_minute : 23 * per_minute] *= 10
    newcomer = judge(values, step)[0]
    assert np.flatnonzero(~np.isnan(newcomer.score))[0] == 23 * per_minute
    assert not newcomer.flag.any()


def test_a_group_with_no_history_flags_the_odd_one_and_accepts_it_after_two_hours():
    values = alike(3)
    values[2] *= 3
    assert spells(flags_of(values)) == [(2, 4, 123)]


def test_a_canary_that_joins_a_pair_is_held_like_any_newcomer():
    values = alike(3)
    values[2, :30] = np.nan
    values[2] *= 3
    assert spells(flags_of(values)) == [(2, 34, 359)]


def test_a_fault_is_held_until_accept_after():
    values = alike(minutes=2 * DAY)
    values[0, 100:] *= 2
    assert spells(flags_of(values)) == [(0, 103, 102 + DAY)]
    assert spells(flags_of(values, accept_after="3h")) == [(0, 103, 102 + 3 * HOUR)]


def test_a_bad_release_stays_flagged_as_it_becomes_the_majority():
    values = alike(5, 90)
    for pod in range(3):
        values[pod, : 20 + 10 * pod] = np.nan
        values[pod] *= 3
    assert flags_of(values)[:, 50:].mean(axis=1).tolist() == [1, 1, 1, 0, 0]


def test_larger_machines_are_no_outliers_yet_their_faults_are_seen():
    daily = 1 + 0.7 * np.sin(2 * np.pi * np.arange(2 * DAY) / DAY)
    values = alike(8, 2 * DAY) * daily * np.array([[1], [1], [1], [1], [1], [2], [2], [4]])
    values[7, DAY + 300 : DAY + 330] /= 2
    found = [spell for spell in spells(flags_of(values)) if spell[2] > 3 * HOUR]
    assert found in ([(7, DAY + 303, DAY + 329)], [(7, DAY + 303, DAY + 330)])


def test_leadership_passes_to_another_member_but_a_second_leader_is_flagged():
    values = alike(5, 12 * HOUR)
    values[0, :300] *= 4
    values[1, 300:] *= 4
    values[2, 600:630] *= 4
    assert [s for s in spells(flags_of(values)) if s[2] > 3 * HOUR] == [
        (0, 303, 303),  # For the one step before its successor is known.
        (2, 603, 630),
    ]


def test_a_leader_that_sinks_with_no_successor_is_flagged():
    values = alike()
    values[0, :300] *= 4
    assert spells(flags_of(values))[-1] == (0, 303, 359)


def test_when_all_move_together_none_is_flagged():
    moves = np.repeat([1, 10, 1, 0, 1, 0.1], HOUR)
    assert not flags_of(alike() * moves).any()


def test_sawtooth_memory_is_learned_as_a_habit():
    values = 100 + 100 * ((np.arange(DAY) + np.array([[0], [8], [30]])) % 47) / 47
    flags = flags_of(values)
    assert flags[:, :HOUR].any()
    assert not flags[:, 4 * HOUR :].any()


def test_gaps_neither_interrupt_a_flag_nor_raise_one():
    values = alike(3)
    values[0, 100:] *= 3
    values[1, ::4] = values[2, ::7] = np.nan
    assert spells(flags_of(values)) == [(0, 103, 359)]


def test_fewer_than_three_get_no_score_until_a_third_joins():
    values = alike(3, 60)
    values[2, :30] = values[2, 50:] = np.nan
    scored = np.flatnonzero(~np.isnan(judge(values)[0].score))
    assert (scored[0], scored[-1]) == (30, 52)


@pytest.mark.parametrize("seed", range(5))
def test_any_numbers_give_sound_verdicts_however_they_are_split_into_calls(seed):
    random = np.random.default_rng(seed)
    odd = [0, 1, -1, 100, 1e-320, 1e-30, 1e30, 1.7e308, -1.7e308, np.nan, np.inf]
    values = alike(5, 600, seed=seed)
    for _ in range(40):
        start, members = random.integers(600), random.random(5) < 0.4
        values[members, start : start + random.integers(1, 30)] = random.choice(odd)
    whole = judge(values, accept_after="15m")
    group, times = detectors.create_group(accept_after="15m"), START + 60.0 * np.arange(600)
    cuts = np.split(np.arange(600), np.sort(random.integers(600, size=30)))
    parts = [group.update(times[cut], dict(enumerate(values[:, cut]))) for cut in cuts]
    for member, verdicts in enumerate(whole):
        for field in FIELDS:
            joined = np.concatenate([getattr(part[member], field) for part in parts])
            np.testing.assert_array_equal(joined, getattr(verdicts, field))
        scored = ~np.isnan(verdicts.score)
        assert scored.mean() > 0.5
        assert ((verdicts.score[scored] >= 0) & (verdicts.score[scored] <= 100)).all()
        assert np.isfinite([verdicts.lower[scored], verdicts.upper[scored]]).all()
        outside = (verdicts.value < verdicts.lower) | (verdicts.value > verdicts.upper)
        np.testing.assert_array_equal(outside, verdicts.flag)


def test_a_time_that_is_not_new_changes_nothing():
    group, values = detectors.create_group(), dict(enumerate(alike(3, 10)))
    assert not np.isnan(group.update(60 * np.arange(10), values)[0].score[-1])
    assert np.isnan(group.update(60 * np.arange(10), values)[0].score).all()


@pytest.mark.parametrize("window", rollouts.WINDOWS)
@pytest.mark.parametrize("metric", ["latency", "error ratio", "success ratio"])
def test_simulated_rollouts(metric, window):
    in_time, in_the_end, _ = rollouts.canaries_caught(metric, window, range(500, 600))
    assert in_time >= 0.95 and in_the_end >= 0.98
    assert rollouts.healthy_flagged(metric, window, range(500, 600)) < 0.05


def test_the_functions_for_one_series_leave_peers_out():
    assert "peers" not in detectors.names()
    with pytest.raises(SettingError, match="use create_group"):
        detectors.create("peers")
    with pytest.raises(SettingError, match="use create_group"):
        detectors.offline("peers", [0, 60], [1, 2])
    with pytest.raises(SettingError, match="unknown group detector 'auto'"):
        detectors.create_group("auto")


def test_the_manuals_example_passes():
    manual = (Path(__file__).parents[2] / "docs" / "peers.md").read_text(encoding="utf-8")
    (example,) = re.findall(r"```python\n(.*?)```", manual, re.DOTALL)
    exec(example, {})


@pytest.mark.parametrize("cycle", [[0, 5], [0, 0, 5, 5], [0, 0, 0, 1, 3, 5]])
def test_a_pod_that_crash_loops_from_birth_is_flagged_until_it_settles(cycle):
    values = alike()
    values[0, :HOUR] = np.nan
    values[0, HOUR : 3 * HOUR] *= np.resize(cycle, 2 * HOUR)
    verdicts = judge(values)
    ((member, first, last),) = spells(np.array([each.flag for each in verdicts]))
    assert member == 0
    assert first <= HOUR + 2 * max(len(cycle), 3)
    assert 3 * HOUR - 1 <= last <= 3 * HOUR + 8
    assert set(verdicts[0].reason[2 * HOUR : 3 * HOUR]) == {"flapping"}
