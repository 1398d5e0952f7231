"""Adds an event to the user's config, and leaves every other byte as it was."""

import os
import re
from contextlib import suppress
from datetime import UTC, tzinfo
from pathlib import Path

import tomli

from detectors.durations import Duration
from detectors.settings import SettingError
from exporter.atomic_file import Draft
from exporter.config import document
from exporter.config.events.event import Event
from exporter.config.events.tables import Moment, read_event
from exporter.config.loading import Loader
from exporter.config.mistakes import at
from exporter.config.tables import Table
from exporter.event_text import NewEvent

_RELATIVE = re.compile(r"(?:now)? *(\+|-|in )? *(\d\w*)( ago)?")


def read_time(given: str, now: float, zone: tzinfo | None, start: float | None = None) -> float:
    """A start or, given that, an end. A bare "2h" is that long ago, or after the start."""
    text = given.strip().lower()
    if text == "now":
        return now
    if text.isdecimal() and len(text) in (9, 10):
        return float(text)
    if match := _RELATIVE.fullmatch(text):
        with suppress(ValueError):
            length, is_ahead = Duration.parse(match[2]), match[1] in ("+", "in ")
            if start is not None and not (match[1] or match[3]):
                return start + length
            return now + length if is_ahead else now - length
    try:
        return Moment.parse(given).seconds(zone or UTC, is_end=start is not None)
    except ValueError:
        raise SettingError(
            f"{given!r} is not now, 2h, +2h or a time such as 2026-03-02T22:00"
        ) from None


def check(new: NewEvent) -> Event:
    """What it would be read as, with a calendar's path starting at the working directory."""
    return read_event(_table(new), Path(), trusted=True)


def file_for(event: Event, loader: Loader) -> Path:
    """The included file with all the queries that the event may touch, or else the main one."""
    assert loader.path
    with suppress(SettingError):  # Such as a variable that is set only where the sidecar runs.
        config = loader.load_usable(loader.read_all())
        touched = [q.name for q in config.queries if event.may_touch(q.name, q.detectors)]
        paths = {config.part_of(name).path for name in touched}
        if len(paths) == 1 and len(touched) < len(config.queries):
            return paths.pop() or loader.path
    return loader.path


def relative_to(calendar: str, config: Path) -> str:
    return calendar if Path(calendar).is_absolute() else os.path.relpath(calendar, config.parent)


def add(new: NewEvent, path: Path, *, trusted: bool) -> bool:
    """Returns False if the file has the event already. Raises OSError if it cannot be written."""
    with at(path):
        read_event(_table(new), path.parent, trusted=trusted)
        content = document.read_bytes(path) if path.exists() or trusted else b""
        wanted = document.parse(content)
        events = wanted.setdefault("events", [])
        if not isinstance(events, list):
            raise SettingError("events: write each as [[events]], in double brackets")
        if _table(new) in events:
            return False
        events.append(_table(new))
        edited = document.rewrite(content, lambda text: _appended(text, new.toml))
        with suppress(SettingError):
            if document.parse(edited) == wanted:
                with Draft(path) as draft:
                    draft.file.write(edited)
                    draft.keep(complete=True)
                return True
        raise SettingError("lists its events in an array; add this one by hand")


def _appended(text: str, table: str) -> str:
    newlines = len(text) - len(text.rstrip("\n"))
    return text + "\n" * (2 - newlines) * bool(text) + table


def _table(new: NewEvent) -> Table:
    table: Table = tomli.loads(new.toml)["events"][0]
    return table
