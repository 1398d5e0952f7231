"""One detector, run over all the series of one query."""

import copy
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from detectors.base import Detector, Traits
from detectors.parameters import Parameters
from detectors.registry import build
from detectors.verdicts import FIELDS, Floats, Indices, Row, Rows, blank_rows
from exporter.alerting import bursts
from exporter.config.schema import Query
from exporter.scoring import episodes, policy, recent
from exporter.scoring.admission import Admitted, Runs
from exporter.scoring.episodes import Episode
from exporter.scoring.labels import Series, selector

Failed = Callable[[str, Series, Exception], None]
"""Is told the detector, the series and the error."""
_NOTHING = (*[np.nan] * len(FIELDS), 0)


class DetectorRunner:
    """Every array has a row for each slot of the query's roster."""

    def __init__(self, name: str, parameters: Parameters, query: Query) -> None:
        self.name, self._parameters = name, parameters
        self._query_name, self._step = query.name, float(query.step)
        self.model = self._build_model()
        """A detector that is never fed. It tells the method's lag, band and needs."""
        self.newest = Row.zeros(0)
        """Before policy, so that a new policy applies at once."""
        self.counts = np.zeros(0, np.int64)
        self.episodes_total = np.zeros(0, np.int64)
        self.label_text = np.zeros(0, object)
        self.bursts = bursts.Bursts.zeros(0)
        self.open: dict[int, Episode] = {}
        self._detectors: dict[int, Detector] = {}
        self._set_aside: dict[int, Any] = {}
        """By slot, what had been learned when an event began that is not to be learned."""
        self._rings = recent.Kept.zeros((0, query.keep))
        self._median_windows = np.zeros((0, 2, 0 if self.model.has_band else policy.MEDIAN_WINDOW))
        self._median_counts = np.zeros(0, np.int64)

    def _build_model(self) -> Traits:
        return build(self._parameters, self._step)

    def grow(self, slots: int) -> None:
        state = self.newest, self.counts, self.episodes_total, self.label_text, self._rings
        for array in (*state, self.bursts, self._median_windows, self._median_counts):
            # In place, so that memory never doubles. No view outlives the tracker's lock.
            array.resize((slots, *array.shape[1:]), refcheck=False)

    def start(self, slot: int, series: Series) -> None:
        labels = series.labels | {"query": self._query_name, "detector": self.name}
        self.label_text[slot] = f"{selector(labels)} ".encode()
        self.newest[slot], self.counts[slot], self.episodes_total[slot] = _NOTHING, 0, 0
        self.bursts[slot] = 0

    def free(self, slot: int) -> None:
        self._detectors.pop(slot, None)
        self._set_aside.pop(slot, None)
        self.label_text[slot] = None

    def set_aside(self, slots: list[int]) -> None:
        """Whatever these series teach from now on, `take_back` will undo."""
        self._set_aside |= {s: self._copy_of(s) for s in slots if s not in self._set_aside}

    def take_back(self, slots: list[int]) -> None:
        self._put_back({s: self._set_aside.pop(s) for s in slots if s in self._set_aside})

    def _copy_of(self, slot: int) -> Any:
        return copy.deepcopy(self._detectors.get(slot))

    def _put_back(self, copies: dict[int, Any]) -> None:
        for slot, earlier in copies.items():
            self._detectors.pop(slot, None)
            if earlier:
                self._detectors[slot] = earlier

    def accept(self, slot: int) -> None:
        """Take a series' level as normal, for good. A method that cannot starts afresh."""
        self._accept(slot)
        if slot in self._set_aside:
            self._set_aside[slot] = self._copy_of(slot)

    def _accept(self, slot: int) -> None:
        if slot in self._detectors and not self._detectors[slot].accept():
            del self._detectors[slot]
            self.counts[slot] = self._median_counts[slot] = 0

    def arrays(self) -> dict[str, NDArray[Any]]:
        """What a checkpoint keeps of each slot, under names that must never change."""
        return {
            "newest": self.newest,
            "counts": self.counts,
            "recent": self._rings,
            "bursts": self.bursts,
            "median_windows": self._median_windows,
            "median_counts": self._median_counts,
        }

    def blank_state(self) -> NDArray[np.uint8] | None:
        """The state of a series with no samples yet, or None if the method has to be replayed."""
        return self.model.state

    def state_of(self, slot: int) -> NDArray[np.uint8] | None:
        detector = self._set_aside.get(slot, self._detectors.get(slot))
        return detector.state if detector else None

    def restore_state(self, slot: int, series: Series, state: NDArray[np.uint8]) -> None:
        detector = self._detectors[slot] = build(self._parameters, self._step, series.phase)
        assert detector.state is not None, "only a detector that offers its state is saved"
        detector.state[:] = state

    def judge(self, admitted: Admitted, roster: Sequence[Series | None], failed: Failed) -> Rows:
        """Give each series its samples. This touches nothing that other threads read."""
        rows = blank_rows(admitted.timestamps, admitted.values)
        detectors = self._detectors
        # A tuple for each run would set off the garbage collector at every poll.
        columns = (admitted.runs[name].tolist() for name in ("slot", "start", "stop", "fresh"))
        for slot, start, stop, fresh in zip(*columns, strict=True):
            try:
                if fresh or slot not in detectors:
                    detectors[slot] = build(
                        self._parameters, self._step, series_at(roster, slot).phase
                    )
                detectors[slot].judge_rows(rows, start, stop)
            except Exception as error:
                detectors.pop(slot, None)
                rows[start:stop] = blank_rows(
                    admitted.timestamps[start:stop], admitted.values[start:stop]
                )
                failed(self.name, series_at(roster, slot), error)
        if not self.model.has_band:
            policy.expect_medians(rows, admitted.runs, self._median_windows, self._median_counts)
        return rows

    def remember(self, rows: Rows, runs: Runs) -> None:
        self.newest.put(runs["slot"], rows.take(runs["stop"] - 1))
        recent.record(rows, runs, self._rings, self.counts)

    def recall(self, slot: int, most: int) -> Rows:
        """A series' kept verdicts, before policy."""
        return recent.recall(self._rings[slot, :], int(self.counts[slot]), most)

    def recall_samples(self, slots: Indices) -> tuple[Indices, Floats, Floats]:
        """The kept samples of many series, in no order: indices in `slots`, times and values."""
        written = np.arange(self._rings.shape[1]) < self.counts[slots, None]
        timestamps, values = self._rings["timestamp"][slots], self._rings["value"][slots]
        return np.nonzero(written)[0], timestamps[written], values[written]

    def apply_policy(self, rows: Rows, query: Query) -> Rows:
        """Turn the detector's rows into what users see, in place."""
        policy.apply(rows, query)
        if not self.model.has_band:
            rows["expected"] = np.nan
        return rows

    def follow_episodes(
        self, rows: Rows, admitted: Admitted, roster: Sequence[Series | None], query: Query
    ) -> tuple[list[tuple[int, Episode]], list[Episode]]:
        """From finished rows: the episodes that began, with their slots, and those they ended."""
        flagged = np.flatnonzero(rows["score"] > 1)
        slots = admitted.slot_of_sample()
        _, is_awaited = bursts.follow(
            self.bursts, slots, admitted.timestamps, rows["score"].copy(), float(query.longest_gap)
        )
        slots, is_awaited = slots[flagged], is_awaited[flagged]
        rows, known_at = rows[flagged], admitted.timestamps[flagged]
        began, ended = [], []
        for start, stop in episodes.split(slots, known_at, query, is_awaited):
            slot = int(slots[start])
            if slot in self.open and not (
                is_awaited[start]
                or episodes.continues(known_at[start] - self.open[slot].known_at, query)
            ):
                ended.append(self.close(slot))
            if slot not in self.open:
                first = float(rows["timestamp"][start])
                self.open[slot] = Episode(series_at(roster, slot), self.name, first)
                began.append((slot, self.open[slot]))
            self.open[slot].extend(rows[start:stop], float(known_at[stop - 1]))
        return began, ended

    def is_over(self, slot: int, episode: Episode, now: float, query: Query) -> bool:
        return episodes.is_over(episode, now, query, float(self.bursts["patience"][slot]))

    def close(self, slot: int) -> Episode:
        episode = self.open.pop(slot)
        episode.open = False
        return episode


def series_at(roster: Sequence[Series | None], slot: int) -> Series:
    series = roster[slot]
    assert series, "only a tracked series has samples"
    return series
