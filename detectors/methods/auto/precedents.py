"""How far a series has strayed from what was usual, and so how far it may.

The whole history is measured against today's pattern. What looked surprising only because the
pattern was not yet known is therefore no precedent.
"""

from typing import Annotated

import numpy as np

from detectors.methods.auto import drift
from detectors.methods.auto.creep import held_and_stayed
from detectors.methods.auto.history import EMPTY, FAULTY, FEWEST_DAYS, Bins
from detectors.methods.auto.jobs import find_job, slack_of
from detectors.methods.auto.jump_limit import allowed_jump
from detectors.methods.auto.ranks import (
    LEVEL_RANK,
    at_rank,
    count_once,
    daily_highs,
)
from detectors.methods.auto.scale import Scale
from detectors.methods.auto.sides import (
    DOWN,
    UP,
    ratio_beyond,
    ratio_of,
)
from detectors.methods.auto.tuning import Tuning
from detectors.methods.auto.usual import Usuals
from detectors.methods.auto.visits import familiar_and_common
from detectors.numerics.jit import compiled
from detectors.numerics.order_statistics import at_share
from detectors.records import Record
from detectors.verdicts import Floats

NOISY_SHARE, CALM_RATIO = 0.75, 8.0
"""An hour is noisy above this share of all hours, and calm with jumps this many times smaller."""


class Precedents(Record):
    """Each pair is by side."""

    level_ratio: Annotated[Floats, 2]
    """By what ratio the level may pass its usual edge."""
    jump: Annotated[Floats, 2]
    """How many of its hour's units a jump may be."""
    job_jump: Annotated[Floats, 2]
    """The jump of a job that recurs at another period than a day, or 0."""
    familiar: Annotated[Floats, 2]
    """Without a daily pattern, the level that the series has gone to on separate occasions."""
    common: Annotated[Floats, 2]
    """The familiar level at which it has also spent much of its time."""
    calm_jump: float
    """An hour whose usual jumps are smaller is so calm that `familiar` is no guide to it."""
    held_ratio: Annotated[Floats, 2]
    """By what ratio it has stayed out for hours, before the last day."""
    stayed_ratio: Annotated[Floats, 2]
    """And for most of an hour."""


@compiled
def learn(
    precedents: Precedents,
    past: Bins,
    usuals: Usuals,
    scale: Scale,
    per_day: int,
    stretch: int,
    tuning: Tuning,
) -> float:
    """Set the precedents from `past`, and return the drift at its end.

    `usuals` has what was usual in each bin of it. `stretch` is how many bins hold enough samples
    to tell how busy the series is.
    """
    excesses, jumps = np.full((2, len(past)), -np.inf), np.full((2, len(past)), -np.inf)
    same_fault = np.zeros(len(past), np.bool_)
    running = 1.0
    if scale.days < FEWEST_DAYS and past[0].status != EMPTY:
        running = ratio_of(past[0].mean, usuals[0].level, scale.lift)
    for i in range(len(past)):
        bin_, usual = past[i], usuals[i]
        if bin_.status == EMPTY:
            continue
        same_fault[i] = i > 0 and bin_.status >= FAULTY and past[i - 1].status == FAULTY
        for side in (UP, DOWN):
            edge = drift.usual_edge(side, usual, running, scale)
            # Counting the hour's jumps in, a noisy night is no precedent for a calm noon.
            lift = scale.lift + usual.jump[side]
            excesses[side, i] = max(ratio_beyond(side, bin_.edge[side], edge, lift) - 1, 0.0)
            jumps[side, i] = bin_.jump[side] / drift.jump_unit(side, usual, running, scale, tuning)
        running = drift.follow(running, bin_, usual, scale, 24 / per_day, tuning)

    precedents.calm_jump = _calm_jump(usuals)
    for side in (UP, DOWN):
        count_once(excesses[side], same_fault, 0.0)
        excess = at_rank(daily_highs(excesses[side]), LEVEL_RANK)
        margin = tuning.level_margin * (1 + tuning.level_youth * scale.youth)
        precedents.level_ratio[side] = 1 + margin * excess
        held, stayed = held_and_stayed(side, past, usuals, per_day, scale, tuning)
        precedents.held_ratio[side], precedents.stayed_ratio[side] = held, stayed
        if not scale.has_pattern:
            familiar, common = familiar_and_common(side, past, scale, tuning)
            precedents.familiar[side], precedents.common[side] = familiar, common

        job_jump, period = find_job(side, past, per_day)
        precedents.jump[side] = allowed_jump(jumps[side], period > 0, scale, stretch, tuning)
        # The pattern knows when a daily job runs. Any other may run at any hour, however calm.
        is_daily = abs(period - per_day) <= slack_of(per_day)
        precedents.job_jump[side] = 0.0 if is_daily else job_jump
        if precedents.job_jump[side] > 0:
            precedents.calm_jump = 0.0
    return running


@compiled
def _calm_jump(usuals: Usuals) -> float:
    jumps = np.empty(len(usuals))
    for i in range(len(usuals)):
        jumps[i] = usuals[i].jump[UP]
    return at_share(jumps, NOISY_SHARE) / CALM_RATIO
