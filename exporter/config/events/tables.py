"""Checks the [[events]] tables, and turns each into an Event."""

import math
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from pathlib import Path
from typing import Annotated
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from msgspec import Meta, Struct

from detectors.settings import SettingError, convert
from exporter.config import matchers
from exporter.config.events.event import Event, Kind, Once, Period, Schedule
from exporter.config.mistakes import Mistakes, at
from exporter.config.tables import Table, as_table, expand
from exporter.config.values import Text

SOURCES = ("start", "calendar", "holidays", "when")
"""Where an event's times can come from."""


@dataclass(frozen=True)
class Moment:
    """A TOML date or time, with or without quotes."""

    given: date

    @classmethod
    def parse(cls, given: object) -> "Moment":
        if isinstance(given, str):
            text = given.strip().upper()
            try:
                given = (date if len(text) <= 10 else datetime).fromisoformat(text)
            except ValueError:
                given = None
        if not isinstance(given, date) or not 1970 <= given.year < 9999:
            raise ValueError("expected a time such as 2026-03-02T22:00:00Z, or a date")
        return cls(given)

    def seconds(self, zone: tzinfo | None, *, is_end: bool = False) -> float:
        """A date stands for the whole day."""
        moment = self.given
        if not isinstance(moment, datetime):
            moment = datetime.combine(moment + timedelta(days=is_end), time(), zone or UTC)
        if not (zone := moment.tzinfo or zone):
            raise SettingError("has no time zone; end it with Z for UTC, or set timezone")
        return moment.replace(tzinfo=zone).timestamp()


class EventTable(Struct, frozen=True, kw_only=True):
    name: Annotated[str, Meta(min_length=1, max_length=200)]
    kind: Kind
    match: str = "{}"
    start: Moment = Moment(date.min)
    end: Moment = Moment(date.max)
    calendar: Text | None = None
    holidays: Text | None = None
    when: Text | None = None
    timezone: Text | None = None


def read_events(
    sections: Table, path: Path | None, mistakes: Mistakes, *, trusted: bool
) -> tuple[Event, ...]:
    """The events of one file. Unless it is trusted, they may read nothing outside its folder."""
    tables, folder = sections.get("events", []), path.parent if path else Path()
    if not isinstance(tables, list):
        mistakes.add(SettingError("events: write each as [[events]], in double brackets"))
        return ()
    events = []
    for number, given in enumerate(tables, 1):
        name = given.get("name") if isinstance(given, dict) else None
        with mistakes.at(f"event {name!r}" if isinstance(name, str) else f"event {number}"):
            events.append(read_event(given, folder, trusted=trusted))
    return tuple(events)


def read_event(given: object, folder: Path, *, trusted: bool) -> Event:
    keys = as_table(given)
    table = convert(EventTable, keys)
    sources = [key for key in SOURCES if key in keys]
    if not sources:
        raise SettingError("has no times; give start, calendar, holidays or when")
    if len(sources) > 1:
        raise SettingError(f"give {sources[0]} or {sources[1]}, not both")
    if "end" in keys and "start" not in keys:
        raise SettingError(f"end: goes with start, not with {sources[0]}")
    if "end" in keys and table.kind == "accept":
        raise SettingError("end: a change is accepted for good; remove it")
    try:
        match = matchers.parse(table.match)
    except ValueError as error:
        raise SettingError(f"match: {error}") from None
    if table.when:
        return Event(table.name, table.kind, match, when=expand(table.when, trusted=trusted))
    if table.calendar and not trusted and _leaves_folder(Path(table.calendar)):
        raise SettingError("calendar: that of an included file must be in the same folder")
    return Event(table.name, table.kind, match, _schedule(table, folder, has_end="end" in keys))


def _leaves_folder(path: Path) -> bool:
    return path.is_absolute() or ".." in path.parts


def _schedule(table: EventTable, folder: Path, *, has_end: bool) -> Schedule:
    zone = read_zone(table.timezone) if table.timezone else None
    if table.calendar:
        from exporter.config.events.calendars import Calendar

        with at(f"calendar: {table.calendar!r}"):
            return Calendar.read(folder / table.calendar, zone)
    if table.holidays:
        from exporter.config.events.public_holidays import Holidays

        with at("holidays"):
            return Holidays.of(table.holidays, zone)
    with at("start"):
        start = table.start.seconds(zone)
    if not has_end:
        return Once(Period(start, start if table.kind in ("accept", "change") else math.inf))
    with at("end"):
        if (end := table.end.seconds(zone, is_end=True)) <= start:
            raise SettingError("must be later than start")
    return Once(Period(start, end))


def read_zone(name: str) -> tzinfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise SettingError(f'timezone: {name!r} is not a zone such as "Europe/Berlin"') from None
