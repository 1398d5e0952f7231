"""`series`: filters, ranks and pages here, so that a client fetches only what it shows."""

from collections import Counter
from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from detectors.verdicts import Floats, Indices
from exporter import api
from exporter.live.fleet import Fleet
from exporter.live.snapshot import ANOMALOUS, FREE, MUTED, OK, STALE, STATES, WARMING, Snapshot
from exporter.serving import filters
from exporter.serving.views import alerts, forecast, reading
from exporter.serving.views.labels import distinguishing_labels

SPARKLINE_STEPS = 40
_URGENCY = np.argsort([ANOMALOUS, OK, MUTED, STALE, WARMING])
"""For each state, its rank in the list."""


def series_page(
    fleet: Fleet,
    *,
    filter: str = "",
    sort: api.Order = "score",
    anomalous: bool = False,
    gone: bool = True,
    offset: int = 0,
    limit: int = 50,
    follow: str = "",
    row: int = 0,
    id: Collection[str] = (),
) -> api.SeriesPage:
    now, tests = fleet.clock.now(), filters.parse(filter)
    snapshots = [live.snapshot for _, live in sorted(fleet.queries.items())]
    chosen = [_choose(snapshot, now, tests, anomalous, gone) for snapshot in snapshots]
    if id:
        chosen = [_among(*each, id) for each in zip(snapshots, chosen, strict=True)]
    owners, slots = _rank(snapshots, chosen, sort, now)
    for owner, snapshot in enumerate(snapshots):
        if (slot := reading.slot_of(snapshot, follow)) is not None:
            for position in np.flatnonzero((owners == owner) & (slots == slot)).tolist():
                offset = position - min(row, limit - 1)
    offset = max(0, min(offset, len(slots) - limit))
    page = slice(offset, offset + limit)
    shown = list(zip(owners[page].tolist(), slots[page].tolist(), strict=True))
    states = {owner: reading.runner_states(snapshots[owner], now) for owner in dict(shown)}
    rows = [series_row(snapshots[owner], slot, states[owner], now) for owner, slot in shown]
    return api.SeriesPage(now, _counts(snapshots, now), len(slots), offset, rows)


def series_ranking(
    fleet: Fleet,
    *,
    filter: str = "",
    sort: api.Order = "score",
    anomalous: bool = False,
    gone: bool = True,
    limit: int = 50,
) -> api.Ranking:
    now, tests = fleet.clock.now(), filters.parse(filter)
    snapshots = [live.snapshot for _, live in sorted(fleet.queries.items())]
    chosen = [_choose(snapshot, now, tests, anomalous, gone) for snapshot in snapshots]
    owners, slots = _rank(snapshots, chosen, sort, now)
    positions, ids, keys = list[int](), list[str](), list[api.SortKey]()
    for owner, snapshot in enumerate(snapshots):
        own = np.flatnonzero(owners[:limit] == owner)
        positions += own.tolist()
        ids += [reading.series_at(snapshot, slot).id for slot in slots[own].tolist()]
        keys += _public_keys(snapshot, slots[own], sort, now)
    order = np.argsort(positions).tolist()
    ids, keys = [ids[i] for i in order], [keys[i] for i in order]
    return api.Ranking(now, len(slots), ids, keys, _counts(snapshots, now))


def _counts(snapshots: list[Snapshot], now: float) -> dict[api.State, int]:
    totals = Counter[api.State]({state: 0 for state in STATES if state != "muted"})
    for snapshot in snapshots:
        totals.update(snapshot.counts(now))
    return dict(totals)


def _among(snapshot: Snapshot, slots: Indices, ids: Collection[str]) -> Indices:
    wanted = [slot for each in ids if (slot := reading.slot_of(snapshot, each)) is not None]
    return slots[np.isin(slots, wanted)]


def _choose(
    snapshot: Snapshot, now: float, tests: list[filters.Test], anomalous: bool, gone: bool
) -> Indices:
    wanted = _needs_attention(snapshot, now) if anomalous else snapshot.states(now) != FREE
    slots = np.flatnonzero(wanted if gone else wanted & ~reading.gone(snapshot, now)).tolist()
    query, everyone = snapshot.query, snapshot.series
    for test in tests:
        slots = [slot for slot in slots if (series := everyone[slot]) and test(query, series)]
    return np.array(slots, np.int64)


def _needs_attention(snapshot: Snapshot, now: float) -> NDArray[np.bool_]:
    return snapshot.in_trouble(now) | forecast.running_out(snapshot, now)


def _rank(
    snapshots: list[Snapshot], chosen: list[Indices], sort: api.Order, now: float
) -> tuple[Indices, Indices]:
    """For each chosen series in order, the number of its snapshot and its slot there."""
    owners = np.repeat(np.arange(len(chosen)), [len(slots) for slots in chosen])
    if not len(owners):
        return owners, owners
    keys = [_sort_keys(s, slots, sort, now) for s, slots in zip(snapshots, chosen, strict=True)]
    by_query = [owners] if sort == "name" else []
    order = np.lexsort([*np.concatenate(keys, axis=1), *by_query])
    return owners[order], np.concatenate(chosen)[order]


def _sort_keys(snapshot: Snapshot, slots: Indices, sort: api.Order, now: float) -> Floats:
    """Rows of keys for numpy's lexsort, which takes the most significant last."""
    if sort == "name":
        texts = snapshot.runners[0].label_text[slots].tolist()
        return np.argsort(sorted(range(len(texts)), key=texts.__getitem__))[None].astype(float)
    score = np.fmax.reduce([runner.rows["score"][slots] for runner in snapshot.runners])
    since = np.fmin.reduce([runner.since[slots] for runner in snapshot.runners])
    keys = [-score, -since] if sort == "since" else [-score]
    states = np.where(_needs_attention(snapshot, now), ANOMALOUS, snapshot.states(now))
    return np.array([*keys, _URGENCY[states[slots]]])


def _public_keys(
    snapshot: Snapshot, slots: Indices, sort: api.Order, now: float
) -> list[api.SortKey]:
    """The same order as `_sort_keys`, in keys that hold between sidecars and fit in JSON."""
    if sort == "name":
        texts = snapshot.runners[0].label_text[slots].tolist()
        return [(0, 0, 0, f"{snapshot.query.name}\0{text.decode()}") for text in texts]
    keys = np.nan_to_num(_sort_keys(snapshot, slots, sort, now), nan=np.finfo(float).max)
    # Sorting by score has two keys, and then the last is repeated.
    return [(key[-1], key[-2], key[0], "") for key in keys.T.tolist()]


def series_row(snapshot: Snapshot, slot: int, states: list[Indices], now: float) -> api.SeriesRow:
    """`states` are the snapshot's `runner_states`."""
    series, query = reading.series_at(snapshot, slot), snapshot.query
    verdicts = reading.verdicts(snapshot, slot, states)
    worst = max(verdicts, key=_alarm)
    kept = reading.kept(snapshot, verdicts.index(worst), slot, SPARKLINE_STEPS)
    recent = np.full(SPARKLINE_STEPS, np.nan)
    if len(kept):
        # A stale series' values end with a gap for each step since its last.
        end = now - query.delay if worst.state == "stale" else -np.inf
        back = np.round((max(end, kept["timestamp"][-1]) - kept["timestamp"]) / query.step)
        near = back < SPARKLINE_STEPS
        recent[-1 - back[near].astype(int)] = kept["value"][near]
    return api.SeriesRow(
        id=series.id,
        query=query.name,
        labels=distinguishing_labels(snapshot, series),
        verdict=worst,
        recent=reading.numbers(recent),
        alert=alerts.state(snapshot, slot, verdicts, now),
        subject=series.subject,
        unit=query.unit,
        forecast=forecast.of(snapshot, slot, now),
    )


def _alarm(verdict: api.Verdict) -> tuple[bool, float]:
    return verdict.state == "anomalous", -1 if verdict.score is None else verdict.score
