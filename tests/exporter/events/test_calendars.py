"""iCalendar files. The two beside this one are synthetic, in the manner of their exporters."""

from pathlib import Path

import pytest

from detectors.settings import SettingError
from exporter.config.events.calendars import Calendar
from exporter.config.loading import Loader
from exporter.sidecar import Reloader, Sidecar
from exporter.text import stamp
from tests.exporter.events.test_tables import HEAD, QUERIES, at

GOOGLE = Path(__file__).with_name("google.ics").read_text("utf-8")
OUTLOOK = Path(__file__).with_name("outlook.ics").read_text("utf-8")


@pytest.fixture
def march(tmp_path):
    def read(text, encoding="utf-8"):
        (path := tmp_path / "ops.ics").write_bytes(text.encode(encoding))
        periods = Calendar.read(path, None).between(at("2026-03-01T00:00"), at("2026-04-01T00:00"))
        return [(stamp(start)[8:16], stamp(end)[8:16], title) for start, end, title in periods]

    return read


@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8", "\r\n"), ("utf-8-sig", "\n"), ("utf-16", "\r\n")]
)
def test_recurrences_exceptions_and_whole_days(march, encoding, newline):
    assert march(GOOGLE.replace("\n", newline), encoding) == [
        ("10T21:00", "10T22:30", "Patching, weekly"),
        ("11T23:00", "13T23:00", "Umzug nach München"),
        ("25T18:00", "25T19:00", "Patching, moved"),
        ("31T20:00", "31T21:30", "Patching, weekly"),
    ]


def test_windows_zones_and_one_that_the_file_defines(march):
    assert march(OUTLOOK) == [
        ("02T17:00", "02T17:30", "Failover"),
        ("28T03:00", "28T04:00", "Backup"),
        ("29T02:00", "29T03:00", "Backup"),
    ]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("FREQ=WEEKLY", "FREQ=SECONDLY", "more often than the limit of once an hour"),
        ("BYDAY=TU", "BYMINUTE=0,1,2", "more often than the limit of once an hour"),
        ("RRULE:", "RRULE:FREQ=HOURLY\n" * 3 + "RRULE:", "limit of 20,000 times a year"),
        ("WEEKLY;BYDAY=TU", "HOURLY;BYMONTH=2;BYMONTHDAY=30", "needs FREQ=MONTHLY"),
        ("FREQ=WEEKLY", "FREQ=SOMETIMES", "has a bad RRULE"),
        ("BYDAY=TU", "INTERVAL=0", "has a bad RRULE"),
        ("20260325T180000Z", "25.03.2026", "has a bad DTSTART"),
        ("DTEND:20260325T19", "DTEND:20260325T17", "ends before it starts"),
        ("DTSTART;TZID=Europe/Berlin", "DTSTART;TZID=Mars/Olympus", "unknown time zone"),
        ("END:VCALENDAR", "", "is cut short"),
        ("BEGIN:VCALENDAR", "<html>", "is not an iCalendar file"),
    ],
)
def test_what_would_be_guessed_at_is_refused(march, old, new, message):
    with pytest.raises(SettingError, match=message):
        march(GOOGLE.replace(old, new))


def test_a_changed_calendar_is_reloaded(source, tmp_path):
    (path := tmp_path / "config.toml").write_text(f'{QUERIES}{HEAD}calendar = "ops.ics"')
    (calendar := tmp_path / "ops.ics").write_text(GOOGLE, "utf-8")
    loader = Loader(path, listen="127.0.0.1:0", prometheus_url=source.url)
    with Sidecar(config := loader.load()) as sidecar:
        reloader = Reloader(sidecar, loader, loader.read_all(), config)
        for text, error in (OUTLOOK[:200], True), (OUTLOOK, False):
            calendar.write_text(text)
            reloader.check()
            assert bool(sidecar.fleet.config_error) == error
        assert sidecar.fleet.queries["a"].job.query.events[0].schedule.content == OUTLOOK.encode()
