"""Where a sample and its level may lie at this moment."""

from typing import Annotated

from detectors.methods.auto import drift
from detectors.methods.auto.creep import creep_edge, stay_edge
from detectors.methods.auto.history import FEWEST_DAYS
from detectors.methods.auto.knowledge import Knowledge
from detectors.methods.auto.scale import Scale
from detectors.methods.auto.sides import (
    DOWN,
    UP,
    beyond,
    further,
    pushed_out,
    ratio_beyond,
    scaled,
    sign,
)
from detectors.methods.auto.tuning import Tuning
from detectors.methods.auto.usual import Usual
from detectors.numerics.jit import inlined
from detectors.records import Record
from detectors.verdicts import Floats

QUIET_HOUR = 1.5
"""In a quiet hour, the series' size counts as at most this many times its level."""


class Limits(Record):
    pattern: float
    """The usual level at this time."""
    expected: float
    """That, times the drift."""
    normal: Annotated[Floats, 2]
    """The expected value, or the pattern if the series is far from it and may yet return."""
    jump: Annotated[Floats, 2]
    """A sample that jumps further is a spike: that has no precedent, and is enough to matter."""
    away: Annotated[Floats, 2]
    """A level this far from the normal value is in a job or a fault, and will jump back."""
    step: Annotated[Floats, 2]
    """A level that moves further at once has no precedent."""
    usual: Annotated[Floats, 2]
    """How far the level usually goes at this hour."""
    creep: Annotated[Floats, 2]
    """How far it may stay for hours. The drift does not move this."""
    stay: Annotated[Floats, 2]
    """How far it may stay for most of an hour."""
    common: Annotated[Floats, 2]
    """How far it often goes at any hour. A step within this is no fault."""
    precedent: Annotated[Floats, 2]
    """How far it may go, by what it has done before."""
    chance: Annotated[Floats, 2]
    """How far chance takes the level of a count that is mostly zero, where ratios say nothing."""
    is_guess: bool
    """This hour is not yet known, as in the first days and on the first weekend."""
    is_changeover: bool
    """The level is usually both high and low around this hour, as when a long job starts."""
    wobble: float
    """Half the distance between the two `precedent` edges, plus an average jump."""


@inlined
def renew(limits: Limits, known: Knowledge, usual: Usual, running: float, tuning: Tuning) -> None:
    """Set what holds for a whole bin, given the drift at which the series is `running`."""
    scale, precedents = known.scale, known.precedents
    visits_count = not scale.has_pattern and usual.jump[UP] >= precedents.calm_jump
    limits.is_guess, limits.wobble = usual.is_guess, 0.0
    for side in (UP, DOWN):
        _set_jumps(limits, side, known, usual, running, tuning)
        limits.creep[side] = creep_edge(side, precedents.held_ratio[side], usual, scale, tuning)
        limits.stay[side] = stay_edge(side, precedents.stayed_ratio[side], usual, scale, tuning)
        edge = limits.usual[side] = drift.usual_edge(side, usual, running, scale)
        precedent = pushed_out(
            side, edge, precedents.level_ratio[side], scale.lift + usual.jump[side]
        )
        if visits_count:
            limits.precedent[side] = further(side, precedent, precedents.familiar[side])
            limits.common[side] = precedents.common[side]
        else:
            limits.precedent[side], limits.common[side] = precedent, edge
        limits.chance[side] = limits.jump[side] / 2 if visits_count and scale.centre == 0 else 0.0
        limits.wobble += (sign(side) * limits.precedent[side] + scale.jump) / 2
    swing = ratio_beyond(UP, usual.edge[UP], usual.edge[DOWN], scale.lift + scale.jump)
    limits.is_changeover = scale.has_pattern and swing > tuning.changeover


@inlined
def _set_jumps(
    limits: Limits, side: int, known: Knowledge, usual: Usual, running: float, tuning: Tuning
) -> None:
    scale, precedents = known.scale, known.precedents
    by_precedent = precedents.jump[side] * drift.jump_unit(side, usual, running, scale, tuning)
    by_habit = tuning.habit_margin * max(usual.habit_jump[side], precedents.job_jump[side])
    level = scaled(usual.level, running, scale.lift)
    size = min(scale.size, QUIET_HOUR * (level + scale.lift))
    limits.away[side] = _jump_limit(by_precedent, by_habit, size, scale, tuning)
    if side == DOWN and scale.has_pattern and 0 < level < scale.size:
        # A level cannot fall by more than itself, however far the series jumps at noon.
        size = max(level, scale.lift)
        own = max(by_precedent * size / scale.size, tuning.spike_margin * usual.jump[DOWN])
        by_precedent = min(by_precedent, max(own, tuning.quiet_fall * size))
    limits.jump[side] = _jump_limit(by_precedent, by_habit, size, scale, tuning)
    limits.step[side] = max(by_precedent * tuning.step_margin, by_habit)


@inlined
def _jump_limit(
    by_precedent: float, by_habit: float, size: float, scale: Scale, tuning: Tuning
) -> float:
    # A short history has not shown how far single samples go. A median does not depend on those.
    rare = max(by_precedent * (1 + tuning.spike_youth * scale.youth), by_habit)
    matters = min(tuning.least_spike * size, tuning.spike_reach * max(rare, scale.jump))
    return max(rare, matters) + scale.rounding


@inlined
def expect(limits: Limits, pattern: float, expected: float, scale: Scale, tuning: Tuning) -> None:
    """Set what changes with each sample."""
    limits.pattern, limits.expected = pattern, expected
    # In the first days, a series is far from its flat pattern just by the time of day.
    may_return = scale.days >= FEWEST_DAYS or scale.has_accepted
    for side in (UP, DOWN):
        is_far = ratio_beyond(side, pattern, expected, scale.lift) > 1 + tuning.least_change
        limits.normal[side] = pattern if is_far and may_return else expected


@inlined
def least_change(side: int, limits: Limits, known: Knowledge, tuning: Tuning) -> float:
    """How far from the normal value a level must be to matter, however rare a smaller change."""
    scale, normal = known.scale, min(limits.normal[side], limits.expected)
    change = beyond(side, pushed_out(side, normal, 1 + tuning.least_change, scale.lift), normal)
    steady = tuning.steady_reach * (1 + tuning.level_youth * scale.youth) * limits.wobble
    return max(min(change, steady), limits.chance[side]) + scale.rounding


@inlined
def level_edge(side: int, limits: Limits, known: Knowledge, tuning: Tuning) -> float:
    """A level past this has both no precedent and a distance that matters."""
    least = least_change(side, limits, known, tuning)
    if known.scale.days < FEWEST_DAYS:
        least *= tuning.young_change
    edge = limits.precedent[side] + sign(side) * known.scale.rounding
    return further(side, edge, limits.normal[side] + sign(side) * least)
