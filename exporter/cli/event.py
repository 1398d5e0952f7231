"""`event add` and `event list`."""

import math
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from exporter.cli import options
from exporter.config import matchers
from exporter.config.events.event import KINDS, Event
from exporter.config.events.tables import read_zone
from exporter.config.mistakes import at
from exporter.console import complain, say
from exporter.event_text import NewEvent
from exporter.text import stamp


@click.group()
def event() -> None:
    """Tell it of maintenance, holidays, incidents and intended changes."""


@event.command()
@options.config
@click.option("--kind", type=click.Choice(KINDS, case_sensitive=False), required=True)
@click.option("--name", help="What alerts and charts call it.  [default: its kind]")
@click.option("--match", metavar="SELECTOR", help="""Such as '{job="api"}'.  [default: all]""")
@click.option("--start", metavar="TIME", help="now, 2h (ago), +2h or a date.  [default: now]")
@click.option("--end", metavar="TIME", help="The same, but a bare 2h counts from the start.")
@click.option("--calendar", metavar="FILE", help="An iCalendar file, in place of the times.")
@click.option("--holidays", metavar="CODE", help="A country's, such as DE or DE-BY.")
@click.option("--when", metavar="EXPR", help="A PromQL condition.")
@click.option("--timezone", metavar="ZONE", help="Of times that name none.  [default: UTC]")
@click.option("--file", type=Path, metavar="FILE", help="An included file to write it to.")
def add(
    path: Path | None, file: Path | None, start: str | None, end: str | None, **keys: Any
) -> None:
    """Add an event to the config, which a running sidecar then reloads.

    \b
    maintenance  planned work: nothing is flagged or learned
    special      a holiday or a sale: only what is critical is flagged, and nothing is learned
    incident     it was real: it is not learned, and tune keeps its alerts
    accept       an intended change: the level at the start is the new normal
    change       a rollout: it is named beside an incident that follows
    """
    from exporter.events import adding, checks

    loader, now = options.loader(path, None), time.time()
    new = NewEvent(**keys | {"name": keys["name"] or keys["kind"]})
    zone = read_zone(new.timezone) if new.timezone else None
    if start or not (new.calendar or new.holidays or new.when):
        with at("--start"):
            new = replace(new, start=adding.read_time(start or "now", now, zone), timezone=None)
    if end:
        with at("--end"):
            new = replace(new, end=adding.read_time(end, now, zone, new.start or now))
    checked = adding.check(new)
    target = file or adding.file_for(checked, loader)
    if new.calendar:
        new = replace(new, calendar=adding.relative_to(new.calendar, target))
    try:
        is_new = adding.add(new, target, trusted=target == loader.path)
    except OSError as error:
        raise click.ClickException(f"{target}: cannot be written: {error.strerror}") from None
    say(f"# {'Added to' if is_new else 'Already in'} {target}")
    click.echo(new.toml, nl=False)
    if new.kind == "accept" and not checked.match:
        click.echo("warning: with no --match, an outage of any series is accepted too", err=True)
    for doubt in checks.of_itself(checked, now):
        complain(f"warning: {doubt}")


@event.command("list")
@options.config
def list_events(path: Path | None) -> None:
    """Show the config's events, and when each is in force."""
    config, now = options.loader(path, None).load(), time.time()
    if not config.events:
        click.echo("There are no events.")
    for part in config.parts:
        for each in part.events:
            say(f"{each.kind:12} {each.name}{part.name and f' (in {part.name})'}")
            series = matchers.spell(each.match) if each.match else "every series"
            for line in series, _times(each, now):
                say(f"{'':12} {line}")


def _times(event: Event, now: float) -> str:
    """The occurrence in force, or else the next, or else the last."""
    if not event.schedule:
        return f"while {' '.join((event.when or '').split())}"
    periods = sorted(event.schedule.near(now))
    if not periods:
        return "never, within a year from now"
    start, end, title = next((each for each in periods if each.end > now), periods[-1])
    tense = "next" if start > now else "now" if end > now else "past"
    until = "" if end == start else ", with no end" if math.isinf(end) else f" to {stamp(end)}"
    return f"{tense}: {stamp(start)}{until}{title and f' ({title})'}"
