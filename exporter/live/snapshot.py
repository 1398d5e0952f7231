"""A query's newest verdicts, frozen, so that no reader waits on a poll or sees half of one."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import get_args

import numpy as np
from numpy.typing import NDArray

from detectors.verdicts import Floats, Indices, Rows
from exporter.api import State
from exporter.config.schema import Query
from exporter.events.occurrences import Occurrence
from exporter.scoring.episodes import Episode
from exporter.scoring.labels import Series
from exporter.scoring.runner import DetectorRunner
from exporter.scoring.tracker import Tracker
from exporter.source.ranges import tick_at, time_of

STATES: tuple[State, ...] = get_args(State)
WARMING, OK, ANOMALOUS, STALE, MUTED = range(5)
FREE = -1
"""Stands for the state of a slot with no series."""


@dataclass(frozen=True)
class RunnerSnapshot:
    """Arrays by slot."""

    name: str
    rows: Rows
    since: Floats
    """When the open episode began, or NaN."""
    episodes_total: Indices
    progress: Floats
    label_text: NDArray[np.object_]
    episodes: dict[int, Episode]
    """Copies of the open episodes."""

    @classmethod
    def of(cls, runner: DetectorRunner, query: Query, size: int) -> "RunnerSnapshot":
        since = np.full(size, np.nan)
        since[list(runner.open)] = [episode.start for episode in runner.open.values()]
        return cls(
            runner.name,
            runner.apply_policy(runner.newest[:size].copy(), query),
            since,
            runner.episodes_total[:size].copy(),
            np.minimum(runner.counts[:size] / (runner.model.warmup + 1), 1.0),
            runner.label_text[:size].copy(),
            {slot: copy(episode) for slot, episode in runner.open.items()},
        )

    @cached_property
    def states(self) -> Indices:
        """Each slot's index in STATES, before staleness is taken into account."""
        scored = np.where(np.isnan(self.since), OK, ANOMALOUS)
        return np.where(np.isnan(self.rows["score"]), WARMING, scored)


class Snapshot:
    def __init__(
        self,
        tracker: Tracker,
        progress: float,
        changes: Sequence[Occurrence] = (),
        *,
        provisional: bool = False,
    ) -> None:
        self.tracker, self.query, self.provisional = tracker, tracker.query, provisional
        self.progress, self.warming = progress, progress < 1
        self.series: list[Series | None] = tracker.roster.series.copy()
        size = len(self.series)
        self.runners = [RunnerSnapshot.of(runner, self.query, size) for runner in tracker.runners]
        self.forecasts = tracker.forecaster.newest[:size] if tracker.forecaster else None
        """By slot, if the query has a limit."""
        self.mutes = {
            slot: each for each, slots in tracker.effects.mutes for slot in slots.tolist()
        }
        """By slot, the maintenance or special event that is in force."""
        self.observed = [*tracker.effects.observed, *changes]
        """The occurrences of events that are known without asking Prometheus again."""
        self._newest = tracker.newest[:size].copy()
        self._patience = np.max(
            [each.bursts["patience"][:size] for each in tracker.runners], axis=0
        )
        self._used = self.runners[0].label_text.astype(bool)
        self._taken_at = self._newest.max(initial=-np.inf, where=self._used)
        reported = {} if self.warming or self.query.missing == "ignore" else tracker.missing.open
        self.missing = dict(reported)
        """By slot, the episode of each missing series, as of the last good poll."""
        self.learned_through = tracker.presence.learned_through
        self.is_blind = tracker.presence.is_blind()
        self.in_last_step = self.learned_through - self._newest <= self.query.step / 2
        """Which slots had a sample at the last step learned."""

    def is_current(self, now: float) -> bool:
        """Whether the last good poll is recent enough to say that a series is not there."""
        query = self.query
        is_recent = now - query.delay - self.learned_through < query.stale_seconds + query.step
        return is_recent and not self.warming

    def exported_as_missing(self, now: float) -> list[int]:
        """The missing series' slots. While a query fails, no series is known to be missing."""
        return list(self.missing) if self.is_current(now) else []

    def in_trouble(self, now: float) -> NDArray[np.bool_]:
        """Which slots are anomalous or missing."""
        troubled: NDArray[np.bool_] = self.states(now) == ANOMALOUS
        troubled[list(self.missing)] = True
        return troubled

    def fresh(self, now: float) -> NDArray[np.bool_]:
        """Which slots may be exported. This decays with time, whatever becomes of the polls."""
        query = self.query
        due = time_of(tick_at(now - query.delay, query.step), query.step)
        # The poll for the step just due gets that step to finish in.
        awaited = max(due - query.step, min(due, self._taken_at))
        # The next burst of a sparse series is waited for only while the polls succeed.
        lasts = np.maximum(query.stale_seconds, self._patience * self.is_current(now))
        recent = np.abs(np.round(awaited - self._newest, 3)) < lasts
        fresh: NDArray[np.bool_] = recent & self._used & (not self.warming)
        return fresh

    def states(self, now: float, runner: RunnerSnapshot | None = None) -> Indices:
        """Each slot's index in STATES: by one detector, or else by the most alarmed."""
        judged = runner.states if runner else np.max([each.states for each in self.runners], axis=0)
        if muted := list(self.mutes):
            judged = judged.copy()
            judged[muted] = np.where(judged[muted] == ANOMALOUS, ANOMALOUS, MUTED)
        unexported = np.where(self._used, WARMING if self.warming else STALE, FREE)
        return np.where(self.fresh(now), judged, unexported)

    def counts(self, now: float) -> dict[State, int]:
        states = self.states(now)
        counts = np.bincount(states[states != FREE], minlength=len(STATES))
        # A client that knows nothing of mutes meets none until the config has one.
        pairs = zip(STATES, counts.tolist(), strict=True)
        return {state: count for state, count in pairs if count or state != "muted"}
