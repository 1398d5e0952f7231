"""Walks through each group's steps: first the group's level, then each member's verdict."""

import numpy as np

from detectors.groups import FEWEST_MEMBERS
from detectors.methods.peers import band, baselines, spread, verdict
from detectors.methods.peers.records import Group, Member, Settings
from detectors.numerics.jit import compiled, inlined
from detectors.numerics.order_statistics import median_in_place
from detectors.numerics.scoring import HUGE
from detectors.records import Records
from detectors.verdicts import Floats, Indices, Reason, Row, Rows

_NO_MEMBER, _NO_GROUP = Member.zeros(1), Group.zeros(1)


@compiled
def judge_steps(
    rows: Rows,
    order: Indices,
    ticks: Floats,
    member_of_row: Indices,
    group_of_row: Indices,
    members: Records[Member],
    groups: Records[Group],
    settings: Records[Settings],
) -> None:
    """Fill in the rows. `order` sorts them by group and then by `ticks`, their steps' numbers.

    Row i belongs to `members[member_of_row[i]]` and `groups[group_of_row[i]]`. `settings` holds one
    record. Below, `row_numbers` are those of the rows that one group has at one step.
    """
    scratch = np.empty((4, len(rows) + 1))
    start = 0
    while start < len(order):
        first, stop = order[start], start + 1
        while stop < len(order):
            other = order[stop]
            if ticks[other] != ticks[first] or group_of_row[other] != group_of_row[first]:
                break
            stop += 1
        row_numbers, now = order[start:stop], ticks[first] * settings[0].step
        group = groups[group_of_row[first]]
        if not group.known or now - group.last_seen > settings[0].forget:
            groups[group_of_row[first]] = _NO_GROUP[0]
            _start(group, now)
        spread.fade(group, now - group.last_seen, settings[0])
        group.last_seen = now
        if len(row_numbers) >= FEWEST_MEMBERS:
            group.last_complete = now
        _note_arrivals(row_numbers, member_of_row, members, group, settings[0])
        if now - group.last_complete <= settings[0].grace:
            _find_level(rows, row_numbers, member_of_row, members, group, scratch)
            _judge_members(rows, row_numbers, member_of_row, members, group, settings[0])
        else:
            for i in row_numbers:
                rows[i].reason = Reason.TOO_FEW_PEERS.value
        start = stop


@inlined
def _start(group: Group, now: float) -> None:
    """For a blank record, to which nothing has ever happened."""
    group.known, group.born, group.last_seen = True, now, now
    group.last_complete = group.last_at_origin = group.last_above[:] = -np.inf
    group.leader_seen = group.handed_over = -np.inf


@inlined
def _value(row: Row) -> float:
    return min(max(row.value, -HUGE), HUGE)


@compiled
def _note_arrivals(
    row_numbers: Indices,
    member_of_row: Indices,
    members: Records[Member],
    group: Group,
    settings: Settings,
) -> None:
    """Note who has a sample at this step, and start afresh those who are new or were long gone."""
    for i in row_numbers:
        member, now = members[member_of_row[i]], group.last_seen
        if not member.known or now - member.last_seen > settings.forget:
            members[member_of_row[i]] = _NO_MEMBER[0]
            member.known, member.born = True, now
            member.is_original = now - group.born <= settings.grace
        member.last_seen = now


@compiled
def _find_level(
    rows: Rows,
    row_numbers: Indices,
    member_of_row: Indices,
    members: Records[Member],
    group: Group,
    scratch: Floats,
) -> None:
    """Set the group's median, level and spreads. `scratch` has four rows to work in.

    Members that are flagged or still starting have no say, as long as any other remains.
    """
    values, levels, offsets, shuffled = scratch[0], scratch[1], scratch[2], scratch[3]
    any_trusted = False
    for i in row_numbers:
        any_trusted |= _is_trusted(members[member_of_row[i]])
    count, highest = 0, -np.inf
    for i in row_numbers:
        member, value = members[member_of_row[i]], _value(rows[i])
        if _is_trusted(member) or not any_trusted:
            values[count], levels[count] = value, baselines.level_implied(member, group, value)
            offsets[count] = value - levels[count] if member.baseline_samples else np.nan
            count, highest = count + 1, max(highest, value)
    if count == 2:  # The step before casts the deciding vote.
        values[count], levels[count], offsets[count] = group.median, group.level, np.nan
        count += 1
    for i in range(count):
        shuffled[i] = values[i]
    group.median, group.level = median_in_place(shuffled[:count]), median_in_place(levels[:count])
    band.find_origin(group, highest)
    for i in range(count):
        # A member with no baseline yet is taken to be at its baseline now.
        offsets[i] = abs(values[i] - group.median if np.isnan(offsets[i]) else offsets[i])
        levels[i] = abs(levels[i] - group.level)
    group.baseline_spread = median_in_place(offsets[:count])
    group.spread = spread.at_step(group, median_in_place(levels[:count]), count)


@inlined
def _is_trusted(member: Member) -> bool:
    return member.settled and not member.flagged


@compiled
def _judge_members(
    rows: Rows,
    row_numbers: Indices,
    member_of_row: Indices,
    members: Records[Member],
    group: Group,
    settings: Settings,
) -> None:
    total, crossings, differing = 0.0, 0.0, 0
    any_negative = False
    for i in row_numbers:
        any_negative |= rows[i].value < 0
    for i in row_numbers:
        row, member = rows[i], members[member_of_row[i]]
        distance = verdict.judge(row, _value(row), member, group, settings)
        if row.lower < 0 and not any_negative:
            band.stop_at_zero(row)
        if distance > 0:
            total += distance
            crossings += distance * (member.scores[0] * member.scores[1] < 0)
            differing += 1
    if differing:
        spread.learn(group, total / differing, crossings / total)
