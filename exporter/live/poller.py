"""One query's thread: it polls when a step is due, and publishes what has been learned."""

import logging
import threading
import time
import traceback
from collections.abc import Callable

from exporter.clock import Clock
from exporter.live import heap, provisional
from exporter.live.cover import Cover
from exporter.live.job import Job
from exporter.live.learner import Checkpoint, Learner
from exporter.live.snapshot import Snapshot
from exporter.live.status import Status
from exporter.source.backlog import backoff
from exporter.source.client import Client
from exporter.source.errors import SourceError
from exporter.source.ranges import tick_at, time_of

LONGEST_SLEEP = 5.0
"""Sleep does not count a suspension or a jump of the clock, so look up this often."""
SHORT_SLEEP = 0.05
RANGES_HEAD_START = 3.0
"""Seconds that a provisional model waits for its usual ranges. Later, it uses them as they come."""
MOST_STEPS_AHEAD = 5
"""Any further ahead of the clock, waiting for it would leave the scores frozen for too long."""

FindCheckpoint = Callable[[Job], Checkpoint | None]


class Poller:
    def __init__(
        self,
        job: Job,
        clock: Clock,
        published: Callable[["Poller"], object],
        find_checkpoint: FindCheckpoint = lambda job: None,
        predecessor: "Poller | None" = None,
    ) -> None:
        """A `predecessor` goes on serving the query until this poller has warmed up."""
        self.job = job
        self.status = Status(job.query.name, provisional=job.provisional)
        self.thread = threading.Thread(target=self._run, name=job.query.name, daemon=True)
        self.published = published
        """Called on a polling thread when there is a new snapshot."""
        self.usual_ranges = provisional.UsualRanges()
        """Only for a provisional model."""
        self._clock, self._find_checkpoint = clock, find_checkpoint
        self._client = Client(job.prometheus)
        self._wake = threading.Event()
        self._stopped = False
        self._cover = None if job.provisional else Cover(self, clock, predecessor)
        if predecessor:
            predecessor.published = lambda _: self.published(self)
        self._start_over()

    @property
    def snapshot(self) -> Snapshot:
        """What users are shown: a stand-in's, until this poller has warmed up."""
        cover = self._cover
        return (cover and cover.snapshot) or self._snapshot

    def update(self, job: Job) -> None:
        """Take a job whose `state_key` is the same."""
        self.job = job
        if cover := self._cover:
            cover.follow_job()
        self._wake.set()

    def stop(self) -> None:
        self._stopped = True
        self._wake.set()
        if (cover := self._cover) and (stand_in := cover.release()):
            stand_in.stop()

    def retire(self) -> "Poller | None":
        """Before a reload replaces this poller: the one that can serve meanwhile, if any."""
        if self.thread.is_alive() and not self.learner.warming:
            return self
        cover = self._cover
        stand_in = cover.release() if cover and cover.snapshot else None
        self.stop()
        heap.trim_soon()
        return stand_in

    def make_stand_in(self, job: Job) -> "Poller":
        checkpoint = self._checkpoint
        return Poller(job, self._clock, lambda _: self.published(self), lambda _: checkpoint)

    def poll(self) -> float:
        """Fetch and learn one piece, if one is due. Returns the seconds until the next call."""
        self._take_job()
        query, now = self.learner.tracker.query, self._clock.now()
        due = tick_at(now - query.delay, query.step)
        if self.learner.spoiled:
            self._warm_up_again()
        elif self.learner.missed_history:
            self.status.say(logging.INFO, "the first series have appeared; replaying history")
            self._warm_up_again()
            self.learner.is_second_replay = True
        elif self.learner.backlog.cursor - due > MOST_STEPS_AHEAD:
            self.status.say(logging.WARNING, "the clock went back or delay grew; warming up again")
            self._warm_up_again()
        learner, cover = self.learner, self._cover
        if cover and cover.is_starting:
            return SHORT_SLEEP
        if due <= learner.backlog.cursor and learner.warm_up is not None:
            until_due = time_of(learner.backlog.cursor + 1, query.step) + query.delay - now
            return min(max(until_due, 0.001), LONGEST_SLEEP)
        began, pause = time.monotonic(), 0.0
        learner.covered = bool(cover and cover.snapshot)
        try:
            learner.advance(self._client, due)
            self.status.succeeded(self._clock.now())
        except SourceError as error:
            self.status.failed(error, self._clock.now())
            if not learner.warming:
                learner.tracker.presence.note_outage(time_of(due, query.step))
            pause = backoff(error, self.status.failures, query.step)
        self._publish()
        self.status.last_poll, self.status.duration = now, time.monotonic() - began
        return pause

    def _run(self) -> None:
        try:
            self._resume()
            if self._cover:
                self._cover.watch()
            if self.job.provisional:
                self.usual_ranges.fetched.wait(RANGES_HEAD_START)
            while not self._stopped:
                self._wake.clear()
                if (pause := self.poll()) and not self._stopped:
                    self._clock.wait(self._wake, pause)
        except Exception:
            self.status.up = False
            self.status.say(logging.CRITICAL, "polling stopped", error=traceback.format_exc())
        finally:
            self._client.close()

    def _resume(self) -> None:
        if checkpoint := self._find_checkpoint(self.job):
            checkpoint.add_counts(self.status)
            self._start_over(checkpoint)
            query = self.job.query
            self.learner.covered = bool(self._cover and self._cover.snapshot)
            self.learner.resume(tick_at(self._clock.now() - query.delay, query.step))
            self._publish()

    def _start_over(self, checkpoint: Checkpoint | None = None) -> None:
        self.status.progress = 0.0
        self._checkpoint = checkpoint
        self.learner = Learner(self.job, self.status, self._clock, checkpoint)
        if self.job.provisional:
            self.learner.tracker.review = self.usual_ranges.apply
        self.published_through = -1
        """The last tick that readers can see."""
        self._snapshot = Snapshot(self.learner.tracker, 0.0)

    def _warm_up_again(self) -> None:
        self._start_over()
        if not self._cover and not self.job.provisional:
            self._cover = Cover(self, self._clock)
            self._cover.watch()

    def _take_job(self) -> None:
        job, tracker = self.job, self.learner.tracker
        tracker.roster.set_own_queries(job.all_queries)
        if job.prometheus != self._client.config:
            self._client.close()
            self._client = Client(job.prometheus)
        if job.query != tracker.query:
            tracker.query = job.query
            self._publish()

    def _publish(self) -> None:
        learner = self.learner
        ending_cover = None if learner.warming else self._cover
        if ending_cover:
            ending_cover.hand_over()
        progress = self.status.progress if learner.warming else 1.0
        self._snapshot = Snapshot(learner.tracker, progress, provisional=self.job.provisional)
        if ending_cover:
            self._cover = self._checkpoint = None
        self.status.progress = progress
        self.published(self)
        self.published_through = learner.backlog.cursor
