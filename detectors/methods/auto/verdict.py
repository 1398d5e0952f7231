"""Turns a sample into a score, a band and a reason."""

from detectors.methods.auto import faults, missed_run, new_job, severity, spikes
from detectors.methods.auto.sides import DOWN, UP, beyond, nearer
from detectors.methods.auto.state import State
from detectors.methods.auto.stuck import is_stuck
from detectors.methods.auto.tuning import Tuning
from detectors.numerics.jit import inlined
from detectors.numerics.scoring import align_band_with_flag, resolution
from detectors.verdicts import Reason, Row

CRITICAL, HIGHEST = 3.0, 100.0
WARNING = 1.5
"""The score of a sample that is anomalous for another reason than its distance."""


@inlined
def fill(row: Row, time: float, value: float, state: State, tuning: Tuning) -> None:
    """`value` is the row's, clipped to what the state can hold."""
    fault, train, limits, known = state.fault, state.train, state.limits, state.known
    expected = limits.expected
    side = UP if value >= expected else DOWN
    upper, lower = _band_edge(UP, state, tuning), _band_edge(DOWN, state, tuning)
    threshold = max(beyond(side, upper if side == UP else lower, expected), resolution(value, 0.0))
    score = _short_of_critical(abs(value - expected) / threshold)
    reason = Reason.SPIKE.value if side == UP else Reason.DROP.value

    distance = abs(value - expected)
    if (
        score > 1
        and side == UP
        and new_job.explains(state.new_job, time, distance, train.length > 0, state.step)
    ):
        score = 1.0

    in_fault = fault.is_open and side == fault.side
    if score <= 1:
        train.length = 0
    else:
        spikes.count(train, time, side, distance)
        train.edge = upper if side == UP else lower
        if in_fault:
            reason = faults.reason(state.level.now, known)
        elif spikes.has_level_followed(train, side, value, state.level, limits):
            score = 1.0  # And where it went was found to be no fault.

    is_missed = missed_run.follow(state.missed, time, value, state.accept_after)
    is_train = time < min(train.held_until, train.began + state.accept_after)
    train_reason = (
        Reason.CHANGE_IN_NOISE.value if train.both_sides else Reason.REPEATED_SPIKES.value
    )
    # In a train, the distance is that of its spikes, so that `min_deviation` keeps it whole.
    if score > 1:
        score = max(score, _critical_score(side, time, value, in_fault, state, tuning))
        if is_train and train.length <= state.level.window and distance < train.height_before:
            reason, distance = train_reason, train.height_before
    elif is_stuck(state.repeats, state.step, state.accept_after):
        score, reason = WARNING, Reason.STUCK_VALUE.value
    elif is_train:
        score, reason, distance = WARNING, train_reason, min(train.height, train.height_before)
        expected = nearer(train.side, expected, value)  # So that `direction` keeps the train whole.
    elif is_missed:
        score, reason, expected = WARNING, Reason.MISSED_RUN.value, state.missed.peak
        lower = state.missed.recovery
        distance, threshold = expected - value, expected - lower

    if state.history.record[DOWN] >= 0 and value >= 0:
        lower = max(lower, 0.0)
    row.score, row.reason = score, reason
    row.expected, row.lower, row.upper = expected, min(lower, expected), max(upper, expected)
    row.statistic, row.threshold = distance, threshold
    align_band_with_flag(row)


@inlined
def _critical_score(
    side: int, time: float, value: float, in_fault: bool, state: State, tuning: Tuning
) -> float:
    """For a flagged sample, or 0 if it should wake nobody. One sample never does."""
    limits, known, samples = state.limits, state.known, state.train.length
    if samples == 1 and not in_fault:
        return 0.0
    factor = severity.by_limits(side, value, limits, known, tuning)
    if factor <= 1 and samples > 2:
        lasted = time - state.fault.began if in_fault else 0.0
        factor = severity.by_incidents(
            side, value, lasted, limits.expected, known.scale, state.history, tuning
        )
    return min(CRITICAL * factor, HIGHEST) if factor > 1 else 0.0


@inlined
def _band_edge(side: int, state: State, tuning: Tuning) -> float:
    """In a fault, where the series has to get back to. Otherwise, where a spike begins."""
    fault, train, limits = state.fault, state.train, state.limits
    if fault.is_open and side == fault.side:
        return fault.recovery
    edge = spikes.edge(side, state.level.now, state.history, limits, state.known, tuning)
    is_spiking = side == train.side and 0 < train.length <= state.level.window // 2
    return nearer(side, edge, train.edge) if is_spiking else edge


@inlined
def _short_of_critical(score: float) -> float:
    """Scores over 2 are squeezed under 3, in the same order."""
    return score if score <= 2 else CRITICAL - 2 / score
