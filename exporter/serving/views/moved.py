"""`moved`: the series of any query that changed when an episode began, flagged or not."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from detectors.verdicts import Floats
from exporter import api
from exporter.events.occurrences import Occurrence, scheduled
from exporter.live.fleet import Fleet
from exporter.live.query import LiveQuery
from exporter.live.snapshot import Snapshot
from exporter.scoring.groups import shard_labels
from exporter.scoring.labels import Series
from exporter.scoring.roster import Roster
from exporter.serving.history import conditions
from exporter.serving.history.loader import Loader, RefusedError, Work
from exporter.serving.history.pieces import MAX_SAMPLES, pieces
from exporter.serving.views import aligning, events, movement, reading
from exporter.serving.views.labels import distinguishing_labels
from exporter.source.ranges import tick_at, time_of
from exporter.window import Window

REFETCH_STEPS = 5
BYTES_PER_MOVER = 3000
"""About what one takes in memory, with its values as Python floats."""


@dataclass(frozen=True)
class _Question:
    timeline: api.Timeline
    start: float
    length: int
    """How many cells the episode lasts."""
    limit: int
    changes: tuple[Occurrence, ...]


@dataclass(frozen=True)
class _Found:
    """In one query or in several."""

    compared: int
    total: int
    movers: list[api.Mover]
    replaced: Counter[Occurrence]
    """How many series each change made appear or vanish. They are not among the movers."""

    @property
    def nbytes(self) -> int:
        return BYTES_PER_MOVER * len(self.movers)


_last_found: WeakKeyDictionary[Snapshot, tuple[_Question, _Found]] = WeakKeyDictionary()
"""A client asks every second, but the answer changes only with a poll."""


def movers(
    fleet: Fleet,
    loader: Loader,
    *,
    start: float,
    end: float | None = None,
    step: float = 60,
    limit: int = 50,
) -> api.Movers:
    now, timeline = fleet.clock.now(), movement.timeline_around(start, step)
    until = timeline.end if end is None else min(end, timeline.end)
    changes, fetch = _changes(fleet, loader, Window(timeline.start, timeline.end), now)
    question = _Question(timeline, start, round((until - start) / step) + 1, limit, changes)
    parts, older = [], []
    for live in fleet.queries.values():
        query = live.job.query
        if now - query.delay - query.keep * query.step <= timeline.start:
            parts.append(_from_memory(live, question))
        else:
            older.append(live)
    if older and not fetch:
        # While the timeline still grows, it is fetched again only now and then.
        edition = min(now, timeline.end + REFETCH_STEPS * step) // (REFETCH_STEPS * step)
        key = question, edition, repr([(each.job.query.name, each.job.state_key) for each in older])
        fetched, fetch = loader.get(key, lambda: _from_prometheus(older, question, now))
        parts += [fetched] if fetched else []
    found = _merged(parts, limit)
    named = [events.describe(each, found.replaced[each]) for each in changes]
    return api.Movers(now, timeline, found.compared, found.total, found.movers, fetch, named)


def _changes(
    fleet: Fleet, loader: Loader, window: Window, now: float
) -> tuple[tuple[Occurrence, ...], api.Fetch | None]:
    """The `change` events in a range, and the fetching of their conditions while it goes on."""
    running = list(fleet.queries.values())
    wanted = {e for live in running for e in live.job.query.events if e.kind == "change"}
    found, fetch = scheduled(wanted, *window), None
    if conditional := [event for event in wanted if event.when]:
        observed, fetch = conditions.get(loader, running[0], conditional, window, now)
        found += observed.occurrences if observed else []
    near = sorted((e for e in found if window.meets(e.start, e.end)), key=lambda e: e.start)
    return tuple(near), fetch if fetch and fetch.state == "loading" else None


def _merged(parts: list[_Found], limit: int) -> _Found:
    everyone = [mover for part in parts for mover in part.movers]
    everyone.sort(key=lambda mover: (not mover.flagged, -mover.size))
    compared, total = sum(p.compared for p in parts), sum(p.total for p in parts)
    return _Found(compared, total, everyone[:limit], sum((p.replaced for p in parts), Counter()))


def _from_memory(live: LiveQuery, question: _Question) -> _Found:
    snapshot = live.snapshot
    asked, found = _last_found.get(snapshot, (None, None))
    if found and asked == question:
        return found
    slots = np.flatnonzero([series is not None for series in snapshot.series])
    matrix = aligning.kept(snapshot, slots, question.timeline)
    lag = min(runner.model.lag for runner in snapshot.tracker.runners)
    known_until = (live.status.last_sample or 0) - lag * snapshot.query.step
    everyone = [series for series in snapshot.series if series]
    found = _find(snapshot, everyone, matrix, question, known_until)
    _last_found[snapshot] = question, found
    return found


def _from_prometheus(
    live_queries: list[LiveQuery], question: _Question, now: float
) -> Work[_Found]:
    timeline, parts = question.timeline, []
    series = sum(len(each.snapshot.series) * each.job.shard.count for each in live_queries)
    if series * timeline.cells > MAX_SAMPLES:
        most = MAX_SAMPLES // timeline.cells
        raise RefusedError(f"comparing {series:,} series is over the limit of {most:,}")
    for done, live in enumerate(live_queries):
        job, snapshot = live.job, live.snapshot
        query = job.query.at_step(max(job.query.step, timeline.resolution))
        shard = query.effective_shard(job.shard)
        roster = Roster(query.name, shard, shard_labels(job.detectors.values()), query.subject)
        roster.set_own_queries(job.all_queries)
        first = max(tick_at(timeline.start, query.step), 0)
        last = tick_at(min(timeline.end, now - query.delay), query.step)
        matrix = np.zeros((0, timeline.cells))
        for batch, _ in pieces(live, query, first, last):
            slots = roster.fill(batch.keys, query.max_series)
            owners = np.repeat(slots, np.diff(batch.offsets))
            own = owners >= 0
            samples = owners[own], batch.timestamps[own], batch.values[own]
            earlier, matrix = matrix, aligning.align(timeline, len(roster), *samples)
            matrix[: len(earlier)] = np.fmax(matrix[: len(earlier)], earlier)
            yield done / len(live_queries)
        aligning.bridge(matrix, timeline, query.step)
        everyone = [each for each in roster.series if each]
        parts.append(_find(snapshot, everyone, matrix, question, time_of(last, query.step)))
    return _merged(parts, question.limit)


def _find(
    snapshot: Snapshot,
    everyone: Sequence[Series],
    matrix: Floats,
    question: _Question,
    known_until: float,
) -> _Found:
    """Among one query's series, each with its row of `matrix`."""
    timeline = question.timeline
    known = min(timeline.cell_of(known_until) + 1, timeline.cells)
    moves = movement.measure(matrix, question.length, known)
    margin = 2 * movement.MARGIN * timeline.resolution
    ends = question.start + question.length * timeline.resolution
    with snapshot.tracker.lock:
        episodes = list(snapshot.tracker.log.irange_key(question.start - margin, ends + margin))
    began = {episode.series.id for episode in episodes}
    flagged = np.array([series.id in began for series in everyone], bool)
    compared = np.isfinite(matrix).any(axis=1)
    moved = np.flatnonzero(compared & (flagged | (moves.size >= movement.LEAST_SIZE)))
    replaced = {
        i: change
        for i in moved.tolist()
        if moves.change(i) in ("appeared", "vanished") and not flagged[i]
        for change in question.changes
        if change.touches(snapshot.query, everyone[i].labels)
    }
    moved, found = moved[~np.isin(moved, list(replaced))], []
    for i in moved[np.lexsort([-moves.size[moved], ~flagged[moved]])][: question.limit].tolist():
        before, during = reading.numbers(np.array([moves.before[i], moves.during[i]]))
        mover = api.Mover(
            id=everyone[i].id,
            query=snapshot.query.name,
            labels=distinguishing_labels(snapshot, everyone[i]),
            change=moves.change(i),
            before=before,
            during=during,
            size=float(moves.size[i]),
            flagged=bool(flagged[i]),
            values=reading.numbers(matrix[i]),
            subject=everyone[i].subject,
        )
        found.append(mover)
    return _Found(int(compared.sum()), len(moved), found, Counter(replaced.values()))
