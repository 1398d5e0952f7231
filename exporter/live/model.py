"""A tracker, and the fetching that brings it up to the present and keeps it there.

Times here are ticks, unless they are floats.
"""

import logging
import time
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, Protocol

from detectors.durations import Duration
from exporter.clock import Clock
from exporter.config.schema import Query
from exporter.events.changes import Changes
from exporter.live import first_scores, handover
from exporter.live.handover import Shown
from exporter.live.job import Job
from exporter.live.pause import Pause
from exporter.live.snapshot import Snapshot
from exporter.live.states import Trigger
from exporter.live.status import Status
from exporter.scoring import counters
from exporter.scoring.forecast import limits
from exporter.scoring.outcome import Outcome
from exporter.scoring.tracker import Tracker
from exporter.source.backlog import Backlog, backoff
from exporter.source.client import Client
from exporter.source.dialect import Dialect
from exporter.source.errors import SourceError
from exporter.source.ranges import tick_at, time_of
from exporter.source.reply import Batch
from exporter.text import stamp

MAX_STEPS_AHEAD = 5
"""Any further ahead of the clock, waiting for it would leave the scores frozen for too long."""


class Checkpoint(Protocol):
    """What an earlier process had learned about a query."""

    tick: int
    """The last one learned."""
    shown: Shown
    restorable: frozenset[str]
    """The detectors whose state it holds. The others are replayed up to `tick`."""

    def load(self, tracker: Tracker) -> bool:
        """Add its series and their state to a tracker. If this fails, the tracker is spoiled."""

    def add_counts(self, status: Status) -> None:
        """Add the errors, dropped series and skipped samples that it had counted."""


FindCheckpoint = Callable[[Job], Checkpoint | None]


class Replay(NamedTuple):
    first: int
    began: float
    request_seconds: float
    """How long the newest step alone took to fetch."""


class Model:
    """One thread at a time advances it. It does not know whether it serves."""

    def __init__(
        self, job: Job, status: Status, clock: Clock, find_checkpoint: FindCheckpoint | None
    ) -> None:
        self.job, self.status, self.pause = job, status, Pause()
        self._clock, self._find_checkpoint = clock, find_checkpoint
        self.dialect, self._changes = Dialect(), Changes()
        self._has_missed_events = False
        self._retry_at, self.polled_at = 0.0, status.last_poll
        self.polling_since: float | None = None
        self._start_from(None)
        self.take_snapshot(serving=False)

    def _start_from(self, checkpoint: Checkpoint | None) -> None:
        self.tracker = Tracker(self.job.query, self.job.detectors, self.job.shard)
        self.backlog = Backlog()
        self.learned_through = -1
        self.replay: Replay | None = None
        """Planned once Prometheus has answered."""
        self._checkpoint = checkpoint
        """Held until it has been loaded."""
        self.start = checkpoint.shown if checkpoint else Shown([], {}, 0.0)
        """The episodes and counts that it begins with. Earlier episodes are not counted."""
        self.tracker.skipped_detectors = checkpoint.restorable if checkpoint else frozenset()

    @property
    def _counts_after(self) -> int:
        return tick_at(self.start.complete_until, self.job.query.step)

    def _due(self) -> int:
        return tick_at(self._clock.now() - self.job.query.delay, self.job.query.step)

    @property
    def is_ahead(self) -> bool:
        return self.backlog.cursor - self._due() > MAX_STEPS_AHEAD

    @property
    def pieces_left(self) -> float:
        return (self._due() - self.backlog.cursor) / self.backlog.piece_steps

    def fits(self, job: Job) -> bool:
        """Whether what it has learned holds for a reloaded job."""
        is_same = (job.state_key, job.provisional) == (self.job.state_key, self.job.provisional)
        return is_same and not self._has_missed_events and self._has_same_past(job.query)

    def _has_same_past(self, query: Query) -> bool:
        """An event to come, or one that matches none of its series, changes nothing learned."""
        if query.events == self.job.query.events:
            return True
        now = time_of(self._due(), query.step)
        before, after = (self.tracker.events_fingerprint(q, now) for q in (self.job.query, query))
        return before == after and not self._checkpoint

    def follow(self, job: Job) -> None:
        if self.fits(job):
            self.job, self._retry_at = job, 0.0
        elif (events := job.query.events) != self.job.query.events:
            # While it serves for its successor, a new mute acts at once.
            self.job = replace(self.job, query=self.job.query.with_events(events))
            self._has_missed_events = True

    def due_in(self) -> float:
        """Seconds until it has something to do."""
        query = self.job.query
        if query is not self.tracker.query:
            return 0.0
        next_step = time_of(self.backlog.cursor + 1, query.step) + query.delay
        wait = next_step - self._clock.now() if self.replay else 0.0
        return max(wait, self._retry_at - self._clock.monotonic())

    def advance(self, client: Client) -> tuple[Trigger | None, Outcome]:
        """Open the checkpoint, or else fetch and learn one piece."""
        query = self.tracker.query = self.job.query
        self.tracker.roster.set_own_queries(self.job.all_queries)
        began, now, due = time.monotonic(), self._clock.now(), self._due()
        if find := self._find_checkpoint:
            self._find_checkpoint = None
            if checkpoint := find(self.job):
                return self._resume(checkpoint, due), Outcome()
        if self.replay and due <= self.backlog.cursor and not self._checkpoint:
            return None, Outcome()
        self.polled_at = self.polling_since = now
        try:
            result = self._poll(client, due)
            self.status.succeeded(self._clock.now())
        except SourceError as error:
            result = None, Outcome()
            self.status.failed(error, self._clock.now())
            if self.learned_through >= self._counts_after:
                self.tracker.presence.note_outage(time_of(due, query.step))
            pause = backoff(error, self.status.failures, query.step)
            self._retry_at = self._clock.monotonic() + pause
        self.status.duration, self.polling_since = time.monotonic() - began, None
        return result

    def take_snapshot(self, *, serving: bool) -> None:
        done = self.backlog.cursor + 1 - self.replay.first if self.replay else 0
        progress = 1.0 if serving else done / (done + max(self._due() - self.backlog.cursor, 1))
        self.snapshot = Snapshot(
            self.tracker, progress, self._changes.found, provisional=self.job.provisional
        )
        self.status.made_progress(progress)

    def shown(self) -> Shown | None:
        """What to pass on to the next model. None if it has no series, as after a typo."""
        if not len(self.tracker.roster):
            return None
        with self.pause.reading():
            return Shown.of(self.tracker, time_of(self.learned_through, self.job.query.step))

    def take_over(self, shown: Shown) -> None:
        """Begin to serve, and carry on from what users have seen."""
        tracker, step = self.tracker, self.job.query.step
        message, fields = first_scores.after_replay(tracker)
        self.status.say(logging.INFO, message, series=len(tracker.roster), **fields)
        shown = shown.until(time_of(self._due() + MAX_STEPS_AHEAD, step))
        with self.pause.learning():
            self._merge(shown)
        self.status.announce(*handover.changes(shown, tracker))

    def _merge(self, shown: Shown) -> None:
        first = self.replay.first if self.replay else self.learned_through
        handover.merge(shown, self.tracker, time_of(first, self.job.query.step))

    def _resume(self, checkpoint: Checkpoint, due: int) -> Trigger | None:
        checkpoint.add_counts(self.status)
        self._start_from(checkpoint)
        if len(checkpoint.restorable) < len(self.tracker.runners) or not self._load(checkpoint):
            return None
        query = self.tracker.query
        return (
            Trigger.RESUMED if (due - checkpoint.tick) * query.step < query.stale_seconds else None
        )

    def _load(self, checkpoint: Checkpoint) -> bool:
        if not checkpoint.load(self.tracker):
            self._start_from(None)
            return False
        handover.restore(checkpoint.shown, self.tracker)
        if newest := float(self.tracker.newest.max(initial=0)):
            self.status.got_samples(newest)
        self._checkpoint, self.tracker.skipped_detectors = None, frozenset()
        self.learned_through = self.backlog.cursor = max(self.backlog.cursor, checkpoint.tick)
        return True

    def _poll(self, client: Client, due: int) -> tuple[Trigger | None, Outcome]:
        query, backlog, outcome = self.tracker.query, self.backlog, Outcome()
        history = tick_at(self.tracker.history, query.step)
        if not self.replay:
            self._plan_replay(client, history, due)
            if self.pieces_left > 1:  # It waits its turn among the replays.
                return None, outcome
        if self.learned_through >= self._counts_after and not self.job.provisional:
            # After a very long pause, what is older than this would be forgotten anyway.
            # A provisional model's history is so short that this could cut an episode in two.
            oldest = due - max(history, tick_at(query.forget_seconds, query.step))
            backlog.cursor = max(backlog.cursor, oldest - 1)
        until = min(self._counts_after, due) if backlog.cursor < self._counts_after else due
        if backlog.cursor < until and (batch := self._fetch(client, until, due)):
            if batch.keys and self._learned_an_empty_past():
                self.status.say(logging.INFO, "the first series have appeared; replaying history")
                self.status.got_samples(batch.newest_time)
                backlog.cursor = self.learned_through
                return Trigger.OUTDATED, outcome
            with self.pause.learning():
                outcome = self._learn(batch, due)
        if self._checkpoint and backlog.cursor >= self._checkpoint.tick:
            self._load(self._checkpoint)
        if backlog.cursor < due or self._checkpoint:
            return None, outcome
        self._look_up_changes(client, time_of(due, query.step))
        return Trigger.CAUGHT_UP, outcome

    def _look_up_changes(self, client: Client, now: float) -> None:
        tracker = self.tracker
        onsets = [each.start for each in (*tracker.open_episodes(), *tracker.missing.open.values())]
        for name, error in self._changes.look_up(client, tracker.query, onsets, now).items():
            self.status.side_failed(f"event {name!r}", error, self._clock.now())

    def _plan_replay(self, client: Client, history: int, due: int) -> None:
        query, backlog, asked_at = self.tracker.query, self.backlog, self._clock.now()
        if backlog.probe(client, query, due):
            self.status.got_samples(time_of(due, query.step))
        if self.learned_through < 0:
            if not self._checkpoint:
                self.start = Shown([], {}, time_of(due, query.step))
            backlog.cursor = max(self._counts_after - history, 0) - 1
            span = Duration((due - backlog.cursor - 1) * query.step)
            self.status.say(logging.INFO, "warming up", asking_for=span)
        self.replay = Replay(backlog.cursor + 1, asked_at, self._clock.now() - asked_at)

    def _fetch(self, client: Client, until: int, due: int) -> Batch | None:
        query, backlog, status = self.tracker.query, self.backlog, self.status
        start, was_clear = time_of(backlog.cursor + 1, query.step), not backlog.obstacle
        batch = backlog.take(client, query, until, due)
        if not batch and (error := backlog.obstacle):
            self.tracker.presence.note_outage(time_of(backlog.cursor, query.step))
            if was_clear:
                status.count(error, self._clock.now())
                status.say(logging.WARNING, "passing over steps", start=stamp(start), error=error)
        return batch

    def _learned_an_empty_past(self) -> bool:
        """Whether its history came back empty, as from a Thanos that has no stores yet."""
        has_learned = self.learned_through >= 0 and self.tracker.history > 0
        return has_learned and self.status.last_sample is None and not self._checkpoint

    def _learn(self, batch: Batch, due: int) -> Outcome:
        tracker, status, last = self.tracker, self.status, self.backlog.cursor
        end = time_of(last, tracker.query.step)
        if counters.looks_like_counter(tracker.query.expr, batch):
            status.warn_once("counter", counters.ADVICE)
        outcome = tracker.feed(batch, end, warming=last <= self._counts_after)
        self.learned_through = last
        if last >= due and limits.are_unmatched(outcome.forecasts):
            status.warn_once("limit", limits.UNMATCHED)
        if tracker.roster.dropped["max_series"] and tracker.has_room(end):
            del tracker.roster.dropped["max_series"]  # Only the dead were left out.
        if not self._checkpoint:  # It has counted these already.
            status.report(batch, outcome, tracker.roster.dropped, self._clock.now())
        tracker.roster.dropped.clear()
        if batch.keys:
            status.got_samples(batch.newest_time)
        elif tracker.newest.max(initial=0) >= end:  # Muted series count as there.
            status.got_samples(end)
        elif last >= due:
            status.got_nothing(end, tracker.query.stale_seconds)
        return outcome
