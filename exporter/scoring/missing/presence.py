"""When each of a query's series was there, and which are missing.

The records are kept apart from the roster's slots, in order of digest. They outlast a series that
is forgotten over a weekend, and they take in the other shards' series, since a Pod's successor can
belong to any shard.
"""

import math
from collections.abc import Mapping
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from detectors.durations import DAY, HOUR, MINUTE
from detectors.records import Record, Records
from detectors.verdicts import Indices
from exporter.config.schema import Query
from exporter.scoring.labels import Series
from exporter.scoring.missing.records import (
    Change,
    Limits,
    QueryPresence,
    SeriesPresence,
    WorkloadPresence,
)
from exporter.scoring.missing.ticks import Cursor, learn_ticks
from exporter.scoring.missing.workloads import workload_of
from exporter.scoring.roster import MAX_REMEMBERED, Roster
from exporter.source.ranges import tick_at, time_of
from exporter.source.reply import Batch

PERIOD = 8 * DAY
"""Gaps are remembered for one to two of these, so last weekend's always is."""
STARTUP, STARTUP_STEPS = 5 * MINUTE, 10
"""Series that appear this soon after the first ones were there from the start."""
STEADY, STEADY_STEPS = 12 * HOUR, 30
"""One that was there from the start is steady after the steps. Others need the time as well."""
SCRAPES_APART = 2 * MINUTE
"""Targets are scraped at different moments, so those that stop at once end up to this far apart."""
MAX_AT_ONCE = {"auto": 2, "flag": 100, "ignore": 2}
LONGEST_REPLAY, LONGEST_REPLAY_STEPS = 15 * DAY, 20_000

Digests = NDArray[np.uint64]
Kind = TypeVar("Kind", bound=Record)


class Presence:
    """The thread that feeds the tracker owns it."""

    def __init__(self, roster: Roster, query: Query) -> None:
        self._roster, self._step = roster, float(query.step)
        self._series = SeriesPresence.zeros(0)
        self._workloads = WorkloadPresence.zeros(0)
        self._query = QueryPresence.zeros(1)
        self._digest_of_slot = np.zeros(0, np.uint64)
        self._digest_of_foreign_key: dict[int, int] = {}
        """For the other shards' series, by the hash of the key. 0 for a key that is no series."""

    @property
    def learned_through(self) -> float:
        return time_of(int(self._query["learned"][0]), self._step)

    def grow(self, slots: int) -> None:
        self._digest_of_slot.resize(slots, refcheck=False)

    def start(self, slot: int, series: Series) -> None:
        self._digest_of_slot[slot] = series.digest

    def note_outage(self, until: float) -> None:
        """Say that the source failed from the last step learned up to this time."""
        if not self.is_blind():
            self._query["blind_from"] = self._query["learned"]
        self._query["blind_until"] = tick_at(until, self._step)

    def is_blind(self) -> bool:
        """Whether an outage, or a gap that all series share, has left nothing known since.

        A sample ends that, and so does the report of an absence. A good answer does not: a
        Prometheus that has just started answers before it has scraped anything.
        """
        query, series = self._query, self._series
        if query["last"][0] >= query["blind_until"][0]:
            return False
        return not (series["missing"] & (series["attendance"]["last"] >= query["blind_from"])).any()

    def let_go(self, slots: Indices) -> None:
        """Take those of these series that are missing to have left, as the next step will tell."""
        series, workloads = self._series, self._workloads
        gone = series["missing"] & np.isin(series["digest"], self._digest_of_slot[slots])
        rows, _ = _find(workloads, series["workload"][gone & series["counted"]])
        np.subtract.at(workloads["size"], rows, 1)
        workloads["smallest"][rows] = np.minimum(workloads["smallest"], workloads["size"])[rows]
        series["counted"][gone], series["attendance"]["samples"][gone] = False, 0

    def arrays(self) -> dict[str, NDArray[Any]]:
        """What a checkpoint keeps, under names that must never change."""
        return {"series": self._series, "workloads": self._workloads, "query": self._query}

    def restore(self, arrays: Mapping[str, NDArray[Any]]) -> None:
        """Take what `arrays` gave in an earlier process."""
        self._series = SeriesPresence.view(arrays["series"])
        self._workloads = WorkloadPresence.view(arrays["workloads"])
        self._query = QueryPresence.view(arrays["query"])

    def missing_now(self) -> Records[Change]:
        """A change for each series that is being reported, as if it had just gone missing."""
        series = self._series[self._series["missing"]]
        changes = Change.zeros(len(series))
        changes["digest"], changes["last_value"] = series["digest"], series["last_value"]
        changes["last_seen"] = series["attendance"]["last"]
        changes["tick"], changes["missing"] = self._query["learned"], True
        return changes

    def learn(
        self, batch: Batch, slots: Indices, end: float, query: Query, excused: Indices
    ) -> Records[Change]:
        """Note which series have samples in a batch. One that gives only NaN is still there.

        So are those in the `excused` slots, unless they had left already.
        """
        limits, last = _limits(query), tick_at(end, self._step)
        ticks = np.floor(np.nan_to_num(batch.timestamps) / self._step + 0.5).astype(np.int64)
        now = int(self._query["learned"][0]) + 1
        self._prune(now, limits)
        cursors = self._cursors(batch, self._digests(batch, slots), slots, now, limits)
        if len(excused):
            digests = self._series["digest"][cursors["row"]]
            cursors["excused"] = np.isin(digests, self._digest_of_slot[excused])
        found = [Change.zeros(0)]
        while now <= last:
            changes = Change.zeros(2 * len(cursors) + 100)
            state = self._series, self._workloads, self._query
            count, now = learn_ticks(
                cursors, ticks, batch.values, now, last, *state, limits, changes
            )
            found.append(changes[:count].copy())
        self._query["learned"] = np.maximum(self._query["learned"], last)
        return Change.view(np.concatenate(found))

    def _digests(self, batch: Batch, slots: Indices) -> Digests:
        """The digest of each series of the batch, or 0 for one that no shard tracks."""
        digests = np.zeros(len(slots), np.uint64)
        digests[slots >= 0] = self._digest_of_slot[slots[slots >= 0]]
        if self._roster.is_sharded:
            earlier, self._digest_of_foreign_key = self._digest_of_foreign_key, {}
            for index in np.flatnonzero(slots < 0)[:MAX_REMEMBERED].tolist():
                key = batch.keys[index]
                if (digest := earlier.get(hash(key))) is None:
                    series = self._roster.read(key)
                    digest = series.digest if isinstance(series, Series) else 0
                digests[index] = self._digest_of_foreign_key[hash(key)] = digest
        return digests

    def _cursors(
        self, batch: Batch, digests: Digests, slots: Indices, now: int, limits: Records[Limits]
    ) -> Records[Cursor]:
        """A cursor for each series that the batch holds, and each that is not yet forgotten."""
        indices = np.flatnonzero(digests)
        rows, known = _find(self._series, digests[indices])
        if not known.all():
            self._add(batch, slots, indices[~known])
            rows, _ = _find(self._series, digests[indices])
        cursors = Cursor.zeros(len(self._series))
        cursors["row"] = np.arange(len(cursors))
        cursors["sample"][rows] = batch.offsets[indices]
        cursors["stop"][rows] = batch.offsets[indices + 1]
        remembered = now - self._series["attendance"]["last"] <= limits["forget"] + 1
        is_open = self._series["counted"] | self._series["missing"]
        wanted: NDArray[np.bool_] = remembered | is_open | (cursors["stop"] > cursors["sample"])
        cursors = Cursor.view(cursors[wanted])
        cursors["workload_row"], _ = _find(
            self._workloads, self._series["workload"][cursors["row"]]
        )
        return cursors

    def _add(self, batch: Batch, slots: Indices, indices: Indices) -> None:
        roster = self._roster
        newcomers = [
            roster.series[slot] if slot >= 0 else roster.read(batch.keys[index])
            for index, slot in zip(indices.tolist(), slots[indices].tolist(), strict=True)
        ]
        # A subject such as "{instance}" would make each replica a workload of its own.
        found = {
            each.digest: workload_of(each.labels_without_subject)
            for each in newcomers
            if isinstance(each, Series)
        }
        series = SeriesPresence.zeros(len(found))
        series["digest"] = np.array(list(found), np.uint64)
        series["workload"] = np.array([each.digest for each in found.values()], np.uint64)
        series["interchangeable"] = [each.interchangeable for each in found.values()]
        digests = np.unique(series["workload"])
        digests = digests[~_find(self._workloads, digests)[1]]
        workloads = WorkloadPresence.zeros(len(digests))
        workloads["digest"] = digests
        self._series = _merge(self._series, series)
        self._workloads = _merge(self._workloads, workloads)

    def _prune(self, now: int, limits: Records[Limits]) -> None:
        """Drop the records that no longer matter, and the oldest if there are too many."""
        series, workloads = self._series, self._workloads
        away = now - series["attendance"]["last"]
        keep_for = np.where(series["interchangeable"], limits["forget"], limits["period"])
        needed = series["counted"] | series["missing"]
        if (~needed).sum() > MAX_REMEMBERED:
            keep_for = np.minimum(keep_for, np.median(away[~needed]) - 1)
        if not (kept := needed | (away <= keep_for)).all():
            self._series = series[kept]
        old = now - workloads["attendance"]["last"] > limits["period"]
        if len(workloads) > len(series) + MAX_REMEMBERED:
            old[:] = True
        if old.any():
            in_use = np.isin(workloads["digest"], self._series["workload"])
            self._workloads = workloads[in_use | ~old]


def history_wanted(query: Query) -> float:
    """Seconds to replay, to see a day of a series that is about to be forgotten."""
    if query.missing == "ignore":
        return 0.0
    return min(query.forget_seconds + DAY, LONGEST_REPLAY, LONGEST_REPLAY_STEPS * query.step)


def _limits(query: Query) -> Records[Limits]:
    def steps(seconds: float) -> int:
        return min(math.ceil(round(seconds / query.step, 6)), 2**29)

    limits = Limits.zeros(1)
    limits["stale"] = steps(query.stale_seconds)
    limits["together"] = steps(max(query.stale_seconds, SCRAPES_APART))
    limits["most_at_once"] = MAX_AT_ONCE[query.missing]
    limits["forget"] = tick_at(query.forget_seconds, query.step)
    limits["day"], limits["period"] = steps(DAY), steps(max(PERIOD, query.forget_seconds))
    limits["startup"] = max(steps(STARTUP), STARTUP_STEPS)
    limits["steady_from_start"], limits["steady"] = STEADY_STEPS, max(steps(STEADY), STEADY_STEPS)
    limits["report_steady"], limits["report_all"] = query.missing == "auto", query.missing == "flag"
    return limits


def _find(records: Records[Kind], digests: Digests) -> tuple[Indices, NDArray[np.bool_]]:
    """The row of each digest, and whether it has one."""
    known = np.ascontiguousarray(records["digest"])
    rows = np.searchsorted(known, digests)
    return rows, np.append(known, np.uint64(0))[rows] == digests


def _merge(records: Records[Kind], more: Records[Kind]) -> Records[Kind]:
    more = more[np.argsort(more["digest"])]
    merged = np.insert(records, np.searchsorted(records["digest"], more["digest"]), more)
    return cast("Records[Kind]", merged)
