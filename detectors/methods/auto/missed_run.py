"""A job that has run at about this time on every day, and today has not.

The pattern allows a job to be an hour early or late, so no single sample shows that it is missing.
"""

import math

from detectors.durations import DAY
from detectors.methods.auto.history import DAYS, EMPTY, NORMAL, Bin, History, bin_at
from detectors.methods.auto.scale import Scale
from detectors.methods.auto.sides import DOWN, UP, scaled
from detectors.methods.auto.weekend import WEEK, is_workday
from detectors.numerics.jit import compiled, inlined
from detectors.records import Record

FEWEST_RUNS = 5
TALL = 2.0
"""On every earlier day, the job reached this many times today's highest sample."""
SAME_GROUND = 1.5
"""Around its runs the series came down to this many times that. Otherwise its level has moved."""
ALIKE = 3.0
"""The job's tallest run is at most this many times its smallest."""
BY_CHANCE = 1e-4
"""Spikes that come at random would look like a job that was missed less often than this."""


class MissedRun(Record):
    is_open: bool
    began: float
    peak: float
    """What the job has reached on every day."""
    recovery: float
    """A sample above this is the job, running again."""


@compiled
def look_for(missed: MissedRun, time: float, past: History, scale: Scale) -> None:
    """As a bin begins, try the stretches of up to two hours that ended an hour ago.

    A run is missed if the stretch had one on every earlier day, and today there has been none from
    an hour before it until now. That finds an hourly job as well as a nightly one.
    """
    if scale.days < WEEK or (missed.is_open and time - missed.began < DAY):
        return
    hour = max(past.per_day // 24, 1)
    today = week_ago = -math.inf
    for since in range(past.current - 1, past.current - 4 * hour - 1, -1):
        if bin_at(past, since).status != NORMAL:
            return  # A gap may hide the run, and a fault has been reported already.
        today = max(today, _peak(bin_at(past, since)))
        if since + hour >= past.current - hour:
            continue
        # One earlier day rules out nearly every stretch, at little cost.
        week_ago = max(week_ago, _peak(bin_at(past, since + hour - WEEK * past.per_day)))
        if week_ago > scaled(today, TALL, scale.lift):
            peak = _daily_peak(past, since, hour, today, scale.lift)
            if peak > today:
                missed.is_open, missed.began = True, time
                missed.peak, missed.recovery = peak, (peak + today) / 2
                return


@inlined
def follow(missed: MissedRun, time: float, value: float, accept_after: float) -> bool:
    """Whether this sample is flagged: from the miss until the job runs, or is given up on."""
    missed.is_open = missed.is_open and value <= missed.recovery
    return missed.is_open and time - missed.began < accept_after


@inlined
def _daily_peak(past: History, since: int, hour: int, today: float, lift: float) -> float:
    """The smallest run of a job between the bin `since` and now, less an hour at each end.

    Minus infinity if earlier days show no such job. A workday is compared with workdays. A weekend
    has too few days of its own, so it is compared with all.
    """
    per_day, length, tall = past.per_day, past.current - since, scaled(today, TALL, lift)
    workdays_only = _in_workdays(since, length, per_day)
    smallest, tallest, ground, runs, busy = math.inf, -math.inf, -math.inf, 0, 0
    for start in range(since - per_day, max(since - DAYS * per_day, past.first) - 1, -per_day):
        peak, lowest, busy_bins, is_whole = -math.inf, math.inf, 0, True
        for i in range(length):
            bin_ = bin_at(past, start + i)
            if hour <= i < length - hour:
                peak = max(peak, _peak(bin_))
            lowest, busy_bins = min(lowest, bin_.edge[DOWN]), busy_bins + (_peak(bin_) > tall)
            is_whole &= bin_.status != EMPTY
        if is_whole and (not workdays_only or _in_workdays(start, length, per_day)):
            smallest, tallest, ground = min(smallest, peak), max(tallest, peak), max(ground, lowest)
            runs, busy = runs + 1, busy + busy_bins
    if runs < FEWEST_RUNS or smallest <= tall or ground > scaled(today, SAME_GROUND, lift):
        return -math.inf
    idle = 1 - busy / (runs * length)
    chance = (1 - idle ** (length - 2 * hour)) ** runs * idle**length
    is_job = chance < BY_CHANCE and tallest - today < ALIKE * (smallest - today)
    return smallest if is_job else -math.inf


@inlined
def _in_workdays(start: int, length: int, per_day: int) -> bool:
    return is_workday(start // per_day) and is_workday((start + length - 1) // per_day)


@inlined
def _peak(bin_: Bin) -> float:
    """About the highest sample, since a brief run shows only as a jump."""
    if bin_.status == EMPTY:
        return -math.inf
    return float(max(bin_.edge[UP], bin_.edge[DOWN] + bin_.jump[UP]))
