"""What each kind of event does to the verdicts."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from detectors.parameters import METHODS
from tests.exporter.events.stories import DAY, HOUR, event, tell, traffic

NOON = 9 * DAY + 12 * HOUR
NAN = np.nan


def lasting(told, job="a"):
    return [(start, end) for start, end in told.spans(job) if end - start >= 10]


def test_maintenance_is_not_flagged_or_learned_and_touches_no_other_series():
    nights = [(NOON + day * DAY, NOON + day * DAY + 90) for day in range(-7, 1)]
    series = {job: traffic(*((*night, 0.3) for night in nights)) for job in "ab"}
    planned = [event("maintenance", *night) for night in nights[:-1]]
    plain, told = tell(series), tell(series, *planned)
    assert lasting(plain)[-1][0] < NOON - DAY  # It has become a habit.
    assert [start for start, _ in lasting(told)] == [NOON]
    assert np.isnan(told.scores["a"][slice(*nights[0])]).all()
    np.testing.assert_array_equal(told.scores["b"], plain.scores["b"])


def test_maintenance_ends_an_open_episode_however_long_the_hold():
    series = {"a": traffic((NOON, NOON + HOUR, 3))}
    told = tell(series, event("maintenance", NOON + 20, NOON + 30), hold="1h")
    assert told.spans()[-2:] == [(NOON, NOON + 19), (NOON + 30, NOON + HOUR - 1)]


@pytest.mark.parametrize("length", [2 * HOUR, 2 * DAY])
@pytest.mark.parametrize("piece", [500, 12 * DAY])
def test_a_series_is_missing_only_once_its_maintenance_is_over(length, piece):
    end = NOON + length
    series = {"a": traffic((NOON, end + 30, NAN), (end + 40, end + 80, 0)), "b": traffic()}
    told = tell(series, event("maintenance", NOON, end), cuts=range(0, 12 * DAY, piece))
    assert told.spans(missing=True) == [(end, end + 29)]
    assert told.scores["a"][end + 50] > 3  # And nothing was forgotten.


def test_on_a_holiday_only_an_outage_is_flagged_and_the_next_day_is_ordinary():
    day = 9 * DAY, 10 * DAY
    series = {"a": traffic((*day, 0.5), (NOON, NOON + 30, 0), (NOON + DAY, NOON + DAY + 40, 0.5))}
    told = tell(series, event("special", *day))
    assert lasting(tell(series))[0][0] == day[0]
    assert lasting(told) == [(NOON, NOON + 29), (NOON + DAY, NOON + DAY + 39)]
    assert told.scores["a"][NOON : NOON + 30].min() > 3


def test_what_is_critical_on_a_holiday_is_for_the_query_to_say():
    series, holiday = {"a": traffic((NOON, NOON + HOUR, 0.5))}, event("special", 9 * DAY, 10 * DAY)
    assert not lasting(tell(series, holiday))
    assert lasting(tell(series, holiday, critical_deviation="30%")) == [(NOON, NOON + HOUR - 1)]


def test_incidents_are_flagged_and_set_no_precedent():
    times = [(NOON + day * DAY, NOON + day * DAY + HOUR) for day in range(-4, 1)]
    series = {"a": traffic(*((*each, 2) for each in times))}
    told = tell(series, *(event("incident", *each) for each in times[:-1]))
    assert len(lasting(tell(series))) < len(times)
    assert lasting(told) == [(start, end - 1) for start, end in times]


@pytest.mark.parametrize("method", METHODS)
def test_no_method_learns_from_an_incident(method):
    span, minutes = (450, 470), 520
    keys = {"detector": {"type": method}}
    calm = tell({"a": traffic(minutes=minutes)}, event("incident", *span), **keys)
    wild = tell({"a": traffic((*span, 9), minutes=minutes)}, event("incident", *span), **keys)
    np.testing.assert_array_equal(calm.scores["a"][span[1] :], wild.scores["a"][span[1] :])


@pytest.mark.parametrize("factor", [0.4, 2, 10])
@pytest.mark.parametrize("wait", [-5, 0, 2, 45])
def test_an_accepted_level_is_normal_and_an_outage_after_it_pages(factor, wait):
    outage = NOON + 2 * HOUR, NOON + 2 * HOUR + 30
    series = {"a": traffic((NOON, 12 * DAY, factor), (*outage, 0))}
    told = tell(series, event("accept", NOON + wait))
    *earlier, last = [span for span in told.spans() if span[1] >= NOON]
    assert earlier == ([(NOON, NOON + wait - 1)] if wait > 0 else [])
    assert last == (outage[0], outage[1] - 1)
    assert told.scores["a"][outage[0] + 5] > 3


def test_a_change_that_turns_into_an_outage_is_not_accepted_but_a_known_one_is():
    series = {"a": traffic((NOON, 12 * DAY, 0))}
    assert tell(series, event("accept", NOON)).scores["a"][NOON + HOUR] > 3
    assert lasting(tell(series, event("accept", NOON + 20))) == [(NOON, NOON + 19)]


@pytest.mark.parametrize("missing", ["auto", "flag"])
def test_a_missing_series_that_is_accepted_has_left(missing):
    series = {"a": traffic((NOON, 12 * DAY, NAN)), "b": traffic()}
    told = tell(series, event("accept", NOON + HOUR), missing=missing, cuts=range(0, 12 * DAY, 500))
    assert told.spans(missing=True) == [(NOON, NOON + HOUR - 1)]


def test_a_method_that_cannot_accept_a_level_starts_afresh():
    series = {"a": traffic((1000, 1500, 3), (1400, 1401, 3), minutes=1500, swing=0)}
    detector = {"type": "mdws", "centered": False, "fence": 10}
    told = tell(series, event("accept", 1010), detector=detector)
    assert told.spans() == [(1000, 1009), (1400, 1400)]


def fleet(*changes, minutes=4 * DAY):
    others = {job: traffic(minutes=minutes, seed=ord(job)) for job in "bcde"}
    return {"a": traffic(*changes, minutes=minutes)} | others


def test_a_member_is_accepted_among_its_peers():
    series = fleet((DAY, 4 * DAY, 3), (DAY + 300, DAY + 400, 0.2))
    told = tell(series, event("accept", DAY + 60), detector={"type": "peers"})
    (_, accepted), (start, _) = told.spans()
    assert accepted == DAY + 59
    assert 300 < start - DAY < 320


@pytest.mark.parametrize("kind", ["maintenance", "special"])
def test_peers_remember_their_places_over_a_long_event(kind):
    series = fleet((3 * DAY, 3 * DAY + 200, 4))
    told = tell(series, event(kind, DAY, 3 * DAY, match="{}"), detector={"type": "peers"})
    assert lasting(told)[0][1] >= 3 * DAY + 199


@pytest.mark.parametrize(
    ("when", "off", "on"), [("working", 0, 1), ("x == bool 1", 0, 1), ("up == 0", NAN, 0)]
)
def test_a_condition_mutes_the_series_that_share_its_labels(when, off, on):
    series = {job: traffic((NOON, NOON + HOUR, 3)) for job in "ab"}
    holds = np.full(12 * DAY, off, float)
    holds[NOON : NOON + 30] = on
    rollout = {"name": "rollout", "kind": "maintenance", "when": when}
    told = tell(series, rollout, conditions={when: {"a": holds}})
    assert lasting(told) == [(NOON + 30, NOON + HOUR - 1)]
    assert lasting(told, "b") == [(NOON, NOON + HOUR - 1)]


MINUTE = st.integers(240, 330)
KINDS = st.sampled_from(["maintenance", "special", "incident", "accept"])


@settings(max_examples=12, deadline=None, derandomize=True)
@given(
    events=st.lists(st.tuples(KINDS, st.floats(240, 330), st.floats(0.1, 60)), max_size=4),
    condition=st.tuples(KINDS, MINUTE, MINUTE),
    changes=st.lists(st.tuples(MINUTE, MINUTE, st.sampled_from([0, 3, NAN])), max_size=3),
    method=st.sampled_from(["auto", "mdws", "peers"]),
)
def test_polling_step_by_step_gives_the_verdicts_of_a_replay(events, condition, changes, method):
    series, holds = fleet(*changes, minutes=360), np.full(360, NAN)
    holds[condition[1] : condition[2]] = 1
    tables = [event(kind, at, None if kind == "accept" else at + span) for kind, at, span in events]
    tables.append({"name": "c", "kind": condition[0], "when": "c"})
    keys = {"conditions": {"c": {"a": holds}}, "detector": {"type": method}}
    replayed = tell(series, *tables, **keys)
    polled = tell(series, *tables, cuts=range(235, 360), **keys)
    np.testing.assert_array_equal(polled.scores["a"], replayed.scores["a"])
    assert polled.spans() == replayed.spans()
    assert polled.spans(missing=True) == replayed.spans(missing=True)
