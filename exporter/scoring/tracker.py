"""Everything learned about one query. Warm-up, live polling and backtests all feed it."""

import threading
from collections.abc import Callable, Mapping
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sortedcontainers import SortedKeyList

from detectors.parameters import Parameters
from detectors.verdicts import Floats, Indices, Rows
from exporter.config.schema import Query
from exporter.config.values import Shard
from exporter.events import timetable
from exporter.scoring.admission import Admitted, Runs, admit
from exporter.scoring.effects import Effect, Effects
from exporter.scoring.episodes import Episode
from exporter.scoring.forecast.forecaster import HISTORY, Forecaster
from exporter.scoring.forecast.stream import Forecasts
from exporter.scoring.groups import make_runner, shard_labels
from exporter.scoring.labels import Series
from exporter.scoring.missing.episodes import MissingEpisodes
from exporter.scoring.missing.presence import Presence, history_wanted
from exporter.scoring.outcome import Outcome
from exporter.scoring.roster import NO_SLOT, Roster
from exporter.scoring.runner import DetectorRunner
from exporter.source.reply import Batch

MAX_EPISODES = 2000
"""The length of a query's episode log."""


class Tracker:
    """One thread feeds it. Others may read it while they hold `lock`."""

    def __init__(
        self, query: Query, detectors: dict[str, Parameters], shard: Shard | None = None
    ) -> None:
        self.query = query
        """May be replaced by one that differs only in policy."""
        self.lock = threading.Lock()
        shard = query.effective_shard(shard or Shard())
        self.roster = Roster(query.name, shard, shard_labels(detectors.values()), query.subject)
        self.runners = [make_runner(name, each, query) for name, each in detectors.items()]
        self.presence = Presence(self.roster, query)
        self.missing = MissingEpisodes(self.roster, query)
        self.forecaster = Forecaster(self.roster) if query.limit else None
        self.effects = Effects(self.roster, query)
        self.skipped_detectors: frozenset[str] = frozenset()
        """These are not fed, because a checkpoint will supply their state."""
        self.review: Callable[[str, Rows, Runs], None] | None = None
        """Is given each detector's name and rows, and may change them before they are used."""
        self.applies_policy = True
        """False leaves an outcome's rows as the detectors gave them, to try policies on later."""
        self.log = SortedKeyList(key=attrgetter("start"))
        self.newest = np.zeros(0)
        """By slot, the time of the last usable sample."""
        self._seen = np.zeros(0)
        """By slot, the time of the last sample, usable or not. Infinite where the slot is free."""

    @property
    def history(self) -> float:
        """Seconds to replay at start."""
        wanted = max((runner.model.history for runner in self._fed_runners), default=0.0)
        if not self.skipped_detectors:  # Otherwise a checkpoint has all but some detectors.
            wanted = max(wanted, history_wanted(self.query), HISTORY if self.forecaster else 0)
        if self.query.history is None:
            return wanted
        # A long `history` may be meant for a detector that is being skipped.
        return min(wanted, self.query.history) if self.skipped_detectors else self.query.history

    @property
    def _fed_runners(self) -> list[DetectorRunner]:
        return [runner for runner in self.runners if runner.name not in self.skipped_detectors]

    def feed(self, batch: Batch, end: float, *, warming: bool = False) -> Outcome:
        """Learn a batch, which holds all that is new up to the time `end`."""
        query, outcome, judged = self.query, Outcome(), []
        after = self.presence.learned_through or batch.timestamps.min(initial=end) - query.step
        with self.lock:
            self._seen[self._muted_since(after)] = end
            slots = self._assign_slots(batch, end, outcome)
        for stretch in self.effects.stretches(query, batch, after, end):
            with self.lock:
                outcome.ended += self.effects.enter(stretch, self._fed_runners)
            # Half a step of slack admits a server that rounds evaluation times its own way.
            latest = end + query.step / 2 if stretch.last == end else stretch.last
            admitted = admit(batch, slots, self.newest, latest, float(query.forget_seconds))
            rows = self._judge(admitted, stretch.last, outcome, warming)
            judged.append((admitted.runs, rows, self._forecast(batch, admitted)))
            muted = self._muted_since(after)
            self.newest[muted] = np.maximum(self.newest[muted], stretch.last)
            self._find_missing(batch, slots, stretch.last, outcome)
            outcome.skipped, after = admitted.skipped, stretch.last
        outcome.set_rows(judged)
        with self.lock:
            self.log.update([*outcome.began, *outcome.went_missing])
            del self.log[:-MAX_EPISODES]
        return outcome

    def _muted_since(self, time: float) -> Indices:
        """The muted series that were there at a time or since, and so count as there still."""
        muted = self.effects.slots_with(Effect.MUTED)
        return muted[self.newest[muted] > time - self.query.stale_seconds]

    def _judge(
        self, admitted: Admitted, end: float, outcome: Outcome, warming: bool
    ) -> dict[str, Rows]:
        """Each detector's rows. The episodes go into the outcome."""
        query, roster, judged = self.query, self.roster, {}
        for runner in self._fed_runners:
            rows = self.effects.judge(runner, admitted, lambda *why: outcome.failures.append(why))
            if self.review:
                self.review(runner.name, rows, admitted.runs)
            self.effects.quieten(runner.name, rows, admitted, query)
            with self.lock:
                runner.remember(rows, admitted.runs)
                judged[runner.name] = rows
                if self.applies_policy:
                    runner.apply_policy(rows, query)
                began, ended = runner.follow_episodes(rows, admitted, roster.series, query)
                over = [s for s, e in runner.open.items() if runner.is_over(s, e, end, query)]
                outcome.ended += [*ended, *map(runner.close, over)]
                for slot, episode in began:
                    runner.episodes_total[slot] += not warming
                    outcome.began.append(episode)
        return judged

    def _forecast(self, batch: Batch, admitted: Admitted) -> Forecasts | None:
        if not self.forecaster:
            return None
        with self.lock:
            muted = self.effects.slots_with(Effect.MUTED)
            return self.forecaster.learn(batch, admitted, self.query, muted)

    def _find_missing(self, batch: Batch, slots: Indices, end: float, outcome: Outcome) -> None:
        # After a restart, a series that has gone since the event's start may be missing.
        if left := [s for s, start in self.effects.accepted.items() if self.newest[s] < start]:
            self.presence.let_go(np.array(left))
        excused = self.effects.slots_with(Effect.MUTED)
        changes = self.presence.learn(batch, slots, end, self.query, excused)
        with self.lock:
            gone, returned = self.missing.follow(changes, self.presence.learned_through)
            outcome.went_missing += gone
            outcome.no_longer_missing += returned

    def open_episodes(self) -> list[Episode]:
        """The anomalies that are going on, without the absences. Other threads must hold `lock`."""
        return [episode for runner in self.runners for episode in runner.open.values()]

    def all_episodes(self) -> list[Episode]:
        """The log, and the open episodes that it no longer has room for."""
        return list(dict.fromkeys([*self.log, *self.open_episodes(), *self.missing.open.values()]))

    def events_fingerprint(self, query: Query, until: float) -> str:
        """What a query's events would have done to these series, in the history up to a time."""
        labels = (series.labels for series in self.roster.series.copy() if series)
        return timetable.fingerprint(query, labels, until - self.history, until)

    def arrays(self) -> dict[str, NDArray[Any]]:
        """What a checkpoint keeps of each slot, under names that must never change."""
        forecast = {"forecast": self.forecaster.states} if self.forecaster else {}
        return {"newest": self.newest, "seen": self._seen, **forecast}

    def restore_presence(self, arrays: Mapping[str, NDArray[Any]]) -> None:
        """Take a checkpoint's `presence.arrays()`, once the roster has its series."""
        self.presence.restore(arrays)
        self.missing.open.clear()
        self.missing.follow(self.presence.missing_now(), self.presence.learned_through)

    def add_series(self, keys: list[bytes], last_seen: Floats) -> Indices:
        """Slots for a checkpoint's series, with -1 for any that is refused."""
        batch = Batch(keys, np.arange(len(keys) + 1), last_seen, np.zeros(len(keys)))
        with self.lock:
            slots = self._assign_slots(batch, last_seen.max(initial=0.0), Outcome())
        self.roster.dropped.clear()  # Those that are still there count at the next poll.
        return slots

    def has_room(self, now: float) -> bool:
        """Whether a series that is there at this time would get a slot."""
        is_stale = now - self._seen >= self.query.stale_seconds
        return len(self.roster) < self.query.max_series or bool(is_stale.any())

    def _assign_slots(self, batch: Batch, end: float, outcome: Outcome) -> Indices:
        """Find or make a slot for each series of the batch, and free those long gone."""
        roster, query, last_times = self.roster, self.query, np.fmin(batch.last_times, end)
        roster.dropped["histogram"] += batch.histograms
        slots, newcomers = roster.look_up(batch.keys)
        forgotten, known = end - self._seen > query.forget_seconds, slots[slots >= 0]
        self._seen[known], forgotten[known] = last_times[slots >= 0], False
        self._free(np.flatnonzero(forgotten), end, outcome)
        if len(roster) > query.max_series:  # The limit was lowered.
            self._free(self._by_age()[: len(roster) - query.max_series], end, outcome)
            slots, newcomers = roster.look_up(batch.keys)
        if newcomers:
            self._add_newcomers(batch, slots, newcomers, end, outcome)
        return slots

    def _add_newcomers(
        self, batch: Batch, slots: Indices, newcomers: list[int], end: float, outcome: Outcome
    ) -> None:
        """Where room is short the living come first, even before those that died in this batch."""
        roster, query, last_times = self.roster, self.query, np.fmin(batch.last_times, end)
        by_age, index_of_slot = list[int](), {}
        if len(roster) + len(newcomers) > query.max_series:
            newcomers.sort(key=last_times.tolist().__getitem__, reverse=True)
            by_age = self._by_age()[::-1].tolist()
            index_of_slot = {slot: index for index, slot in enumerate(slots.tolist())}
        for served, index in enumerate(newcomers):
            full = len(roster) >= query.max_series
            outlived_by = last_times[index] - self._seen[by_age[-1]] if by_age else 0.0
            if full and outlived_by < query.stale_seconds:
                roster.turn_away([batch.keys[rest] for rest in newcomers[served:]])
                return
            if not (series := roster.vet(batch.keys[index])):
                continue
            known = series.id in roster.slot_of_id
            if full and not known:
                self._free(np.array([oldest := by_age.pop()]), end, outcome)
                if oldest in index_of_slot:
                    slots[index_of_slot[oldest]] = NO_SLOT
            slot = slots[index] = roster.add(batch.keys[index], series)
            if not known:
                self._start(slot, series)
            elif slot in by_age:
                by_age.remove(slot)
            self._seen[slot] = last_times[index]

    def _by_age(self) -> Indices:
        """The slots in use, the longest unseen first."""
        return np.argsort(self._seen, kind="stable")[: len(self.roster)]

    def _start(self, slot: int, series: Series) -> None:
        if slot >= len(self._seen):
            more = 16 + slot // 32
            self._seen = np.append(self._seen, np.full(more, np.inf))
            self.newest = np.append(self.newest, np.zeros(more))
            self.presence.grow(slot + more)
            self.effects.grow(slot + more)
            for runner in self.runners:
                runner.grow(slot + more)
        self.newest[slot] = -np.inf
        self.presence.start(slot, series)
        if self.forecaster:
            self.forecaster.start(slot, len(self._seen))
        for runner in self.runners:
            runner.start(slot, series)

    def _free(self, slots: Indices, now: float, outcome: Outcome) -> None:
        for slot in slots.tolist():
            self.roster.remove(slot)
            self._seen[slot] = np.inf
            self.effects.free(slot)
            if missing := self.missing.open.get(slot):
                forgotten = missing.start - self.query.step + self.query.forget_seconds
                outcome.no_longer_missing.append(self.missing.close(slot, min(forgotten, now)))
            for runner in self.runners:
                runner.free(slot)
                if slot in runner.open:
                    outcome.ended.append(runner.close(slot))
