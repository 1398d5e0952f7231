"""The times at which events happen: by their schedules, or while their conditions hold."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from detectors.durations import MINUTE, Duration
from exporter.config import promql
from exporter.config.events.event import Event
from exporter.config.schema import Query
from exporter.source.client import Client
from exporter.source.errors import SourceError
from exporter.source.ranges import tick_at
from exporter.source.reply import Batch
from exporter.source.walk import walk

_MATCHERS = re.compile(r"\{[^}]*\}")
_FILTER = re.compile(r"(?:[=!]=|[<>]=?+)(?!\s*bool\b)", re.IGNORECASE)


@dataclass(frozen=True)
class Occurrence:
    """An event, from `start` up to but not including `end`, which may be equal or infinite."""

    event: Event
    start: float
    end: float
    title: str
    """The event's name, with what its calendar or its condition adds."""
    scope: Mapping[str, str] = field(default_factory=dict, hash=False)
    """From a condition: the labels that a series must share."""

    def touches(self, query: Query, labels: dict[str, str]) -> bool:
        """Whether it applies to a query's series, given by its exported labels."""
        own = labels | {"query": query.name}
        return (
            all(own.get(name) == value for name, value in self.scope.items())
            and self.event.may_touch(query.name, query.detectors)
            and self.event.selects(labels)
        )


def scheduled(events: Iterable[Event], start: float, end: float) -> list[Occurrence]:
    """The occurrences in a range that follow from a schedule, and so need no Prometheus."""
    return [
        Occurrence(event, begins, ends, f"{event.name}: {title}" if title else event.name)
        for event in events
        if event.schedule
        for begins, ends, title in event.schedule.between(start, end)
    ]


def observed(event: Event, reply: Batch, step: float) -> Iterator[Occurrence]:
    """From the reply to an event's condition: each run of steps at which a result holds."""
    # `up == 0` holds wherever it has a sample, as in an alert. A plain gauge holds unless it is 0.
    bare = _MATCHERS.sub("", promql.STRING_OR_COMMENT.sub("", event.when or ""))
    holds = ~np.isnan(reply.values) & ((reply.values != 0) | bool(_FILTER.search(bare)))
    for index in range(len(reply.keys)):
        own = slice(reply.offsets[index], reply.offsets[index + 1])
        ticks = np.floor(reply.timestamps[own][holds[own]] / step + 0.5)
        title, scope = _describe(event, reply.labels(index))
        for run in np.split(ticks, np.flatnonzero(np.diff(ticks) > 1) + 1) if len(ticks) else ():
            start, end = np.round(np.array([run[0], run[-1] + 1]) * step, 3).tolist()
            yield Occurrence(event, start, end, title, scope)


def _describe(event: Event, result: dict[str, str]) -> tuple[str, dict[str, str]]:
    """The title and the scope that one of a condition's results gives."""
    labels = {name: value for name, value in result.items() if value and name != "__name__"}
    title = re.sub(r"\{(\w+)\}", lambda name: labels.get(name[1], ""), event.name)
    return title, {"subject": labels["subject"]} if "subject" in labels else labels


def fetch(
    client: Client, events: Iterable[Event], start: float, end: float, step: float = MINUTE
) -> tuple[list[Occurrence], dict[str, SourceError]]:
    """The occurrences in a range by start, and the error of each condition that failed."""
    events, step = list(events), min(step, MINUTE)
    found, errors = scheduled(events, start, end), {}
    for event in events:
        if event.when:
            query = Query(name=event.name, expr=event.when, step=Duration(step))
            try:
                pieces = walk(client, query, tick_at(start, step), tick_at(end, step))
                found += joined(
                    each for reply, _ in pieces for each in observed(event, reply, step)
                )
            except SourceError as error:
                errors[event.name] = error
    return sorted(found, key=lambda each: each.start), errors


def joined(pieces: Iterable[Occurrence]) -> list[Occurrence]:
    """Make one of an event's occurrences that meet, as at the border between two replies."""
    by_result: dict[object, list[Occurrence]] = {}
    for each in sorted(pieces, key=lambda each: each.start):
        runs = by_result.setdefault((each.event, each.title, frozenset(each.scope.items())), [])
        if runs and runs[-1].end >= each.start:
            end = max(runs[-1].end, each.end)
            runs[-1] = Occurrence(each.event, runs[-1].start, end, each.title, each.scope)
        else:
            runs.append(each)
    return [each for runs in by_result.values() for each in runs]
