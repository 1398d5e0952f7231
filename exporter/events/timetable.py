"""Cuts a query's time wherever an event begins or ends, and finds the series that each touches."""

import hashlib
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from detectors.durations import MINUTE
from detectors.verdicts import Floats, Indices
from exporter.config.events.event import Event
from exporter.config.schema import Query
from exporter.events.occurrences import Occurrence, observed, scheduled
from exporter.source.reply import Batch

INSTANT = 0.001
"""The least difference between two of Prometheus' times."""


class Stretch(NamedTuple):
    """A time in which no event begins or ends."""

    last: float
    in_force: list[tuple[Occurrence, Indices]]
    """Each with the slots of the series that it touches."""


class SeriesIndex:
    """Finds the series of an occurrence, as its `touches` would, without a pass over them all."""

    def __init__(self, labels_by_slot: Sequence[dict[str, str] | None], query: str) -> None:
        self._labels, self._query = labels_by_slot, query
        self._tables: dict[object, Mapping[tuple[str | None, ...], list[int]]] = {}

    def slots(self, occurrence: Occurrence) -> Indices:
        event, scope = occurrence.event, occurrence.scope
        if (key := (event.match, *scope)) not in self._tables:
            self._tables[key] = self._table(event, list(scope))
        return np.array(self._tables[key].get(tuple(scope.values()), ()), np.int64)

    def _table(self, event: Event, names: list[str]) -> dict[tuple[str | None, ...], list[int]]:
        table: dict[tuple[str | None, ...], list[int]] = {}
        for slot, labels in enumerate(self._labels):
            if labels is not None and event.selects(labels):
                values = (self._query if name == "query" else labels.get(name) for name in names)
                table.setdefault(tuple(values), []).append(slot)
        return table


def settling_time(step: float) -> float:
    """How long an accepted change is given to reach its level, as `rate()` smooths its start."""
    return min(max(15 * MINUTE, 3 * step), 15 * step)


def acting_between(query: Query, start: float, end: float) -> list[Occurrence]:
    """The scheduled occurrences that affect a query's scores in a range, for as long as they do."""
    settling = settling_time(query.step)
    found = scheduled((each for each in query.events if each.affects_scores), start - settling, end)
    lasting = (
        replace(each, end=max(each.end, each.start + settling))
        if each.event.kind == "accept"
        else each
        for each in found
    )
    return [each for each in lasting if each.end > start]


def fingerprint(query: Query, series: Iterable[dict[str, str]], start: float, end: float) -> str:
    """Differs if events would have done anything else to these series in a range. "" for none."""
    acts: set[tuple[Event, object]] = {
        (each.event, (max(each.start, start), min(each.end, end + INSTANT)))
        for each in acting_between(query, start, end)
    }
    acts |= {(event, event.when) for event in query.events if event.when and event.affects_scores}
    everyone = list(series) if acts else []
    touching = {event for event in dict(acts) if any(map(event.selects, everyone))}
    lines = sorted(
        repr((event.kind, event.match, when)) for event, when in acts if event in touching
    )
    return hashlib.sha256("".join(lines).encode()).hexdigest() if lines else ""


def stretches(
    query: Query, batch: Batch, after: float, end: float, index: SeriesIndex
) -> Iterator[Stretch]:
    """The stretches of a batch whose samples lie from `after` up to `end`: at least one."""
    found = acting_between(query, after, end)
    for event in query.events:
        # A condition that could not be read holds nowhere.
        if event.affects_scores and isinstance(reply := batch.sides.get(event.when or ""), Batch):
            found += observed(event, reply, query.step)
    touching = [(each, slots) for each in found if len(slots := index.slots(each))]
    borders = {time for each, _ in touching for time in (each.start, each.end)}
    cuts = sorted(time for time in borders if after < time <= end)
    for first, stop in zip([after + INSTANT, *cuts], [*cuts, math.inf], strict=True):
        if not _is_between_steps(first, stop, batch.timestamps, query.step):
            in_force = [each for each in touching if each[0].start <= first < each[0].end]
            yield Stretch(min(stop - INSTANT, end), in_force)


def _is_between_steps(first: float, stop: float, timestamps: Floats, step: float) -> bool:
    """No poll would see such a stretch, so a replay must not either."""
    is_short = round(stop - first, 3) < step
    return is_short and not ((timestamps >= first) & (timestamps < stop)).any()
