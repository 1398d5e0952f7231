"""Lets the highest baseline in a group pass to another member, in an election or a rollout."""

from detectors.durations import HOUR
from detectors.methods.peers import baselines
from detectors.methods.peers.records import Group, Member, Settings
from detectors.numerics.jit import inlined

VACANT_FOR = HOUR
"""After this long without a leader, one that rises to its baseline is flagged like any other."""


@inlined
def note(member: Member, group: Group, settings: Settings) -> None:
    """For a member that is within its band: remember its baseline, if it is the leader's."""
    gain, now = baselines.gain(member, group), group.last_seen
    rival = group.leader_gain if now - group.leader_seen <= VACANT_FOR else 0.0
    is_new_step = group.leader_seen < now
    if gain > settings.min_ratio and gain * (settings.min_ratio if is_new_step else 1) >= rival:
        group.leader_gain, group.leader_seen = gain, now
        group.leader_value, group.leader_median = member.usual_value, member.usual_median


@inlined
def hand_over(member: Member, group: Group, value: float, settings: Settings) -> bool:
    """For a member that would be flagged: move it if it succeeds the leader, or was succeeded."""
    now = group.last_seen
    if settings.grace <= now - group.leader_seen <= VACANT_FOR:
        leading = group.leader_value + (group.level - group.leader_median) * group.leader_gain
        if _is_near(value, leading, settings):
            baselines.move(member, value, group.median)
            group.leader_seen = group.handed_over = now
            return True
    was_leader = _is_near(baselines.gain(member, group), group.leader_gain, settings)
    if (
        was_leader
        and now - group.handed_over <= VACANT_FOR
        and _is_near(value, group.level, settings)
    ):
        baselines.move(member, value, group.median)
        return True
    return False


@inlined
def _is_near(value: float, other: float, settings: Settings) -> bool:
    return 1 / settings.min_ratio < value / other < settings.min_ratio
