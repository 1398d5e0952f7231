"""A job that is too new for the history: a rise that keeps coming back at a fixed interval."""

from detectors.durations import DAY, MINUTE
from detectors.methods.auto.spikes import LONGEST_GAP
from detectors.numerics.jit import compiled, inlined
from detectors.records import Record

LATE_SHARE, LATEST = 1 / 8, 15 * MINUTE
"""A run is on time within this share of the period, and within this long."""
MARGIN = 1.5
"""It is like the others up to this many times their height and their length."""


class NewJob(Record):
    began: float
    length: float
    height: float
    """Those three are of the latest rise."""
    usual_length: float
    usual_height: float
    period: float
    is_on_time: bool
    """The latest rise came a period after the one before, and has been like it so far."""


@compiled
def explains(job: NewJob, time: float, height: float, goes_on: bool, step: float) -> bool:
    """Note a sample that is too high by this much. From a job's third run on, that is no fault.

    A rise `goes_on` if the sample before was part of it, however long ago that was.
    """
    if not goes_on and time - job.began - job.length > max(LONGEST_GAP, 2 * step):
        _begin_run(job, time)
    job.length, job.height = time - job.began, max(job.height, height)
    job.is_on_time = is_running(job, time, step) and job.height <= MARGIN * job.usual_height
    return job.is_on_time


@inlined
def is_running(job: NewJob, time: float, step: float) -> bool:
    """Whether a run that came on time may still be going on."""
    return job.is_on_time and time - job.began <= MARGIN * (job.usual_length + step)


@inlined
def _begin_run(job: NewJob, time: float) -> None:
    interval, periods = time - job.began, 1.0
    if not job.is_on_time:
        job.usual_length = job.usual_height = 0.0
    elif interval < DAY:
        # Once the history knows the job a little, only some of its runs stand out.
        periods = max(round(interval / job.period), 1.0)
    job.usual_length = max(job.usual_length, job.length)
    job.usual_height = max(job.usual_height, job.height)
    late = interval - periods * job.period
    is_job = 2 * job.length < interval < DAY
    job.is_on_time = is_job and abs(late) <= min(LATE_SHARE * job.period, LATEST)
    job.period = job.period + late / periods / 2 if job.is_on_time else interval
    job.began, job.height = time, 0.0
