"""Events that are valid, and yet unlikely to do what their author meant."""

import math
from collections.abc import Iterator, Mapping, Sequence

from detectors.durations import DAY
from exporter.config import matchers, promql
from exporter.config.events.event import MUTING, YEAR, Event
from exporter.config.schema import Config, Query
from exporter.events.occurrences import Occurrence, fetch, scheduled
from exporter.source.client import Client

Labels = dict[str, str]


def offline(config: Config, now: float) -> Iterator[str]:
    for event in config.events:
        if not any(event in query.events for query in config.queries):
            yield f"event {event.name!r}: {matchers.spell(event.match)} matches no query"
        yield from (f"event {event.name!r}: {doubt}" for doubt in of_itself(event, now))


def of_itself(event: Event, now: float) -> Iterator[str]:
    if cause := event.when and promql.why_unparsed(event.when):
        yield f"when: does not parse as PromQL: {cause}"
    if event.schedule and not event.schedule.near(now):
        yield "it has no time within a year of now"
    coming = scheduled([event], now, now + YEAR)
    is_endless = any(math.isinf(each.end) for each in coming) or _covers(coming, now, now + YEAR)
    if is_endless and event.kind in MUTING:
        yield "it never ends, so its series stay muted"
    elif is_endless and event.kind == "incident":
        yield "it never ends, so nothing more is learned of its series"


def online(
    client: Client, config: Config, series: Mapping[str, Sequence[Labels]], now: float
) -> Iterator[str]:
    """`series` has the exported labels that each query now returns, by its name."""
    for event in config.events:
        queries = [query for query in config.queries if event in query.events]
        matched = [
            (q, own) for q in queries for own in series.get(q.name, ()) if event.selects(own)
        ]
        if queries and not matched:
            yield f"event {event.name!r}: {matchers.spell(event.match)} matches no series now"
        elif event.when and (doubt := _of_condition(client, event, matched, now)):
            yield f"event {event.name!r}: when: {doubt}"


def _of_condition(
    client: Client, event: Event, matched: list[tuple[Query, Labels]], now: float
) -> str:
    found, errors = fetch(client, [event], now - DAY, now)
    if errors:
        return f"cannot be read, so the event does nothing: {errors[event.name]}"
    touching = [each for each in found if any(each.touches(*series) for series in matched)]
    if found and not touching:
        labels = ", ".join(f"{name}={promql.quote(text)}" for name, text in found[0].scope.items())
        advice = "keep only labels that they have, with max by (...)"
        return f"no series shares the labels of its results, such as {{{labels}}}; {advice}"
    if event.affects_scores and any(each.end - each.start >= DAY for each in touching):
        return "has held for the last 24 hours, so the event may never end"
    return ""


def _covers(occurrences: list[Occurrence], start: float, end: float) -> bool:
    for each in sorted(occurrences, key=lambda each: each.start):
        if each.start <= start:
            start = max(start, each.end)
    return start > end
