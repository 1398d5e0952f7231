"""Whether a series without samples should be there."""

from detectors.kernels import inlined
from exporter.scoring.missing.records import (
    Attendance,
    Limits,
    QueryPresence,
    SeriesPresence,
    WorkloadPresence,
)

GAP_MARGIN = 1.5
"""An absence has to be this many times as long as the longest that is remembered."""
STEADY_SHARE = 0.5
"""What is steady has had samples at this share of the steps from its first to its last."""
FULL_TIME_SHARE, SHIFTS_A_DAY = 0.9, 12
"""A member with fewer samples, and a gap of this part of a day, comes and goes with the load."""
STAYS, MISSING, LEFT = range(3)
"""An absent series may yet be back, or should be there, or has left in the ordinary way."""


@inlined
def attend(attendance: Attendance, now: int, query: QueryPresence, limits: Limits) -> None:
    """Note a sample, and the gap that it ends."""
    gap = now - attendance.last
    if not attendance.samples or gap > limits.period:
        attendance.first, attendance.samples = now, 0
        attendance.longest_gap = attendance.earlier_longest_gap = 0
    else:
        if now // limits.period != attendance.last // limits.period:
            attendance.earlier_longest_gap, attendance.longest_gap = attendance.longest_gap, 0
        gap = now - absent_from(attendance, query, limits)
        attendance.longest_gap = max(attendance.longest_gap, gap)
    attendance.last = now
    attendance.samples += 1


@inlined
def absent_from(attendance: Attendance, query: QueryPresence, limits: Limits) -> int:
    """The tick that an absence counts from. One that began with an outage begins at its end."""
    if query.blind_from - limits.together < attendance.last < query.blind_until:
        return query.blind_until
    return attendance.last


@inlined
def overdue_at(attendance: Attendance, query: QueryPresence, limits: Limits) -> int:
    """The tick at which it will have been gone for longer than it ever was."""
    longest = max(attendance.longest_gap, attendance.earlier_longest_gap)
    patience = max(limits.stale, int(GAP_MARGIN * longest) + 1)
    return absent_from(attendance, query, limits) + patience


@inlined
def is_steady(attendance: Attendance, query: QueryPresence, limits: Limits) -> bool:
    """What came after the query's first series has to last longer than a job or a busy spell."""
    span = attendance.last - attendance.first + 1
    is_from_start = attendance.first - query.first <= limits.startup
    needed = limits.steady_from_start if is_from_start else limits.steady
    return span >= needed and attendance.samples >= STEADY_SHARE * span


@inlined
def is_part_time(attendance: Attendance, limits: Limits) -> bool:
    """Whether it is often away for hours, like a StatefulSet's Pod that runs only by day."""
    span = attendance.last - attendance.first + 1
    longest = max(attendance.longest_gap, attendance.earlier_longest_gap)
    is_often_away = span > limits.day and attendance.samples < FULL_TIME_SHARE * span
    return is_often_away and longest * SHIFTS_A_DAY >= limits.day


@inlined
def resize(workload: WorkloadPresence, change: int, now: int, limits: Limits) -> None:
    """Count a series in or out, and keep the workload's least size up to date."""
    day = now // limits.day
    if day != workload.day:
        workload.earlier_smallest = workload.smallest if day == workload.day + 1 else workload.size
        workload.smallest, workload.day = workload.size, day
    workload.size += change
    workload.smallest = min(workload.smallest, workload.size)
    if now - workload.attendance.first <= limits.startup:
        workload.smallest = workload.earlier_smallest = workload.size


@inlined
def judge(
    series: SeriesPresence,
    workload: WorkloadPresence,
    now: int,
    query: QueryPresence,
    limits: Limits,
) -> int:
    """STAYS, MISSING or LEFT, for a series that has no sample at this tick."""
    if workload.attendance.last - series.attendance.last < limits.stale:
        # The whole workload went with it, so the workload's past decides.
        if now < overdue_at(workload.attendance, query, limits):
            return STAYS
        speaks_for_it = series.digest == workload.last_series or not series.interchangeable
        return MISSING if speaks_for_it and is_steady(workload.attendance, query, limits) else LEFT
    if series.interchangeable:
        return LEFT
    if now < overdue_at(series.attendance, query, limits):
        return STAYS
    resize(workload, 0, now, limits)
    is_spare = workload.size > min(workload.smallest, workload.earlier_smallest)
    if is_spare or is_part_time(series.attendance, limits):
        return LEFT
    return MISSING if is_steady(series.attendance, query, limits) else LEFT
