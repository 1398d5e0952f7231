"""The way of each sample: learn the level, judge the sample, and add it to the history."""

import math

import numpy as np
from numpy.typing import NDArray

from detectors.durations import DAY, HOUR
from detectors.methods.auto import (
    climb,
    drift,
    faults,
    history,
    knowledge,
    level,
    limits,
    missed_run,
    new_job,
    spikes,
    stuck,
    verdict,
    zones,
)
from detectors.methods.auto.history import ACCEPTED, FAULTY
from detectors.methods.auto.sides import DOWN, UP, scaled
from detectors.methods.auto.state import State
from detectors.methods.auto.tuning import Tuning
from detectors.numerics.jit import compiled, inlined
from detectors.verdicts import Floats, Rows

WARMUP = 80
YOUNG_BINS, YOUNG_SAMPLES = 4, 16
"""Until there are this many bins, the history is surveyed after every so many samples."""
LARGEST = 1e37
"""Values are clipped to this, since the history is kept in single precision."""
_STATE, _TUNING = State.dtype, Tuning.dtype


@compiled
def judge(
    rows: Rows, start: int, stop: int, memory: NDArray[np.uint8], zone: Floats, numbers: Floats
) -> None:
    """Judge `rows[start:stop]`.

    `memory` holds a `State` and `numbers` a `Tuning`: flat arrays are much cheaper to pass than
    records. `zone` is a table from `zones.changes`.
    """
    state: State = memory.view(_STATE)[0]
    tuning: Tuning = numbers.view(_TUNING)[0]
    offset, offset_until = 0.0, -np.inf
    for i in range(start, stop):
        row = rows[i]
        time, value = row.timestamp, min(max(row.value, -LARGEST), LARGEST)
        if time >= offset_until:
            offset, offset_until = zones.offset_at(zone, time)
        _keep_time(state, time, time + offset, value, tuning)
        _expect(state, time + offset, tuning)
        if time - state.previous_time > max(HOUR, 4 * state.step) and state.seen:
            # After a gap, the samples before it say nothing of the level.
            level.start(state.level, state.limits.expected, state.step)
        level.add(state.level, value)
        stuck.count(state.repeats, value, state.seen > WARMUP, state.known, tuning)
        state.seen, state.previous_time = state.seen + 1, time
        if state.seen > WARMUP:
            _follow_fault(state, time, time + offset, value, tuning)
            verdict.fill(row, time, value, state, tuning)
        jump = spikes.jump_of(value, state.level.now, state.limits, tuning)
        history.add(state.history, value, state.level.now, jump, state.repeats.count)
        if state.fault.is_open and _has_settled(state, time):
            accept_level(state, tuning)


@inlined
def _keep_time(state: State, time: float, local_time: float, value: float, tuning: Tuning) -> None:
    """Start, or go on to the sample's bin. When clocks go back, the bin just lasts longer."""
    past = state.history
    if state.seen == 0 or time - state.previous_time > (past.days - 1) * DAY:
        _start(state, local_time, value)
        return
    number = math.floor(history.position_of(past, local_time))
    is_young = past.current - past.first < YOUNG_BINS
    if number > past.current:
        _enter_bin(state, number, tuning)
        if not state.fault.is_accepted:
            missed_run.look_for(state.missed, time, past, state.known.scale)
    elif is_young and state.seen % YOUNG_SAMPLES == 0 and not _is_unsettled(state):
        _survey(state, tuning)


@compiled
def _start(state: State, local_time: float, value: float) -> None:
    history.start(state.history, local_time, state.step)
    level.start(state.level, value, state.step)
    state.seen = state.repeats.count = state.train.count = state.train.length = 0
    state.repeats.allowed, state.fault.last_seen = np.inf, -np.inf
    state.fault.is_open = state.fault.is_accepted = state.is_surveyed = state.missed.is_open = False


@compiled
def _enter_bin(state: State, number: int, tuning: Tuning) -> None:
    past, known = state.history, state.known
    if state.is_surveyed:
        ended, usual = history.bin_at(past, past.current), knowledge.usual_now(known, past)
        faults.count_creep(state.fault, ended.mean, state.limits)
        known.drift = drift.follow(
            known.drift, ended, usual, known.scale, 24 / past.per_day, tuning
        )
    history.advance(past, number)
    if not state.is_surveyed or knowledge.is_stale(known, past, _is_unsettled(state)):
        _survey(state, tuning)
    else:
        _renew_limits(state, tuning)


@compiled
def _survey(state: State, tuning: Tuning) -> None:
    knowledge.survey(state.known, state.history, state.step, state.fault.is_open, tuning)
    state.is_surveyed = True
    _renew_limits(state, tuning)


@compiled
def _renew_limits(state: State, tuning: Tuning) -> None:
    usual = knowledge.usual_now(state.known, state.history)
    limits.renew(state.limits, state.known, usual, _running(state), tuning)


@inlined
def _is_unsettled(state: State) -> bool:
    """Whether the last sample was part of a fault or a spike, or may be the start of a step."""
    jump = state.repeats.value - state.level.now
    is_stepping = state.seen > WARMUP and abs(jump) > state.limits.step[UP if jump > 0 else DOWN]
    return state.fault.is_open or state.train.length > 0 or is_stepping


@inlined
def _running(state: State) -> float:
    """The drift to expect: an open fault keeps the one from before it."""
    return state.fault.drift if state.fault.is_open else state.known.drift


@inlined
def _expect(state: State, local_time: float, tuning: Tuning) -> None:
    past, known = state.history, state.known
    if not state.is_surveyed:
        state.limits.expected = state.level.now
        state.limits.normal[UP] = state.limits.normal[DOWN] = state.level.now
        return
    # A sample stands for the step that it begins, as the bins' means do.
    position = history.position_of(past, local_time + state.step / 2)
    pattern = knowledge.pattern_level(known, past, position)
    expected = scaled(pattern, _running(state), known.scale.lift)
    expected = min(max(expected, past.record[DOWN]), past.record[UP])
    limits.expect(state.limits, pattern, expected, known.scale, tuning)


@inlined
def _follow_fault(
    state: State, time: float, local_time: float, value: float, tuning: Tuning
) -> None:
    fault, known, past = state.fault, state.known, state.history
    faults.count_stay(fault, time, state.level.now, state.limits)
    if not fault.is_open:
        if new_job.is_running(state.new_job, time, state.step):
            return
        if not faults.try_to_open(
            fault, time, value, state.level, state.limits, known, past, tuning
        ):
            return
        _renew_limits(state, tuning)
        _expect(state, local_time, tuning)
    faults.follow(fault, time, state.level.now, state.limits, known, tuning)
    if fault.is_open:
        state.missed.is_open = False
        bin_ = history.bin_at(past, past.current)
        bin_.status = max(bin_.status, FAULTY)
    else:
        _renew_limits(state, tuning)


@inlined
def _has_settled(state: State, time: float) -> bool:
    """Whether the open fault has lasted for `accept_after`, and has stopped getting worse."""
    lasted = time - state.fault.began
    return lasted >= state.accept_after and not (
        climb.is_climbing(state.fault.side, lasted, state.known, state.history)
    )


@compiled
def accept_level(state: State, tuning: Tuning) -> None:
    """Take the fault's level as the new normal."""
    past = state.history
    faults.accept(state.fault, state.level.now)
    history.bin_at(past, past.current).status = ACCEPTED
    _survey(state, tuning)
