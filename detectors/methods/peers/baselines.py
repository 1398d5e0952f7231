"""A member's usual standing in its group, such as twice the others' value for a larger machine."""

from detectors.durations import DAY, HOUR, MINUTE
from detectors.methods.peers import spread
from detectors.methods.peers.records import Group, Member, Settings
from detectors.numerics.jit import compiled, inlined
from detectors.numerics.scoring import TINY
from detectors.records import Records

MEMORY, FEWEST_STEPS = DAY, 30
PRIOR = 30 * MINUTE
"""Among members that are alike, a newcomer counts as having been like them for this long."""
PROVEN_AFTER = HOUR
"""Until then a member may be anywhere among the others' baselines."""
BASELINE_SPREADS = 4.0
"""That is, this many times their median distance from the middle."""
MOST_GAIN = 100.0


@inlined
def gain(member: Member, group: Group) -> float:
    """How far the member moves when the group moves by 1.

    The spread is added to both sides, since a ratio between numbers that are lost in the noise
    means nothing. The baseline then becomes a fixed distance from the others.
    """
    if member.usual_value * member.usual_median <= 0:
        return 1.0
    noise = spread.learned(group) + TINY
    ratio = (abs(member.usual_value) + noise) / (abs(member.usual_median) + noise)
    return min(max(ratio, 1 / MOST_GAIN), MOST_GAIN)


@inlined
def expected(member: Member, group: Group) -> float:
    """The member's value, judging by the group's level."""
    return member.usual_value + (group.level - member.usual_median) * gain(member, group)


@inlined
def level_implied(member: Member, group: Group, value: float) -> float:
    """The group's level, judging by the member's value."""
    return member.usual_median + (value - member.usual_value) / gain(member, group)


@inlined
def leeway(member: Member, group: Group, settings: Settings) -> float:
    """How far from the expected value a member may be because its baseline is not yet known."""
    is_proven = member.baseline_samples * settings.step > PROVEN_AFTER
    return 0.0 if is_proven else BASELINE_SPREADS * group.baseline_spread


@inlined
def are_alike(group: Group, settings: Settings) -> bool:
    """Whether the members' baselines are too close together to matter."""
    return BASELINE_SPREADS * group.baseline_spread <= (settings.min_ratio - 1) * abs(group.median)


@inlined
def learn(member: Member, group: Group, value: float, settings: Settings) -> None:
    if not member.baseline_samples and not member.is_original and are_alike(group, settings):
        member.usual_value = member.usual_median = group.median
        member.baseline_samples = PRIOR / settings.step
    most_samples = max(MEMORY / settings.step, FEWEST_STEPS)
    member.baseline_samples = min(member.baseline_samples + 1, most_samples)
    member.usual_value += (value - member.usual_value) / member.baseline_samples
    member.usual_median += (group.median - member.usual_median) / member.baseline_samples


@inlined
def move(member: Member, usual_value: float, usual_median: float) -> None:
    """Give the member another baseline, from which it starts with a clean record."""
    member.usual_value, member.usual_median = usual_value, usual_median
    member.baseline_samples = 1.0
    member.flagged = member.away_severe = False
    member.away_samples, member.away_distance, member.flips.count = 0, 0.0, 0
    member.scores[:] = 0


@compiled
def accept(members: Records[Member], number: int, median: float) -> None:
    """Make a member's latest value, beside its group's median, its baseline."""
    move(members[number], members[number].values[0], median)
