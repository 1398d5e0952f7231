"""Takes a change as the new normal when told to, and not only after `accept_after`.

The history is rewritten as if the series had always run at its new level. So the daily pattern
still holds, and the change is no precedent for the next fault.
"""

import math

import numpy as np
from numpy.typing import NDArray

from detectors.methods.auto import history, level, stream
from detectors.methods.auto.history import EMPTY, History
from detectors.methods.auto.sides import DOWN, UP, further, ratio_of, scaled, sign
from detectors.methods.auto.state import State
from detectors.methods.auto.tuning import Tuning
from detectors.numerics.jit import compiled, inlined
from detectors.numerics.order_statistics import median_in_place
from detectors.verdicts import Floats

JUMP_PER_DIFFERENCE = 3.0
"""Neighbouring samples of noise differ by about one standard deviation."""
_STATE, _TUNING = State.dtype, Tuning.dtype


@compiled
def accept(memory: NDArray[np.uint8], numbers: Floats) -> None:
    """The arguments are those of `stream.judge`."""
    state: State = memory.view(_STATE)[0]
    if state.seen <= stream.WARMUP:
        return
    latest, past = _latest(state.level), state.history
    scale = state.known.scale
    lift = scale.jump + scale.rounding - 2 * min(past.record[DOWN], 0.0)
    _move(past, state.limits.expected, latest, _usual_jump(state.level), lift)
    lasted = state.previous_time - state.fault.began if state.fault.is_open else 0.0
    history.forget_latest(past, math.ceil(history.position_of(past, lasted + level.SPAN)))
    history.add(past, latest, latest, 0.0, 0)
    level.start(state.level, latest, state.step)
    state.train.count = state.train.length = 0
    state.missed.is_open = False
    state.train.held_until, state.repeats.allowed = 0.0, np.inf
    stream.accept_level(state, numbers.view(_TUNING)[0])


@inlined
def _latest(own: level.Level) -> float:
    """The median of the last three samples. The level itself may not have followed yet."""
    a = own.values[(own.position - 1) % own.window]
    b = own.values[(own.position - 2) % own.window]
    c = own.values[(own.position - 3) % own.window]
    return float(max(min(a, b), min(max(a, b), c)))


@inlined
def _usual_jump(own: level.Level) -> float:
    """About the largest jump in a bin, going by the differences between the latest samples."""
    differences = np.empty(own.window)
    for i in range(own.window):
        differences[i] = abs(own.values[i] - own.values[(i + 1) % own.window])
    return JUMP_PER_DIFFERENCE * median_in_place(differences)


@compiled
def _move(past: History, old: float, new: float, jump: float, lift: float) -> None:
    """The change may be a factor or an amount, so each range is made to hold both."""
    lowest, ratio, shift = past.record[DOWN], ratio_of(new, old, lift), new - old
    floor = 0.0 if lowest >= 0 else -np.inf
    # An amount that would take the series' quiet hours to nothing is not what happened.
    may_shift = lowest + shift >= floor + lowest * min(ratio, 1.0) / 2
    for bin_ in past.bins:
        if bin_.status != EMPTY:
            bin_.mean = max(scaled(bin_.mean, ratio, lift), floor)
            bin_.size = max(bin_.size * min(ratio, 1.0), abs(bin_.mean))
            for side in (UP, DOWN):
                edge = _moved(side, bin_.edge[side], ratio, shift, may_shift, lift)
                bin_.edge[side] = max(edge, floor)
                bin_.jump[side] = max(bin_.jump[side] * max(ratio, 1.0), jump)
    for extremes in past.extremes:
        for side in (UP, DOWN):
            if math.isfinite(extremes.edge[side]):
                edge = _moved(side, extremes.edge[side], ratio, shift, may_shift, lift)
                extremes.edge[side] = max(further(side, edge, new + sign(side) * 2 * jump), floor)


@inlined
def _moved(
    side: int, edge: float, ratio: float, shift: float, may_shift: bool, lift: float
) -> float:
    by_factor = scaled(edge, ratio, lift)
    return further(side, by_factor, edge + shift) if may_shift else by_factor
