"""A detector that judges series in groups, run over all the series of one query."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from detectors.groups import GroupDetector
from detectors.parameters import GroupParameters, Parameters
from detectors.registry import build_group
from detectors.verdicts import Indices, Rows, blank_rows
from exporter.config.schema import Query
from exporter.scoring.admission import Admitted
from exporter.scoring.labels import Series, exported_name
from exporter.scoring.runner import DetectorRunner, Failed, series_at

NO_GROUP = -1


class GroupRunner(DetectorRunner):
    """`model` is the one detector of all the groups. Its members are numbered by slot."""

    model: GroupDetector

    def __init__(self, name: str, parameters: GroupParameters, query: Query) -> None:
        super().__init__(name, parameters, query)
        self.by = tuple(map(exported_name, parameters.by))
        self.group_of_slot = np.zeros(0, np.int64)
        self.group_numbers: dict[tuple[str, ...], int] = {}
        """By the values of the `by` labels, the group's row in `model.groups`."""
        self._keys: dict[int, tuple[str, ...]] = {}
        self._sizes: dict[int, int] = {}
        self._free_numbers: list[int] = []

    def _build_model(self) -> GroupDetector:
        return build_group(self._parameters, self._step)

    def grow(self, slots: int) -> None:
        super().grow(slots)
        more = slots - len(self.group_of_slot)
        self.group_of_slot = np.append(self.group_of_slot, np.full(more, NO_GROUP))
        self.model.reserve(slots, 0)

    def start(self, slot: int, series: Series) -> None:
        super().start(slot, series)
        key = group_key(series.labels, self.by)
        if key not in self.group_numbers:
            number = self._free_numbers.pop() if self._free_numbers else len(self.group_numbers)
            self.model.reserve(0, number + 1)
            self.model.groups[number] = 0
            self.group_numbers[key], self._keys[number], self._sizes[number] = number, key, 0
        number = self.group_of_slot[slot] = self.group_numbers[key]
        self._sizes[number] += 1
        self.model.members[slot] = 0

    def free(self, slot: int) -> None:
        super().free(slot)
        number, self.group_of_slot[slot] = int(self.group_of_slot[slot]), NO_GROUP
        self._sizes[number] -= 1
        if not self._sizes[number]:
            del self.group_numbers[self._keys.pop(number)], self._sizes[number]
            self._free_numbers.append(number)

    def blank_state(self) -> NDArray[np.uint8]:
        return np.zeros(self.model.members.itemsize + self.model.groups.itemsize, np.uint8)

    def state_of(self, slot: int) -> NDArray[np.uint8]:
        """A member's record and then its group's, since groups are numbered anew at each start."""
        return np.concatenate(self._set_aside.get(slot) or self._records_of(slot))

    def _copy_of(self, slot: int) -> list[NDArray[np.uint8]]:
        return [record.copy() for record in self._records_of(slot)]

    def _put_back(self, copies: dict[int, list[NDArray[np.uint8]]]) -> None:
        """A group's own record goes back only if all its members do."""
        returning = Counter(self.group_of_slot[list(copies)].tolist())
        for slot, (earlier_member, earlier_group) in copies.items():
            (member, group), number = self._records_of(slot), int(self.group_of_slot[slot])
            member[:] = earlier_member
            if returning[number] == self._sizes[number]:
                group[:] = earlier_group

    def _accept(self, slot: int) -> None:
        self.model.accept(slot, int(self.group_of_slot[slot]))

    def restore_state(self, slot: int, series: Series, state: NDArray[np.uint8]) -> None:
        member, group = self._records_of(slot)
        member[:], group[:] = state[: len(member)], state[len(member) :]

    def _records_of(self, slot: int) -> tuple[NDArray[np.uint8], NDArray[np.uint8]]:
        number = self.group_of_slot[slot]
        member, group = self.model.members[slot : slot + 1], self.model.groups[number : number + 1]
        return member.view(np.uint8), group.view(np.uint8)

    def judge(self, admitted: Admitted, roster: Sequence[Series | None], failed: Failed) -> Rows:
        rows, slots = blank_rows(admitted.timestamps, admitted.values), admitted.slot_of_sample()
        if self._try_to_judge(rows, slots, admitted.forget) is None:
            return rows
        # Only a call for each group can tell which is at fault.
        groups = self.group_of_slot[slots]
        for number in np.unique(groups).tolist():
            own = np.flatnonzero(groups == number)
            judged = rows[own]
            if error := self._try_to_judge(judged, slots[own], admitted.forget):
                self.model.groups[number] = 0
                self.model.members[np.flatnonzero(self.group_of_slot == number)] = 0
                failed(self.name, series_at(roster, int(slots[own[0]])), error)
            rows[own] = judged
        return rows

    def _try_to_judge(self, rows: Rows, slots: Indices, forget: float) -> Exception | None:
        """If the detector raises, the rows are blank again and it has learned nothing."""
        model = self.model
        members, groups = model.members.copy(), model.groups.copy()
        try:
            model.judge_rows(rows, slots, self.group_of_slot[slots], forget)
        except Exception as error:
            model.members[:], model.groups[:] = members, groups
            rows[:] = blank_rows(rows["timestamp"].copy(), rows["value"].copy())
            return error
        return None

    def peers_of(self, slot: int) -> Indices:
        """The other slots of a slot's group."""
        slots = np.flatnonzero(self.group_of_slot == self.group_of_slot[slot])
        others: Indices = slots[slots != slot]
        return others


def make_runner(name: str, parameters: Parameters, query: Query) -> DetectorRunner:
    if isinstance(parameters, GroupParameters):
        return GroupRunner(name, parameters, query)
    return DetectorRunner(name, parameters, query)


def group_key(labels: Mapping[str, str], by: Iterable[str]) -> tuple[str, ...]:
    """As in PromQL, a label that a series lacks counts as empty."""
    return tuple(labels.get(name, "") for name in by)


def shard_labels(detectors: Iterable[Parameters]) -> tuple[str, ...] | None:
    """The labels to shard by so that no group is split, or None if no detector has groups."""
    groupings = [set(each.by) for each in detectors if isinstance(each, GroupParameters)]
    if not groupings:
        return None
    return tuple(sorted(map(exported_name, set.intersection(*groupings))))
