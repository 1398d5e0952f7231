import doctest

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from exporter.alerting import simulation
from exporter.alerting.simulation import Conditions, alerts, merge, widespread
from exporter.config.schema import Query
from exporter.config.values import Subject

QUERY = Query(name="q", expr="q")


def minutes(*stretches):
    """Timestamps and scores, from pairs of a score and how many minutes it lasts."""
    scores = np.concatenate([np.full(length, score, float) for score, length in stretches])
    return 60.0 * np.arange(len(scores)), scores


def test_the_example_runs():
    assert doctest.testmod(simulation) == (0, 4)


@pytest.mark.parametrize(
    ("stretches", "expected"),
    [
        ([(0.5, 30)], "inactive"),
        ([(np.nan, 30)], "inactive"),
        ([(2, 10)], "pending"),
        ([(2, 11)], "firing"),
        ([(8, 6)], "pending"),
        ([(8, 7)], "critical"),
        ([(8, 6), (0.5, 2)], "inactive"),
        ([(8, 7), (0.5, 5)], "critical"),
        ([(8, 7), (0.5, 6)], "inactive"),
        ([(8, 7), (2, 6)], "firing"),
        ([(2, 8), (8, 1)], "pending"),
        ([(2, 8), (8, 2)], "critical"),
        ([(8, 2), (0.5, 3), (8, 2)], "pending"),
    ],
)
def test_state(stretches, expected):
    assert Conditions(QUERY).add(*minutes(*stretches)).state() == expected


def test_a_series_with_no_samples_is_inactive():
    assert Conditions(QUERY).add(np.zeros(0), np.zeros(0)).state() == "inactive"


def test_a_long_severe_episode_counts_once():
    found = alerts(*minutes((2, 12), (8, 20), (0.5, 20), (2, 15)), QUERY)
    assert len(found) == 3
    assert [(a.severity, a.start / 60, a.end / 60, a.open) for a in merge(found)] == [
        ("critical", 10, 38, False),
        ("warning", 62, 66, True),
    ]


@pytest.mark.parametrize(("anomalous", "normal", "fired"), [(5, 15, 1), (5, 16, 0), (4, 1, 0)])
def test_widespread_needs_five_series_and_a_quarter(anomalous, normal, fired):
    scores = [2] * anomalous + [0.5] * normal
    members = [Conditions(QUERY).add(*minutes((score, 8), (0.5, 20))) for score in scores]
    assert len(widespread(members, 1620)) == fired


@settings(derandomize=True, deadline=None, max_examples=50)
@given(st.integers(0, 10_000), st.integers(1, 20))
def test_the_size_of_the_stretches_makes_no_difference(seed, size):
    random = np.random.default_rng(seed)
    timestamps = 60.0 * np.cumsum(random.choice([1, 2, 7], 200, p=[0.9, 0.07, 0.03]))
    scores = np.repeat(random.choice([np.nan, 0.5, 2, 8], 40), 5)
    query = Query(name="q", expr="q", subject=Subject("shop"))
    whole, pieces = Conditions(query).add(timestamps, scores), Conditions(query)
    for start in range(0, 200, size):
        pieces.add(timestamps[start : start + size], scores[start : start + size])
    for spans in ("scored", "in_episode", "anomalous", "severe"):
        assert getattr(pieces, spans) == getattr(whole, spans)
    assert {key: spans for key, spans in pieces.evidence.items() if spans} == whole.evidence
