"""What events do to a query's series. It is done around the detectors, so it holds for them all.

    kind          MUTED   DAMPED   UNLEARNED   SETTLING
    maintenance     x                                      no detector gets its samples
    special                 x          x                   only critical scores stay flagged
    incident                           x                   a copy of its detector judges it
    accept                                        x        where it then is becomes normal

The tracker feeds a batch stretch by stretch, and in each every series has one set of effects.
"""

from collections.abc import Iterator, Sequence
from enum import IntFlag

import numpy as np
from numpy.typing import NDArray

from detectors.verdicts import Indices, Rows, blank_rows
from exporter.alerting.timing import SEVERE_SCORE
from exporter.config.events.event import MUTING, Kind
from exporter.config.schema import Query
from exporter.events import timetable
from exporter.events.occurrences import Occurrence, joined
from exporter.events.timetable import SeriesIndex, Stretch
from exporter.scoring import policy
from exporter.scoring.admission import Admitted
from exporter.scoring.episodes import Episode
from exporter.scoring.roster import Roster
from exporter.scoring.runner import DetectorRunner, Failed
from exporter.source.reply import Batch

MAX_KEPT = 500
OUTAGE = 0.1
"""A series that falls to this share of what was expected has not settled at a new level."""


class Effect(IntFlag):
    MUTED = 1
    DAMPED = 2
    UNLEARNED = 4
    SETTLING = 8


EFFECTS: dict[Kind, Effect] = {
    "maintenance": Effect.MUTED,
    "special": Effect.DAMPED | Effect.UNLEARNED,
    "incident": Effect.UNLEARNED,
    "accept": Effect.SETTLING,
}


class Effects:
    """The effects in force in the stretch that is being fed, or was fed last."""

    def __init__(self, roster: Roster, query: Query) -> None:
        self.mutes: list[tuple[Occurrence, Indices]] = []
        """The maintenance and special events among them, each with the slots of its series."""
        self.observed: list[Occurrence] = []
        """The latest occurrences whose conditions touched any series. Replaced, never changed."""
        self.accepted: dict[int, float] = {}
        """By slot, the start of an `accept` that took effect with this stretch."""
        self._roster, self._step = roster, float(query.step)
        self._by_slot = np.zeros(0, np.uint8)
        self._has_ended = False
        """Whether some series has just come out of an event."""
        self._index, self._indexed = SeriesIndex([], query.name), -1
        self._settling: dict[tuple[str, int], bool] = {}
        """By detector and slot, whether the series has been away from its old normal."""

    def grow(self, slots: int) -> None:
        self._by_slot = np.append(self._by_slot, np.zeros(slots - len(self._by_slot), np.uint8))

    def free(self, slot: int) -> None:
        self._by_slot[slot] = 0
        self._settling = {key: away for key, away in self._settling.items() if key[1] != slot}

    def slots_with(self, effect: Effect) -> Indices:
        return np.flatnonzero(self._by_slot & effect)

    def stretches(self, query: Query, batch: Batch, after: float, end: float) -> Iterator[Stretch]:
        if query.events and self._indexed != self._roster.version:
            labels = [series.labels if series else None for series in self._roster.series]
            self._index, self._indexed = SeriesIndex(labels, query.name), self._roster.version
        return timetable.stretches(query, batch, after, end, self._index)

    def enter(self, stretch: Stretch, runners: Sequence[DetectorRunner]) -> list[Episode]:
        """Go on to the next stretch. Returns the episodes that this ends."""
        before, now = self._by_slot, np.zeros_like(self._by_slot)
        accepted_at: dict[int, float] = {}
        for occurrence, slots in stretch.in_force:
            if occurrence.event.kind == "accept":
                accepted_at |= dict.fromkeys(slots.tolist(), occurrence.start)
            now[slots] |= np.uint8(EFFECTS[occurrence.event.kind])
        # Maintenance comes last, as it overrides a special event.
        self.mutes = [
            each for kind in MUTING for each in stretch.in_force if each[0].event.kind == kind
        ]
        if held := [each for each, _ in stretch.in_force if each.event.when]:
            self.observed = sorted(joined(self.observed + held), key=lambda e: e.end)[-MAX_KEPT:]
        self._by_slot = now
        begun, ended = now & ~before, before & ~now
        self.accepted = {slot: accepted_at[slot] for slot in _having(begun, Effect.SETTLING)}
        self._has_ended = bool(ended.any())
        closed = []
        for runner in runners if self._has_ended or now.any() else ():
            runner.take_back(_having(ended, Effect.UNLEARNED))
            for slot in _having(ended, Effect.SETTLING):
                if self._settling.pop((runner.name, slot), False) and slot not in runner.open:
                    runner.accept(slot)
            for slot, start in self.accepted.items():
                closed += self._begin_to_accept(runner, slot, start)
            runner.set_aside(_having(now, Effect.UNLEARNED))
            muted = _having(begun, Effect.MUTED)
            runner.newest["score"][muted] = np.nan
            closed += [runner.close(slot) for slot in muted if slot in runner.open]
        return closed

    def _begin_to_accept(self, runner: DetectorRunner, slot: int, start: float) -> list[Episode]:
        """A series that has been flagged for a while has settled already."""
        self._settling[runner.name, slot] = False
        episode = runner.open.get(slot)
        # After a restart, a fault that has come since the event's start may be open.
        if not episode or episode.start > start:
            return []
        runner.accept(slot)
        if episode.end - episode.start >= timetable.settling_time(self._step) / 3:
            del self._settling[runner.name, slot]
        return [runner.close(slot)]

    def judge(self, runner: DetectorRunner, admitted: Admitted, failed: Failed) -> Rows:
        """`runner.judge`, but the rows of muted series stay blank."""
        if not self._has_ended and not self.mutes:
            return runner.judge(admitted, self._roster.series, failed)
        is_heard = self._by_slot & Effect.MUTED == 0
        # The time that a series spent in an event is no reason to forget it.
        forget = np.inf if self._has_ended else admitted.forget
        heard = admitted.only(is_heard[admitted.runs["slot"]], forget)
        rows = blank_rows(admitted.timestamps, admitted.values)
        if runner.model.lag:  # The verdicts that it still owes are on earlier samples.
            rows["timestamp"] = rows["value"] = np.nan
        rows[is_heard[admitted.slot_of_sample()]] = runner.judge(heard, self._roster.series, failed)
        return rows

    def quieten(self, detector: str, rows: Rows, admitted: Admitted, query: Query) -> None:
        """Change a detector's rows, so that the policy will flag none that an event excuses."""
        if not self._by_slot.any():
            return
        slots = admitted.slot_of_sample()
        rows["score"][self._by_slot[slots] & Effect.MUTED > 0] = np.nan
        policy.apply(judged := rows.copy(), query)
        scores = judged["score"]
        is_damped = (self._by_slot[slots] & Effect.DAMPED > 0) & (scores <= SEVERE_SCORE)
        is_settling = np.isin(slots, [slot for name, slot in self._settling if name == detector])
        is_outage = (rows["value"] >= 0) & (rows["value"] <= OUTAGE * rows["expected"])
        is_moving = (scores > 1) & is_settling & ~is_outage
        self._settling |= {(detector, slot): True for slot in set(slots[is_moving].tolist())}

        excused = is_moving | ((scores > 1) & is_damped)
        rows["score"][excused] = np.minimum(scores[excused] / SEVERE_SCORE, 0.99) * query.tolerance
        rows["lower"][excused] = np.minimum(rows["lower"], rows["value"])[excused]
        rows["upper"][excused] = np.maximum(rows["upper"], rows["value"])[excused]


def _having(effects: NDArray[np.uint8], effect: Effect) -> list[int]:
    slots: list[int] = np.flatnonzero(effects & effect).tolist()
    return slots
