"""What a query fetches and learns next: a piece of history, a missed stretch or the newest step.

Times here are ticks.
"""

import logging
import time
from typing import Protocol

from detectors.durations import Duration
from exporter.clock import Clock
from exporter.live import heap, outlook
from exporter.live.job import Job
from exporter.live.ledger import Ledger, Withheld, backdate
from exporter.live.pause import Pause
from exporter.live.status import Status
from exporter.logs import stamp
from exporter.scoring import counters
from exporter.scoring.tracker import Tracker
from exporter.source.backlog import Backlog
from exporter.source.client import Client
from exporter.source.ranges import tick_at, time_of
from exporter.source.reply import Batch

PROGRESS_EVERY = 10.0


class Checkpoint(Protocol):
    """What an earlier process had learned about a query."""

    tick: int
    """The last one learned."""
    keys: list[bytes]
    """The labels of its series, as the source spells them."""
    ledger: Ledger
    restorable: frozenset[str]
    """The detectors whose state it holds. The others are replayed up to `tick`."""

    def load(self, tracker: Tracker) -> bool:
        """Add its series and their state to a tracker. If this fails, the tracker is spoiled."""

    def add_counts(self, status: Status) -> None:
        """Add the errors, dropped series and skipped samples that it had counted."""


class Learner:
    def __init__(
        self, job: Job, status: Status, clock: Clock, checkpoint: Checkpoint | None = None
    ) -> None:
        self.tracker = Tracker(job.query, job.detectors, job.shard)
        self.backlog = Backlog()
        self.pause = Pause()
        self.learned_through = -1
        """The last tick that the tracker has been fed."""
        self.warm_up: range | None = None
        """The ticks to learn before there are scores, once Prometheus has answered."""
        self.warming = True
        self.spoiled = False
        """Whether a checkpoint failed to load, so that another learner has to start over."""
        self.missed_history = False
        """Whether the first series came after empty replies, as when Thanos' stores return."""
        self.is_second_replay = False
        """Whether it takes over from a learner that had `missed_history`."""
        self.covered = False
        """Whether a stand-in serves, in which case the warm-up goes on right up to the present."""
        self.checkpoint = checkpoint
        """Until it has been loaded."""
        self._status, self._clock = status, clock
        self._resumed = False
        self._had_series = False
        """Whether any reply has held a series."""
        self._withheld: Withheld = {}
        self._progress_said = time.monotonic()
        # A provisional model takes only the checkpoint's ledger, and leaves the rest to the full.
        self._ledger_only = job.provisional
        if checkpoint and not job.provisional:
            self.tracker.skipped_detectors = checkpoint.restorable

    def resume(self, due: int) -> None:
        """Load a checkpoint that needs no replay. A recent one has scores before any poll."""
        checkpoint, query = self.checkpoint, self.tracker.query
        if checkpoint and len(self.tracker.skipped_detectors) == len(self.tracker.runners):
            self._load(checkpoint)
            is_recent = (due - checkpoint.tick) * query.step < query.stale_seconds
            if is_recent and not self.spoiled and not self.covered:
                self._end_warm_up()

    def advance(self, client: Client, due: int) -> None:
        """Fetch and learn one piece of what is missing up to `due`. Raises SourceError."""
        query, backlog = self.tracker.query, self.backlog
        history = tick_at(self.tracker.history, query.step)
        if self.warm_up is None:
            series = backlog.probe(client, query, due)
            self._had_series = series > 0 and not self._resumed  # A checkpoint may be empty.
            self.warm_up = self._plan_warm_up(history, due)
        if self.warming and self.covered:
            self.warm_up = range(self.warm_up.start, max(self.warm_up.stop, due + 1))
        if not self.warming:
            # After a very long pause, what is older than this would be forgotten anyway.
            oldest = due - max(history, tick_at(query.forget_seconds, query.step))
            backlog.cursor = max(backlog.cursor, oldest - 1)
        until = min(self.warm_up.stop - 1, due) if self.warming else due
        if self.checkpoint:
            until = min(until, self.checkpoint.tick)
        if backlog.cursor < until:
            self._take(client, until, due)
        if self.checkpoint and backlog.cursor >= self.checkpoint.tick:
            self._load(self.checkpoint)
        if self.warming and not self.spoiled and not self.missed_history:
            self._follow_warm_up(self.warm_up)

    def take_over(self, ledger: Ledger, since: float) -> None:
        """Carry on with the episodes and counts that a provisional model has shown."""
        with self.pause.learning():
            self._withheld, orphans = ledger.hand_to(self.tracker, since)
        self._status.announce([], orphans)

    def take_counts(self, ledger: Ledger) -> None:
        """Carry on with the counts of the query before a reload. Its episodes no longer apply."""
        with self.pause.learning():
            Ledger(Ledger.of(self.tracker).episodes, ledger.totals).hand_to(self.tracker)
        self._announce_open_episodes()

    def _plan_warm_up(self, history: int, due: int) -> range:
        if not self._resumed:
            first = max(due - history, 0)
            if self.checkpoint and not self._ledger_only:
                first = max(self.checkpoint.tick - history, 0)
            self.backlog.cursor = first - 1
            span = Duration((due - first) * self.tracker.query.step)
            self._status.say(logging.INFO, "warming up", asking_for=span)
        last = max(due, self.checkpoint.tick) if self.checkpoint else due
        return range(self.backlog.cursor + 1, last + 1)

    def _load(self, checkpoint: Checkpoint) -> None:
        self.checkpoint, self._resumed = None, True
        if self._ledger_only:
            self.tracker.add_series(checkpoint.keys)
        elif not checkpoint.load(self.tracker):
            self.spoiled = True
            return
        checkpoint.ledger.hand_to(self.tracker)
        if newest := float(self.tracker.newest.max(initial=0)):
            self._status.got_samples(newest)
        self.tracker.skipped_detectors = frozenset()
        self.learned_through = self.backlog.cursor = max(self.backlog.cursor, checkpoint.tick)

    def _take(self, client: Client, until: int, due: int) -> None:
        query, backlog, status = self.tracker.query, self.backlog, self._status
        start, was_clear = time_of(backlog.cursor + 1, query.step), not backlog.obstacle
        if batch := backlog.take(client, query, until, due):
            if batch.keys and not self._had_series and self._may_have_missed_history():
                self.missed_history, backlog.cursor = True, self.learned_through
                return
            self._had_series |= bool(batch.keys)
            with self.pause.learning():
                self._learn(batch, time_of(backlog.cursor, query.step))
                self.learned_through = backlog.cursor
        elif error := backlog.obstacle:
            self.tracker.presence.note_outage(time_of(backlog.cursor, query.step))
            if was_clear:
                status.count(error, self._clock.now())
                status.say(logging.WARNING, "passing over steps", start=stamp(start), error=error)

    def _may_have_missed_history(self) -> bool:
        """Whether empty pieces have been learned, and nothing else."""
        tracker = self.tracker
        if len(tracker.roster) or self.checkpoint or not tracker.history:
            return False
        # Where the past really is empty, the second replay finds it so again, and that stands.
        return self.learned_through >= 0 and not (self.warming and self.is_second_replay)

    def _learn(self, batch: Batch, end: float) -> None:
        tracker, status = self.tracker, self._status
        if counters.looks_like_counter(tracker.query.expr, batch):
            status.warn_once("counter", counters.ADVICE)
        # The gap after a checkpoint is news, whose episodes count. Replayed history is not.
        is_news = not self.warming or (self._resumed and not self._ledger_only)
        outcome = tracker.feed(batch, end, warming=not is_news)
        if self.checkpoint:  # It has counted these already.
            outcome.skipped = 0
            tracker.roster.dropped.clear()
        status.report(outcome, tracker.roster.dropped, self._clock.now())
        tracker.roster.dropped.clear()
        if batch.keys:
            status.got_samples(batch.newest_time)
        elif not self.warming:
            status.got_nothing(end, tracker.query.stale_seconds)
        if self._withheld:
            backdate(tracker, outcome.began, self._withheld)
        if is_news and not self.covered:
            began = [*outcome.began, *outcome.went_missing]
            status.announce(began, [*outcome.ended, *outcome.no_longer_missing])

    def _follow_warm_up(self, ticks: range) -> None:
        done = self.backlog.cursor + 1
        if done >= ticks.stop and not self.checkpoint:
            self._end_warm_up()
            return
        self._status.progress = (min(done, ticks.stop - 1) - ticks.start) / len(ticks)
        if time.monotonic() - self._progress_said > PROGRESS_EVERY:
            self._progress_said = time.monotonic()
            self._status.say(logging.INFO, "warming up", progress=f"{self._status.progress:.0%}")

    def _end_warm_up(self) -> None:
        tracker = self.tracker
        self.warming = False
        heap.trim()
        message, fields = outlook.after_replay(tracker)
        self._status.say(logging.INFO, message, series=len(tracker.roster), **fields)
        if not self._resumed and not self.covered:
            self._announce_open_episodes()

    def _announce_open_episodes(self) -> None:
        holders = [*(runner.open for runner in self.tracker.runners), self.tracker.missing.open]
        self._status.announce([episode for each in holders for episode in each.values()], [])
