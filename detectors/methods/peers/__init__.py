"""peers: is this series unlike the others of its group, at this very step?

Each member is compared with the group's median, allowing for its own baseline in the group and
for the group's usual spread. docs/peers.md explains it.
"""

import math

import numpy as np

from detectors import layouts
from detectors.durations import DAY
from detectors.groups import GroupDetector
from detectors.methods.peers import baselines
from detectors.methods.peers.records import PARTS, Group, Member, Settings
from detectors.methods.peers.steps import judge_steps
from detectors.parameters import Peers
from detectors.records import Records
from detectors.verdicts import Indices, Rows

LEARNING = 2 * DAY
"""History to replay before the oldest fault that could still be flagged."""
_MEANING = 1
"""Raise this when a field of a record comes to mean something else. Their layout is hashed."""
_FORMER_NAMES = {
    "is_original": "founder",
    "baseline_samples": "place_samples",
    "baseline_spread": "place_spread",
}
"""As the fields were called in checkpoint format 1."""


class PeersDetector(GroupDetector):
    state_format = layouts.format_of(_MEANING, Member.dtype, Group.dtype)
    upgrade = layouts.Upgrade(_MEANING, [Member.dtype, Group.dtype], {"flips": 0}, _FORMER_NAMES)
    members: Records[Member]
    groups: Records[Group]

    def __init__(self, parameters: Peers, step: float) -> None:
        super().__init__()
        self.members, self.groups = Member.zeros(0), Group.zeros(0)
        self._step = step
        self.warmup = math.ceil(parameters.grace / step)
        self.history = max(min(parameters.accept_after, 13 * DAY) + LEARNING, 100 * step)
        part = max(step, parameters.grace / (PARTS - 1))
        self._settings = Settings.zeros(1)
        self._settings["step"], self._settings["part"] = step, part
        self._settings["parts"] = 1 + math.ceil(round(parameters.grace / part, 6))
        self._settings["grace"] = parameters.grace
        self._settings["min_ratio"] = parameters.min_ratio
        self._settings["accept_after"] = parameters.accept_after

    def judge_rows(self, rows: Rows, members: Indices, groups: Indices, forget: float) -> None:
        ticks = np.floor(rows["timestamp"] / self._step + 0.5)
        order = np.lexsort((ticks, groups))
        self._settings["forget"] = forget
        judge_steps(rows, order, ticks, members, groups, self.members, self.groups, self._settings)

    def accept(self, member: int, group: int) -> None:
        baselines.accept(self.members, member, float(self.groups["median"][group]))
