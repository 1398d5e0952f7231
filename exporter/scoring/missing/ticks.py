"""Learns a batch's ticks in order, so that its size makes no difference to the result."""

import numpy as np

from detectors.kernels import compiled, inlined
from detectors.records import Record, Records
from detectors.verdicts import Floats, Indices
from exporter.scoring.missing import rules
from exporter.scoring.missing.records import (
    Change,
    Limits,
    QueryPresence,
    SeriesPresence,
    WorkloadPresence,
)

NEVER = 2**62


class Cursor(Record):
    """One series' way through a batch."""

    row: int
    workload_row: int
    sample: int
    stop: int
    """Its samples that are still to come are those from `sample` up to `stop`."""
    excused: bool


@compiled
def learn_ticks(
    cursors: Records[Cursor],
    ticks: Indices,
    values: Floats,
    now: int,
    end: int,
    series: Records[SeriesPresence],
    workloads: Records[WorkloadPresence],
    queries: Records[QueryPresence],
    limits: Records[Limits],
    changes: Records[Change],
) -> tuple[int, int]:
    """Learn the ticks from `now` to `end`, and describe in `changes` who went missing or ceased to.

    `ticks` and `values` are the batch's samples. `queries` and `limits` hold one record each.
    Returns how many changes there were, and the tick to go on from if they filled their array.
    """
    query, count = queries[0], 0
    while now <= end and count + len(cursors) <= len(changes):
        _note_shared_gap(query, now - 1, limits[0])
        following, present = NEVER, 0
        for cursor in cursors:
            own = series[cursor.row]
            while cursor.sample < cursor.stop and ticks[cursor.sample] <= now:
                if ticks[cursor.sample] == now and own.attendance.last < now:
                    present += 1
                    _arrive(own, workloads[cursor.workload_row], now, query, limits[0])
                    if np.isfinite(values[cursor.sample]):
                        own.last_value = values[cursor.sample]
                cursor.sample += 1
            if cursor.excused and (own.counted or own.missing) and own.attendance.last < now:
                present += 1
                _arrive(own, workloads[cursor.workload_row], now, query, limits[0])
            if cursor.sample < cursor.stop:
                following = min(following, ticks[cursor.sample])
        if present:
            query.first, query.last, query.last_count = query.first or now, now, 0
        _note_shared_gap(query, now, limits[0])
        for cursor in cursors:
            own, workload = series[cursor.row], workloads[cursor.workload_row]
            if present and now - own.attendance.last < limits[0].together:
                query.last_count += not own.interchangeable or own.digest == workload.last_series
            missing = False
            if own.attendance.samples and own.attendance.last < now:
                missing = _is_missing(own, workload, now, query, limits[0])
                following = min(following, _next_deadline(own, workload, now, query, limits[0]))
            elif own.attendance.samples:
                following = min(following, now + 1)
            if missing != own.missing:
                change, own.missing = changes[count], missing
                change.digest, change.tick, change.missing = own.digest, now, missing
                change.last_seen, change.last_value = own.attendance.last, own.last_value
                count += 1
        now = following
    return count, now


@inlined
def _note_shared_gap(query: QueryPresence, until: int, limits: Limits) -> None:
    """A gap that all series share says nothing about any of them."""
    if query.last_count > limits.most_at_once and query.last < until:
        query.blind_from, query.blind_until = query.last, max(query.blind_until, until)


@inlined
def _arrive(
    series: SeriesPresence,
    workload: WorkloadPresence,
    now: int,
    query: QueryPresence,
    limits: Limits,
) -> None:
    rules.attend(series.attendance, now, query, limits)
    if workload.attendance.last < now:
        rules.attend(workload.attendance, now, query, limits)
        workload.last_series = series.digest
    workload.last_series = min(workload.last_series, series.digest)
    if not series.counted:
        series.counted = True
        rules.resize(workload, 1, now, limits)


@inlined
def _is_missing(
    series: SeriesPresence,
    workload: WorkloadPresence,
    now: int,
    query: QueryPresence,
    limits: Limits,
) -> bool:
    """For a series that has no sample at this tick. One that has left is counted out."""
    absence = rules.LEFT
    if now - series.attendance.last <= limits.forget:
        if now - rules.absent_from(series.attendance, query, limits) < limits.stale:
            return False
        if series.counted:
            absence = rules.judge(series, workload, now, query, limits)
    if series.counted and absence == rules.LEFT:
        series.counted = False
        rules.resize(workload, -1, now, limits)
    if limits.report_all:
        return now - series.attendance.last <= limits.forget
    return limits.report_steady and absence == rules.MISSING


@inlined
def _next_deadline(
    series: SeriesPresence,
    workload: WorkloadPresence,
    now: int,
    query: QueryPresence,
    limits: Limits,
) -> int:
    """The next tick at which an absence can be judged otherwise, if no sample comes."""
    deadlines = (
        rules.absent_from(series.attendance, query, limits) + limits.stale,
        rules.overdue_at(series.attendance, query, limits),
        rules.overdue_at(workload.attendance, query, limits),
        series.attendance.last + limits.forget + 1,
    )
    soonest = NEVER
    for deadline in deadlines:
        if deadline > now:
            soonest = min(soonest, deadline)
    return soonest
