"""What is kept about when each series and workload was there. Times are ticks."""

from typing import Annotated

import numpy as np

from detectors.records import Record

Digest = Annotated[int, np.uint64]
Count = Annotated[int, np.int32]


class Attendance(Record):
    """When a series, or any series of a workload, had samples. Zeros mean never."""

    first: int
    last: int
    samples: int
    longest_gap: Count
    """The most steps from one sample to the next, in the period of `last`."""
    earlier_longest_gap: Count
    """The same for the period before."""


class SeriesPresence(Record):
    digest: Digest
    workload: Digest
    attendance: Attendance
    last_value: float
    interchangeable: bool
    counted: bool
    """Whether its workload's size includes it: it is there, is missing, or may yet be back."""
    missing: bool
    """Whether it is being reported."""


class WorkloadPresence(Record):
    digest: Digest
    last_series: Digest
    """One of its series that had a sample at its last tick: the one with the lowest digest."""
    attendance: Attendance
    size: Count
    smallest: Count
    """Its least size on the day numbered `day`."""
    earlier_smallest: Count
    """The same for the day before."""
    day: Count


class QueryPresence(Record):
    first: int
    last: int
    """The first and the last tick at which the query had any series."""
    last_count: int
    """How many would be reported if all stopped there: a Deployment's Pods count as one."""
    learned: int
    """The last tick learned."""
    blind_from: int
    blind_until: int
    """Nothing can be concluded from an absence after the first tick and up to the second."""


class Limits(Record):
    """The query's settings and this package's constants, in steps."""

    stale: int
    together: int
    """Series whose last samples are closer than this stopped at once."""
    most_at_once: int
    """When more series than this stop at once and none is left, the source is at fault."""
    forget: int
    day: int
    period: int
    startup: int
    steady_from_start: int
    steady: int
    report_steady: bool
    report_all: bool


class Change(Record):
    """A series began or ceased to be reported."""

    digest: Digest
    last_seen: int
    last_value: float
    tick: int
    missing: bool
