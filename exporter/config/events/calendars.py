"""An iCalendar file, as Google Calendar and Outlook export it."""

import re
import time
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, tzinfo
from functools import lru_cache
from pathlib import Path
from zoneinfo import ZoneInfo

import icalendar
import recurring_ical_events

from detectors.settings import SettingError
from exporter.config import document
from exporter.config.events.event import Period, Schedule
from exporter.config.events.years import by_year, year_of

MAX_PER_YEAR = 20_000
"""Occurrences of all the entries that recur without end."""
_A_YEAR = {"HOURLY": 8760, "DAILY": 365, "WEEKLY": 52}
_ENDS = {"UNTIL", "COUNT"}
_TIMES = ("DTSTART", "DTEND", "DURATION", "RRULE", "RDATE", "EXDATE", "RECURRENCE-ID")


@dataclass(frozen=True)
class Calendar(Schedule):
    path: Path = field(compare=False)
    content: bytes = field(repr=False)
    zone: tzinfo | None
    """For all-day entries and times that name no zone. By default the file's own, or else UTC."""

    @classmethod
    def read(cls, path: Path, zone: tzinfo | None) -> "Calendar":
        if "\0" in str(path) or re.search(r"\b(https?|webcal):/", str(path)):
            raise SettingError("is not a path; download the calendar to a file")
        if path.is_fifo():  # To open it would stop all reloads.
            raise SettingError("is not a file")
        calendar = cls(path, document.read_bytes(path), zone)
        _periods(
            calendar, year_of(time.time())
        )  # A mistake shows now, not in the middle of a poll.
        return calendar

    def between(self, start: float, end: float) -> Iterable[Period]:
        return by_year(lambda year: _periods(self, year), start, end)

    def is_outdated(self) -> bool:
        try:
            return self.path.is_fifo() or document.read_bytes(self.path) != self.content
        except SettingError:
            return True


@lru_cache(maxsize=64)
def _periods(calendar: Calendar, year: int) -> list[Period]:
    periods: list[Period] = []
    try:
        for part in _parse(calendar.content):
            zone = calendar.zone or ZoneInfo(str(part.get("X-WR-TIMEZONE", "UTC")))
            entries = recurring_ical_events.of(part).at(year)
            periods += (
                Period(_seconds(entry.start, zone), _seconds(entry.end, zone), _title(entry))
                for entry in entries
                if str(entry.get("STATUS")).upper() != "CANCELLED"
            )
    except SettingError:
        raise
    except Exception as error:  # The libraries raise many kinds for a damaged file.
        raise SettingError(f"is not a valid iCalendar file: {str(error)[:200]}") from None
    return periods


def _parse(content: bytes) -> list[icalendar.Calendar]:
    if b"\0" not in content[:4]:  # Some programs fold a long line in the middle of a character.
        content = re.sub(rb"(\r\n?|\n)[ \t]", b"", content)
    lines = [line.rstrip() for line in document.decode(content).split("\n") if line.strip()]
    if not lines or lines[0].strip().upper() != "BEGIN:VCALENDAR":
        raise SettingError("is not an iCalendar file, which starts with BEGIN:VCALENDAR")
    if lines[-1].upper() != "END:VCALENDAR":
        raise SettingError("is cut short: it does not end with END:VCALENDAR")
    with warnings.catch_warnings(action="ignore"):
        parts = icalendar.Calendar.from_ical("\r\n".join(lines).encode(), multiple=True)
    entries = [entry for part in parts for entry in part.events]
    for entry in entries:
        if mistake := _mistake_in(entry):
            raise SettingError(f"the entry {_title(entry)!r} {mistake}")
    rules = (rule for each in entries for rule in each.rrules if not rule.keys() & _ENDS)
    if sum(_A_YEAR.get(rule["FREQ"][0], 12) for rule in rules) > MAX_PER_YEAR:
        raise SettingError(f"recurs more than the limit of {MAX_PER_YEAR:,} times a year")
    return parts


def _mistake_in(entry: icalendar.Event) -> str:
    """What the libraries would pass over, or guess at."""
    for name, cause in entry.errors:
        if name is None or name.upper() in _TIMES:
            return f"has a bad {name or 'line'}: {cause[:100]}"
    if "DTSTART" not in entry:
        return "has no DTSTART"
    for name in ("DTSTART", "DTEND"):
        given = entry.get(name)
        zone = given and given.params.get("TZID")
        if zone and isinstance(given.dt, datetime) and not given.dt.tzinfo:
            return f"is in the unknown time zone {zone!r}"
    if _seconds(entry.end, UTC) < _seconds(entry.start, UTC):
        return "ends before it starts"
    for rule in entry.rrules:
        times = [len(rule.get(part, [0])) for part in ("BYMINUTE", "BYSECOND")]
        if "FREQ" not in rule or rule.get("INTERVAL", [1])[0] < 1:
            return "has a bad RRULE"
        if rule["FREQ"][0] in ("SECONDLY", "MINUTELY") or times != [1, 1]:
            return "recurs more often than the limit of once an hour"
        # One for the 30th of February would be searched, hour by hour, up to the year 9999.
        if rule["FREQ"][0] in _A_YEAR and rule.keys() & {"BYMONTHDAY", "BYYEARDAY", "BYSETPOS"}:
            return "picks days of the month or year, which needs FREQ=MONTHLY or FREQ=YEARLY"
    return ""


def _title(entry: icalendar.Component) -> str:
    return " ".join(str(entry.get("SUMMARY", "")).split())[:200]


def _seconds(moment: date, zone: tzinfo) -> float:
    if not isinstance(moment, datetime):
        moment = datetime(moment.year, moment.month, moment.day)
    return moment.replace(tzinfo=moment.tzinfo or zone).timestamp()
