"""The public holidays of a country, or of one of its regions."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta, tzinfo
from functools import lru_cache
from importlib.resources import files
from zoneinfo import ZoneInfo

import holidays

from detectors.settings import SettingError, unknown
from exporter.config.events.event import Period, Schedule
from exporter.config.events.years import by_year


@dataclass(frozen=True)
class Holidays(Schedule):
    country: str
    region: str | None
    zones: tuple[tzinfo, ...]
    """A holiday lasts for as long as it is that day in any of these."""

    @classmethod
    def of(cls, code: str, zone: tzinfo | None) -> "Holidays":
        """For an ISO 3166 code, such as "DE" or "DE-BY"."""
        country, *rest = re.split("[-_]", code.strip().upper(), maxsplit=1)
        supported = holidays.list_supported_countries(include_aliases=False)
        if country not in supported:
            raise SettingError(f'{code!r} is not a known ISO 3166 code such as "GB" or "DE-BY"')
        regions = {each.upper(): each for each in supported[country]}
        if rest and not regions:
            raise SettingError(f"{country} has no regions with holidays of their own")
        if rest and rest[0] not in regions:
            raise unknown("region", rest[0], regions)
        zones = (zone,) if zone else _zones_of(country)
        return cls(country, regions[rest[0]] if rest else None, zones)

    def between(self, start: float, end: float) -> Iterable[Period]:
        return by_year(lambda year: _periods(self, year), start, end)


@lru_cache(maxsize=256)
def _periods(place: Holidays, year: int) -> list[Period]:
    days = holidays.country_holidays(place.country, place.region, year, language="en_US")
    return [
        Period(
            min(datetime.combine(day, time(), zone).timestamp() for zone in place.zones),
            max(datetime.combine(day + timedelta(1), time(), z).timestamp() for z in place.zones),
            name,
        )
        for day, name in days.items()
    ]


def _zones_of(country: str) -> tuple[tzinfo, ...]:
    table = files("tzdata").joinpath("zoneinfo/zone.tab").read_text(encoding="utf-8")
    rows = (line.split("\t") for line in table.splitlines())
    return tuple(ZoneInfo(row[2]) for row in rows if row[0] == country) or (UTC,)
