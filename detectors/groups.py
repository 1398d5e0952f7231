"""The interface of methods that judge each series against the others of its group."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from detectors.base import Traits, as_samples, find_usable
from detectors.verdicts import Indices, Row, Rows, Verdicts, blank_rows

FEWEST_MEMBERS = 3
"""Of two series that differ, neither is the odd one."""
TOO_FEW = f"its group has fewer than {FEWEST_MEMBERS} series"
Name = TypeVar("Name", bound=Hashable)


class GroupDetector(Traits, ABC):
    """Learns groups of like series as they arrive. Make one with `detectors.create_group`."""

    members: NDArray[Any]
    """A record for each series, of all that was learned about it. Zeros mean nothing yet."""
    groups: NDArray[Any]
    """The same for each group."""

    def __init__(self) -> None:
        self._numbers: dict[Hashable, int] = {}
        self._newest = -np.inf

    def update(
        self, timestamps: ArrayLike, values: Mapping[Name, ArrayLike]
    ) -> dict[Name, Verdicts]:
        """Judge and learn one group. `values` has each member's values at `timestamps`, by name.

        Members may come and go between calls, and NaN stands for a gap. A time that is not later
        than the one before gets NaN scores and changes nothing.
        """
        parts = [blank_rows(*as_samples(timestamps, each)) for each in values.values()]
        if not parts:
            return {}
        times = parts[0]["timestamp"]
        is_new = find_usable(times, times, after=self._newest)
        self._newest = np.max(times, where=is_new, initial=self._newest)
        numbers = [self._numbers.setdefault(name, len(self._numbers)) for name in values]
        self.reserve(len(self._numbers), 1)
        rows = Row.view(np.concatenate(parts))
        usable = np.tile(is_new, len(parts)) & np.isfinite(rows["value"])
        judged, members = rows[usable], np.repeat(numbers, len(times))[usable]
        self.judge_rows(judged, members, np.zeros_like(members), np.inf)
        rows[usable] = judged
        size = len(times)
        return {name: Verdicts(rows[i * size : (i + 1) * size]) for i, name in enumerate(values)}

    def reserve(self, members: int, groups: int) -> None:
        """Make room for this many series and groups."""
        for records, wanted in (self.members, members), (self.groups, groups):
            if wanted > len(records):
                records.resize(wanted, refcheck=False)

    def accept(self, member: int, group: int) -> None:
        """Take where a member now is as normal. By default it starts afresh."""
        self.members[member] = 0

    @abstractmethod
    def judge_rows(self, rows: Rows, members: Indices, groups: Indices, forget: float) -> None:
        """Fill in blank rows whose samples are finite, and in order within each series.

        Row i is a sample of the series numbered `members[i]`, of the group `groups[i]`. All the
        samples that a group has at a step must come in one call. A series or a group that was
        away for more than `forget` seconds starts afresh.
        """
