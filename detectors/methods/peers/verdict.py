"""Turns a member's latest scores into a verdict: only a departure that lasts is flagged."""

import numpy as np

from detectors.durations import HOUR
from detectors.methods.peers import band, baselines, flapping, leader, spread
from detectors.methods.peers.records import PARTS, Group, Member, Settings
from detectors.numerics.jit import compiled, inlined
from detectors.numerics.scoring import align_band_with_flag, resolution
from detectors.verdicts import Reason, Row

RECOVERED = 0.7
"""A flagged member stays so until its scores have been under this for two parts."""
HELD_SCORE = 1.01
ORIGINAL_ACCEPT_AFTER = 2 * HOUR
"""A member that has differed ever since the group was first seen is accepted this soon."""
START_GRACES = 4
"""A newcomer is starting for this many times `grace`, and is forgiven while it closes in."""
CLOSING_IN = 0.08
"""The share of its departure that it must make up for that in each part."""
SEVERE_SCORE = 3.0
MOST_BANDS = 2.0
"""A sample further out than this many times the band teaches no more than one that far."""


@compiled
def judge(row: Row, value: float, member: Member, group: Group, settings: Settings) -> float:
    """Fill in the row, and learn from it.

    Returns the sample's distance from the level, or 0 if it says nothing of the group's spread.
    """
    score = band.draw(row, value, member, group, settings)
    _note(member, score, value, group.last_seen, settings)
    flapping.note(member.flips, score, abs(row.statistic), group.last_seen, settings)
    if group.last_seen - member.born < settings.grace:
        row.expected = row.lower = row.upper = row.statistic = row.threshold = np.nan
        return 0.0

    lasting = _lasting_score(member, settings)
    flapping_score = flapping.score_of(member.flips, group.last_seen, settings)
    if flapping_score and not member.flagged:
        member.flagged, member.flagged_since = True, group.last_seen
    elif not flapping_score:
        _decide(member, lasting, row.expected, group.last_seen, settings)
    if member.flagged and _finds_new_baseline(member, group, value, settings):
        score = lasting = abs(band.draw(row, value, member, group, settings))
    row.score = max(lasting, HELD_SCORE) if member.flagged else min(lasting, 1.0)
    row.reason = Reason.UNLIKE_ITS_PEERS.value
    if member.flagged and flapping_score:
        row.score, row.reason = flapping_score, Reason.FLAPPING.value
        row.statistic = np.copysign(member.flips.distance, row.statistic)
    align_band_with_flag(row)

    gain = baselines.gain(member, group)
    distance = min(abs(row.statistic), MOST_BANDS * abs(row.threshold)) / gain
    # A newcomer has to come well inside its band before anything is learned from it.
    is_new = not member.settled and _is_starting(member, group.last_seen, settings)
    if member.flagged or abs(score) > (RECOVERED if is_new else 1):
        member.away_samples += member.settled
        member.away_distance += member.settled * distance
        member.away_severe |= member.settled and row.score > SEVERE_SCORE
        return 0.0
    _learn(member, group, value, distance, settings)
    differs = abs(value - group.median) > resolution(value, group.median)
    has_baseline = member.baseline_samples > 0 or (
        member.is_original and baselines.are_alike(group, settings)
    )
    return distance if differs and has_baseline else 0.0


@inlined
def _note(member: Member, score: float, value: float, now: float, settings: Settings) -> None:
    """Add a sample to the member's latest."""
    part = int(np.floor(now / settings.part + 1e-6))
    if part != member.part:
        for older in range(PARTS - 1, 0, -1):
            member.scores[older] = member.scores[older - 1]
            member.values[older] = member.values[older - 1]
        member.part, member.scores[0], member.values[0] = part, score, value
    elif score * member.scores[0] <= 0:
        member.scores[0] = 0
    elif abs(score) < abs(member.scores[0]):
        member.scores[0] = score


@inlined
def _lasting_score(member: Member, settings: Settings) -> float:
    """The score that all the latest samples reach, on one side of the expected value."""
    side = np.sign(member.scores[0])
    lasting = band.MAX_SCORE
    for part in range(settings.parts):
        lasting = min(lasting, side * member.scores[part])
    return max(lasting, 0.0) + 0.0  # The sum turns -0.0 into 0.0.


@inlined
def _decide(
    member: Member, lasting: float, expected: float, now: float, settings: Settings
) -> None:
    """Raise or lower the member's flag."""
    if member.flagged:
        member.flagged = max(abs(member.scores[0]), abs(member.scores[1])) > RECOVERED
    elif lasting > 1:
        is_recovering = _is_starting(member, now, settings) and _is_closing_in(member, expected)
        member.flagged = now - member.born > settings.grace and not is_recovering
        member.flagged_since = now


@inlined
def _is_starting(member: Member, now: float, settings: Settings) -> bool:
    return now - member.born < START_GRACES * settings.grace


@inlined
def _is_closing_in(member: Member, expected: float) -> bool:
    """A `rate()` spreads a start-up spike over its window, in which the value keeps falling."""
    departure = abs(member.values[0] - expected)
    last, earlier = abs(member.values[1] - expected), abs(member.values[2] - expected)
    return bool(departure < min((1 - CLOSING_IN) * last, (1 - 2 * CLOSING_IN) * earlier))


@inlined
def _finds_new_baseline(member: Member, group: Group, value: float, settings: Settings) -> bool:
    """Move a flagged member to where it is, if that is to be its baseline from now on."""
    patience = settings.accept_after
    if member.is_original and not member.settled:
        patience = min(patience, ORIGINAL_ACCEPT_AFTER)
    if group.last_seen - member.flagged_since >= patience:
        baselines.move(member, value, group.median)
        return True
    return leader.hand_over(member, group, value, settings)


@inlined
def _learn(member: Member, group: Group, value: float, distance: float, settings: Settings) -> None:
    """From a sample within the band. A start-up says nothing about a member's baseline."""
    member.settled = True
    if member.away_samples:
        spread.learn_from_stay(member, group, settings)
    if not _is_starting(member, group.last_seen, settings):
        spread.learn_own(member, distance, settings)
        baselines.learn(member, group, value, settings)
        leader.note(member, group, settings)
