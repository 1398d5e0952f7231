"""`incident`: what is anomalous or missing now, with what a client needs to group it."""

import math
import re
from collections import Counter
from weakref import WeakKeyDictionary

import numpy as np

from exporter import api
from exporter.events import changes
from exporter.live.fleet import Fleet
from exporter.live.snapshot import Snapshot
from exporter.scoring.roster import Roster
from exporter.serving.views import aligning, ranking, reading

MAX_AFFECTED = 200
SCORE_OF_MISSING = 3.0
"""Where a missing series ranks, when there are too many to send."""
_PORT = re.compile(r":[0-9]+$")
_MACHINE_LABELS = {"instance", "host", "hostname", "node", "nodename"}
_sizes_by_roster: WeakKeyDictionary[Roster, tuple[int, dict[str, int]]] = WeakKeyDictionary()


def incident(
    fleet: Fleet, *, span: float = 3600, end: float | None = None, cells: int = 60
) -> api.Incident:
    now, resolution = fleet.clock.now(), span / cells
    end = math.ceil(now / resolution) * resolution if end is None else end
    timeline = api.Timeline(end, resolution, cells)
    snapshots = [live.snapshot for live in fleet.queries.values()]
    found = []
    for owner, snapshot in enumerate(snapshots):
        slots = np.flatnonzero(snapshot.in_trouble(now))
        scores = np.fmax.reduce([runner.rows["score"][slots] for runner in snapshot.runners])
        scores = np.nan_to_num(scores)
        scores[np.isin(slots, list(snapshot.missing))] = SCORE_OF_MISSING
        found += [(-score, owner, slot) for score, slot in zip(scores, slots.tolist(), strict=True)]
    worst, affected = sorted(found)[:MAX_AFFECTED], []
    for owner, snapshot in enumerate(snapshots):
        if own := [slot for _, each, slot in worst if each == owner]:
            affected += _affected(snapshot, own, timeline, now)
    affected.sort(key=lambda each: each.onset)
    places = {place for each in affected for place in each.places}
    counters = [_sizes(snapshot, places) for snapshot in snapshots]
    sizes = {place: sum(counter[place] for counter in counters) for place in sorted(places)}
    tracked = sum(sum(snapshot.counts(now).values()) for snapshot in snapshots)
    return api.Incident(now, timeline, len(found), affected, tracked, sizes)


def _affected(
    snapshot: Snapshot, slots: list[int], timeline: api.Timeline, now: float
) -> list[api.Affected]:
    states, affected = reading.runner_states(snapshot, now), []
    for slot, values in zip(slots, aligning.kept(snapshot, np.array(slots), timeline), strict=True):
        row = ranking.series_row(snapshot, slot, states, now)
        row.recent = reading.numbers(values)
        onsets = [runner.since[slot] for runner in snapshot.runners]
        onsets += [snapshot.missing[slot].start] if slot in snapshot.missing else []
        onset = np.fmin.reduce(onsets)
        labels = reading.series_at(snapshot, slot).labels
        change = changes.before(float(onset), snapshot.observed, snapshot.query, labels)
        affected.append(api.Affected(row, float(onset), _places(labels), change))
    return affected


def _places(labels: dict[str, str]) -> list[str]:
    """`instance="db-1:9100"` and `node="db-1"` are one place, `host=db-1`."""
    places = [
        f"host={_PORT.sub('', value)}" if name in _MACHINE_LABELS else f"{name}={value}"
        for name, value in labels.items()
    ]
    return list(dict.fromkeys(places))


def _sizes(snapshot: Snapshot, places: set[str]) -> dict[str, int]:
    """How many of a query's series are in each place. It counts again only after a change."""
    roster = snapshot.tracker.roster
    version, sizes = _sizes_by_roster.get(roster, (None, {}))
    if places and (version != roster.version or not places <= sizes.keys()):
        with snapshot.tracker.lock:
            version, everyone = roster.version, roster.series.copy()
        counts = Counter(place for series in everyone if series for place in _places(series.labels))
        sizes = {place: counts[place] for place in places}
        _sizes_by_roster[roster] = version, sizes
    return sizes
