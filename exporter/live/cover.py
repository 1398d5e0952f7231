"""Keeps a query scored by a stand-in while its own poller warms up.

The stand-in is the poller that a reload replaced or, failing that, one with a provisional model.
"""

import logging
import threading
from typing import TYPE_CHECKING

from exporter.clock import Clock
from exporter.live import heap, provisional
from exporter.live.ledger import Ledger
from exporter.live.snapshot import Snapshot
from exporter.source.errors import SourceError

if TYPE_CHECKING:
    from exporter.live.poller import Poller

LOOK_EVERY, RETRY_AFTER = 0.2, 60.0
PATIENCE, WORTHWHILE_WAIT = 1.0, 5.0
"""Seconds. After the first, a provisional model starts if the second is still to be waited."""
WORTHWHILE_SAVING = 4
"""It also has to spare this many steps of the replay for each step that it fetches itself."""


class Cover:
    def __init__(self, owner: "Poller", clock: Clock, stand_in: "Poller | None" = None) -> None:
        self.stand_in = stand_in
        self._since = 0.0
        """The time of the first samples whose provisional verdicts users may have been shown."""
        self._owner, self._clock = owner, clock
        self._lock = threading.Lock()
        self._ended = threading.Event()

    @property
    def snapshot(self) -> Snapshot | None:
        """The stand-in's, once it has warmed up."""
        stand_in = self.stand_in
        return None if not stand_in or stand_in.snapshot.warming else stand_in.snapshot

    @property
    def is_starting(self) -> bool:
        """Whether a provisional model is fetching its history, which the replay would slow down."""
        stand_in = self.stand_in
        if not stand_in or not stand_in.thread.is_alive():
            return False
        # Its counts of errors would not do, since they include a checkpoint's.
        return stand_in.snapshot.warming and stand_in.status.error_time is None

    def watch(self) -> None:
        """On a thread of its own, since the owner's may be stuck in a request for old samples."""
        name = f"{self._owner.job.query.name} cover"
        threading.Thread(target=self._watch, name=name, daemon=True).start()

    def follow_job(self) -> None:
        """Pass the owner's new policy on to a provisional model that learned the same samples."""
        with self._lock:
            stand_in, job = self.stand_in, provisional.job_for(self._owner.job)
            if stand_in and stand_in.job.provisional and stand_in.job.state_key == job.state_key:
                stand_in.update(job)

    def release(self) -> "Poller | None":
        """Stop covering, and give the stand-in, which still runs, to the first who asks."""
        with self._lock:
            if self._ended.is_set():
                return None
            self._ended.set()
            return self.stand_in

    def hand_over(self) -> None:
        """Stop the stand-in, and give the owner, now warm, what users have been shown."""
        owner = self._owner
        owner.learner.covered = False
        if not (stand_in := self.release()):
            return
        stand_in.stop()
        if self.snapshot:
            with stand_in.learner.pause.reading():
                shown = Ledger.of(stand_in.learner.tracker)
            if stand_in.job.state_key == provisional.job_for(owner.job).state_key:
                owner.learner.take_over(shown, self._since)
                owner.status.say(logging.INFO, "the full model has taken over")
            else:
                owner.learner.take_counts(shown)
                owner.status.say(logging.INFO, "the changed query has taken over")
        heap.trim_soon()

    def _watch(self) -> None:
        began = None
        while not self._ended.wait(LOOK_EVERY):
            now, learner = self._clock.now(), self._owner.learner
            if learner.warm_up is None:
                continue
            began = now if began is None else began
            left = learner.warm_up.stop - 1 - learner.backlog.cursor
            if self._is_long(now - began, left, len(learner.warm_up)) and not self._has_scores(now):
                self._run_provisional()

    def _is_long(self, elapsed: float, left: int, steps: int) -> bool:
        """Whether to wait no longer for a replay of `steps`, of which some are `left`."""
        query = self._owner.job.query
        own_steps = provisional.history(query.step) / query.step
        slow = elapsed >= PATIENCE and elapsed * left > WORTHWHILE_WAIT * (steps - left)
        return query.provisional and slow and left > WORTHWHILE_SAVING * own_steps

    def _has_scores(self, now: float) -> bool:
        snapshot = self.snapshot
        return snapshot is not None and bool(snapshot.fresh(now).any())

    def _run_provisional(self) -> None:
        """Start it, and keep its usual ranges up to date until the cover ends."""
        with self._lock:
            if self._ended.is_set():
                return
            if self.stand_in:
                self.stand_in.stop()
            stand_in = self._owner.make_stand_in(provisional.job_for(self._owner.job))
            self._since = self._clock.now() - stand_in.job.query.delay
            stand_in.thread.start()
            self.stand_in = stand_in
        while not self._ended.is_set():
            began, wait = self._clock.now(), provisional.RENEW_AFTER
            try:
                stand_in.usual_ranges.fetch(stand_in.job, began, self._ended)
            except SourceError as error:
                stand_in.status.warn_once("ranges", "earlier days did not load", error=error)
                wait = RETRY_AFTER
            while self._clock.now() < began + wait and not self._ended.wait(LOOK_EVERY):
                pass
