"""The loop over samples: from each value and its limit to the time left, and how urgent that is."""

from typing import Annotated

import numpy as np

from detectors.durations import HOUR
from detectors.kernels import compiled
from detectors.records import Byte, Record, Records
from exporter.scoring.admission import Runs
from exporter.scoring.forecast import climbs, history
from exporter.scoring.forecast.climbs import Climb
from exporter.scoring.forecast.habits import full_level
from exporter.scoring.forecast.history import BINS, WIDTHS, Tier

CALM, WARNING, CRITICAL = range(3)
CRITICAL_WITHIN, CRITICAL_SHARE = 4 * HOUR, 1 / 4
"""Critical is within this long, or within this share of the horizon if that is less."""
WARNING_RECEDES, CRITICAL_RECEDES = 4, 2
"""Each ends at this many times the time left at which it begins. Many climbs slow by night."""
LIMIT_KEPT = HOUR
"""How long a limit outlives its own series, whose exporter may only be restarting."""
FULL_BINS = 5
"""A series that jumps to its limit has run out once it has stayed for so many finest bins."""


class Forecast(Record):
    """The forecast at one sample."""

    timestamp: float
    value: float
    limit: float
    seconds_left: float
    """NaN unless the series is heading for its limit, and 0 once it is there."""
    urgency: Byte


Forecasts = Records[Forecast]


class State(Record):
    newest: Forecast
    limit_seen: float
    """When the limit was last given."""
    balance: int
    """The samples that were under the limit, less those that were over it."""
    sign: float
    """1 if the limit lies above the series, -1 if below, and 0 before the first sample."""
    tiers: Annotated[Records[Tier], len(WIDTHS)]
    climbs: Annotated[Records[Climb], len(WIDTHS)]


@compiled
def fill_in(
    states: Records[State],
    runs: Runs,
    forecasts: Forecasts,
    step: float,
    horizon: float,
    side: float,
    most: int,
) -> None:
    """Complete the forecasts, which come with their samples and their limits or NaN.

    `side` is the sign that the series have, or 0 to infer it. `most` caps the urgency.
    """
    for run in runs:
        state = states[run.slot]
        if run.fresh or not state.sign:
            _reset(state, step)
        now = state.newest
        for i in range(run.start, run.stop):
            forecast = forecasts[i]
            now.timestamp, now.value = forecast.timestamp, forecast.value
            _follow_limit(state, now.timestamp, now.value, forecast.limit, side)
            value, limit = state.sign * now.value, state.sign * now.limit
            left = _learn(state, now.timestamp, value, limit)
            if _has_run_out(state, value, limit, side != 0):
                left = 0.0
            elif now.urgency and not left <= horizon and value >= full_level(state.tiers, limit):
                left = now.seconds_left  # A disk that is all but full climbs no more.
            now.seconds_left, now.urgency = left, min(_urgency(left, horizon, now.urgency), most)
            forecast.limit, forecast.seconds_left, forecast.urgency = now.limit, left, now.urgency


@compiled
def _reset(state: State, step: float) -> None:
    state.newest.limit, state.newest.urgency = np.nan, CALM
    state.balance, state.sign = 0, 1.0
    for index, width in enumerate(WIDTHS):
        state.tiers[index].width, state.tiers[index].end = max(width, step), -np.inf
        state.climbs[index].rate = 0.0


@compiled
def _follow_limit(state: State, timestamp: float, value: float, limit: float, side: float) -> None:
    if np.isfinite(limit):
        state.newest.limit, state.limit_seen = limit, timestamp
        state.balance += int(value < limit) - int(value > limit)
    elif timestamp - state.limit_seen > LIMIT_KEPT:
        state.newest.limit = np.nan
    if state.sign * (side if side else state.balance) < 0:
        state.sign, state.newest.urgency = -state.sign, CALM
        for index in range(len(WIDTHS)):
            history.mirror(state.tiers[index])
            state.climbs[index].rate = 0.0


@compiled
def _learn(state: State, timestamp: float, value: float, limit: float) -> float:
    """Take in a sample, and return the fewest seconds that any tier's climb leaves, or NaN."""
    soonest = np.nan
    for index in range(len(WIDTHS)):
        tier, climb = state.tiers[index], state.climbs[index]
        if timestamp >= tier.end:
            climbs.find(climb, state.tiers, index, limit, timestamp)
        history.add(tier, timestamp, value)
        if timestamp > climb.expires or value < climb.halfway:
            climb.rate = 0.0
        if climb.rate > 0:
            # A spike brings the limit no nearer, but a clean-up counts at once.
            floor = min(value, climb.floor + climb.rate * (timestamp - climb.found))
            soonest = np.fmin(soonest, (limit - floor - climb.swing) / climb.rate)
    return 0.0 if soonest < 0 else soonest


@compiled
def _has_run_out(state: State, value: float, limit: float, side_is_known: bool) -> bool:
    """Whether it is at its limit, however it got there, and has not always been."""
    if not history.lowest(state.tiers[0].lows, 0, FULL_BINS) >= limit:
        return False
    # Well past a limit whose side was inferred, it may as well have recovered as run out.
    had_room = history.lowest(state.tiers[len(WIDTHS) - 1].lows, 0, BINS) < limit
    return had_room and (side_is_known or value - limit <= limit - full_level(state.tiers, limit))


@compiled
def _urgency(left: float, horizon: float, before: int) -> int:
    critical = min(CRITICAL_WITHIN, CRITICAL_SHARE * horizon)
    if left <= critical * (CRITICAL_RECEDES if before == CRITICAL else 1):
        return CRITICAL
    return WARNING if left <= horizon * (1 if before == CALM else WARNING_RECEDES) else CALM
