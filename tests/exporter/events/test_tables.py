"""The [[events]] tables, and the times that each kind of schedule gives."""

import math
from datetime import datetime

import pytest

from detectors.settings import SettingError
from exporter.config.loading import Loader
from exporter.event_text import NewEvent, match_series
from exporter.events.occurrences import scheduled

QUERIES = '[[queries]]\nname = "a"\nexpr = "up"\n[[queries]]\nname = "b"\nexpr = "up"\n'
HEAD = '[[events]]\nname = "work"\nkind = "maintenance"\n'
START = "start = 2026-03-02T22:00:00Z\n"


def at(text):
    return datetime.fromisoformat(text + "Z").timestamp()


def load(text):
    return Loader().load((QUERIES + text).encode())


def times(keys, start="2026-01-01T00:00", end="2026-12-31T00:00"):
    found = scheduled(load(HEAD + keys).events, at(start), at(end))
    return [(each.start, each.end) for each in found]


@pytest.mark.parametrize(
    "keys",
    [
        START + "end = 2026-03-03T02:00:00Z",
        'start = "2026-03-02 22:00z"\nend = "2026-03-03T03:00:00+01:00"',
        'start = 2026-03-02T23:00:00\nend = 2026-03-03T03:00:00\ntimezone = "Europe/Berlin"',
    ],
)
def test_times_are_read_however_they_are_spelled(keys):
    assert times(keys) == [(at("2026-03-02T22:00"), at("2026-03-03T02:00"))]


def test_a_date_stands_for_the_whole_day_and_no_end_for_ever():
    day = at("2026-03-02T00:00"), at("2026-03-03T00:00")
    assert times("start = 2026-03-02\nend = 2026-03-02") == [day]
    assert times(START) == [(at("2026-03-02T22:00"), math.inf)]


def test_holidays_are_those_of_the_region_in_its_own_time():
    week = "2026-01-03T00:00", "2026-01-10T00:00"
    epiphany = at("2026-01-05T23:00"), at("2026-01-06T23:00")
    assert times('holidays = "de-by"', *week) == [epiphany]
    assert times('holidays = "DE"', *week) == []


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("", "has no times; give start, calendar, holidays or when"),
        (START + 'when = "up"', "give start or when, not both"),
        ('holidays = "DE"\nend = 2026-01-01', "end: goes with start, not with holidays"),
        (START + "end = 2026-03-02T21:00:00Z", "end: must be later than start"),
        ("start = 2026-03-02T22:00:00", "start: has no time zone; end it with Z for UTC"),
        ('start = "03/02/2026"', "start: expected a time such as 2026-03-02T22:00:00Z"),
        (START + 'timezone = "Berlin"', "timezone: 'Berlin' is not a zone such as"),
        ('holidays = "Germany"', "holidays: 'Germany' is not a known ISO 3166 code"),
        ('holidays = "DE-BAY"', "holidays: unknown region 'BAY'; choose from BB, BE"),
        ('calendar = "absent.ics"', "calendar: 'absent.ics': cannot be read: No such file"),
        ('calendar = "https://example.com/a.ics"', "download the calendar to a file"),
        (START + 'match = "payments"', "match: expected label matchers"),
        (START + "match = 'up{job=\"a\"}'", 'own name is the label metric="up"'),
        (START + "match = '{job=~\"(\"}'", "match: expected label matchers"),
    ],
)
def test_a_mistake_is_named(keys, message):
    with pytest.raises(SettingError) as caught:
        load(HEAD + keys)
    assert str(caught.value).startswith("event 'work': ")
    assert message in str(caught.value)


def test_an_accepted_change_has_no_end():
    with pytest.raises(SettingError, match="accepted for good"):
        load(HEAD.replace("maintenance", "accept") + START + "end = 2027-01-01")


@pytest.mark.parametrize(
    "match", ['query="b", job!="x"', 'anomaly_score{query=~"b|c", detector="auto", job=~"a.*"}']
)
def test_an_event_goes_only_to_the_queries_and_series_that_it_matches(match):
    a, b = load(f"{HEAD}{START}match = '{match}'").queries
    assert not a.events
    assert b.events[0].selects({"job": "api"})
    assert not b.events[0].selects({"job": "x"})


def test_an_included_file_has_events_for_all_queries_but_no_calendar_from_elsewhere(tmp_path):
    main, part = tmp_path / "config.toml", tmp_path / "events.toml"
    main.write_text('include = ["events.toml"]\n' + QUERIES)
    part.write_text(HEAD + START)
    assert [len(query.events) for query in Loader(main).load().queries] == [1, 1]
    part.write_text(HEAD + 'calendar = "../other.ics"')
    with pytest.raises(SettingError, match="must be in the same folder"):
        Loader(main).load()


@pytest.mark.parametrize("value", ["plain", 'a"b', "it's", "a\\b\n", "\x1b[2J\x7f", "é😀\u202e"])
def test_the_ready_toml_matches_the_series_whatever_its_labels(value):
    new = NewEvent(value, "accept", match_series("a", {"job": value}), start=1e9)
    [event] = load(new.toml).events
    assert new.toml.replace("\n", "").isprintable()
    assert event.name == value
    assert event.selects({"job": value})
    assert not event.selects({"job": value + "x"})
