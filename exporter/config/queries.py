"""Checks the sections that say what to score: [detectors], [defaults] and [[queries]]."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from typing import TypeVar

from detectors.parameters import ALL_METHODS, METHODS, Parameters
from detectors.registry import configure
from detectors.settings import SettingError, convert, unknown
from exporter.config.events.tables import read_events
from exporter.config.mistakes import Mistakes
from exporter.config.schema import DURATIONS, Defaults, Part, Query
from exporter.config.tables import Table, as_table, expand

Keys = TypeVar("Keys", bound=Defaults)

MAIN_SECTIONS = ("include", "prometheus", "server", "state")
PART_SECTIONS = ("defaults", "detectors", "queries", "events")
NO_QUERIES = "there are no queries; add a [[queries]] table, in double brackets"


def read_part(part: Part, tables: Table, mistakes: Mistakes, main: Part | None = None) -> Part:
    """Fill a part in. An included one builds on `main`, and changes nothing for any other."""
    inherited, tuned = main or Part(), {}
    with mistakes.at("[detectors]"):
        tuned = as_table(tables.get("detectors", {}))
    tuned = inherited.tuned | tuned
    detectors = _read_detectors(tuned, mistakes)
    names = list(detectors | tuned)  # To name a broken detector is no second mistake.
    defaults = inherited.defaults | _read_defaults(tables.get("defaults", {}), names, mistakes)
    trusted = main is None
    queries = _read_queries(tables.get("queries", []), defaults, names, mistakes, trusted=trusted)
    part = replace(part, events=read_events(tables, part.path, mistakes, trusted=trusted))
    return replace(part, queries=queries, detectors=detectors, tuned=tuned, defaults=defaults)


def _read_detectors(tables: Table, mistakes: Mistakes) -> dict[str, Parameters]:
    detectors = {name: configure(name, {}) for name in ALL_METHODS}
    for name, table in tables.items():
        with mistakes.at(f"[detectors.{name}]"):
            parameters = as_table(table)
            method = parameters.pop("type", name if name in ALL_METHODS else None)
            if not isinstance(method, str):
                raise SettingError(f"type is missing; choose from {', '.join(ALL_METHODS)}")
            # A config may call a detector of any type "peers", and then that one is meant.
            if not name or (name in METHODS and method != name):
                raise SettingError("this name is not free; choose another")
            detectors[name] = configure(method, parameters)
    return detectors


def _read_defaults(given: object, detectors: Collection[str], mistakes: Mistakes) -> Table:
    """The keys that queries inherit. A wrong one is reported here, and not for each query."""
    with mistakes.at("[defaults]"):
        _convert_query(Defaults, as_table(given), detectors)
        return as_table(given)
    usable = {}
    for key, value in given.items() if isinstance(given, dict) else ():
        with suppress(SettingError):
            _convert_query(Defaults, {key: value}, detectors)
            usable[key] = value
    return usable


def _read_queries(
    tables: object,
    defaults: Table,
    detectors: Collection[str],
    mistakes: Mistakes,
    *,
    trusted: bool,
) -> tuple[Query, ...]:
    if not isinstance(tables, list):
        mistakes.add(SettingError(NO_QUERIES))
        return ()
    queries, places = [], set()
    for number, given in enumerate(tables, 1):
        place = place_of(given, number)
        with mistakes.at(place):
            table = defaults | as_table(given)
            queries.append(_convert_query(Query, table, detectors, trusted=trusted))
        if place in places:
            mistakes.add(SettingError(f"{place}: another query has the same name"))
        places.add(place)
    return tuple(queries)


def place_of(given: object, number: int) -> str:
    name = given.get("name") if isinstance(given, dict) else None
    return f"query {name!r}" if isinstance(name, str) else f"query {number}"


def _convert_query(
    schema: type[Keys], given: Table, detectors: Collection[str], *, trusted: bool = False
) -> Keys:
    """A query or the defaults."""
    table, mistakes = dict(given), Mistakes()
    if table.pop("events", None) is not None:
        mistakes.add(SettingError("events: write each as an [[events]] table of its own"))
    for key in DURATIONS:
        if type(number := table.get(key)) in (int, float):
            mistakes.add(SettingError(f'{key}: a duration needs a unit, such as "{number}s"'))
            del table[key]
    if isinstance(families := table.get("export"), list):
        table["export"] = [str(family).removeprefix("anomaly_") for family in families]
    for key in table.keys() & {"expr", "limit"}:
        with mistakes.at(""):
            table[key] = expand(table[key], trusted=trusted)
    with mistakes.at(""):
        keys = convert(schema, table)
    names = table.get("detectors")
    for name in names if isinstance(names, list | tuple) else ():
        if isinstance(name, str) and name not in detectors:
            mistakes.add(unknown("detector", name, detectors))
    mistakes.raise_all()
    return keys
