"""A running query. It alone decides which model serves, by the table in states.py."""

import logging
import math
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import Enum, auto

from exporter.clock import Clock
from exporter.live import heap, provisional
from exporter.live.handover import Shown
from exporter.live.job import Job
from exporter.live.model import FindCheckpoint, Model
from exporter.live.provisional import ProvisionalModel
from exporter.live.snapshot import Snapshot
from exporter.live.states import INTERIM, MAIN, NEW, SERVED_BY, TRANSITIONS, State, Trigger
from exporter.live.status import Status
from exporter.live.usual_ranges import UsualRanges
from exporter.source.client import Client

SLOW_POLL = 2.0
LOOK_EVERY = 0.2
"""Seconds between two looks at how a replay is going."""

Task = Model | UsualRanges


class Lane(Enum):
    POLL = auto()
    """A model that serves, and whose last poll worked and was quick."""
    SLOW_POLL = auto()
    """One whose last poll was slow, and any model that is failing."""
    START = auto()
    """A checkpoint, a first request or a provisional model: each soon has something to show."""
    REPLAY = auto()


class LiveQuery:
    """Any thread may read `job`, `state`, `status` and `snapshot`."""

    def __init__(
        self,
        job: Job,
        clock: Clock,
        published: Callable[["LiveQuery"], object],
        find_checkpoint: FindCheckpoint,
    ) -> None:
        self.job, self.state = job, State.WARMING
        self._clock, self._published, self._find_checkpoint = clock, published, find_checkpoint
        self._lock = threading.Lock()
        self._shown: Shown | None = None
        """The episodes and counts of the last model that served any series."""
        self.main = Model(job, Status(job.query.name), clock, find_checkpoint)
        self._interim: Model | None = None
        self.snapshot: Snapshot = self.main.snapshot

    @property
    def status(self) -> Status:
        """The main model's status, so that a bad reload shows while the old query serves."""
        return self.main.status

    @property
    def warm_model(self) -> Model | None:
        """The main model, if it serves."""
        with self._lock:
            return self.main if self.state is State.LIVE else None

    @property
    def _serving(self) -> Model | None:
        origin = SERVED_BY.get(self.state)
        return self.main if origin is MAIN else self._interim if origin is INTERIM else None

    def update(self, job: Job) -> None:
        with self._lock:
            self.job, interim = job, self._interim
            if self.main.fits(job):
                self._on(Trigger.RELOADED)
            elif interim and interim.fits(job):
                self._on(Trigger.UNDONE)
            else:
                self._on(Trigger.CHANGED)
            for model in filter(None, (self.main, self._interim)):
                model.follow(job)

    def remove(self) -> None:
        with self._lock:
            self._on(Trigger.DROPPED)

    def plan(self) -> tuple[list[tuple[Task, Lane]], float]:
        """The tasks that are due, and the seconds until it has to be asked again."""
        with self._containing_bugs(), self._lock:
            now, may_be_slow = self._clock.now(), (self.state, Trigger.SLOW) in TRANSITIONS
            is_slow = may_be_slow and provisional.is_worthwhile(self.main, now)
            if any(model and model.is_ahead for model in (self.main, self._serving)):
                self.status.say(logging.WARNING, "the clock went back or delay grew; starting over")
                self._on(Trigger.OUTDATED)
            elif is_slow and not self.snapshot.fresh(now).any():
                self._on(Trigger.SLOW)
            waits = {task: task.due_in() for task in self._tasks()}
            due = [(task, self._lane_of(task)) for task, wait in waits.items() if wait <= 0]
            later = [wait for wait in waits.values() if wait > 0]
            is_replaying = may_be_slow and not self.status.failures
            return due, min([LOOK_EVERY if is_replaying else math.inf, *later])
        return [], math.inf

    def run(self, task: Task, client: Client) -> None:
        """Give a task its turn, unless it has been dropped since it was planned."""
        with self._containing_bugs():
            if task in self._tasks() and task.due_in() <= 0:
                client.dialect = task.dialect
                if isinstance(task, Model):
                    self._advance(task, client)
                else:
                    task.fetch(client)

    @contextmanager
    def _containing_bugs(self) -> Iterator[None]:
        """The threads are all the queries', so a bug stops only the one that met it."""
        try:
            yield
        except Exception:
            self.status.up = False
            self.status.say(logging.CRITICAL, "polling stopped", error=traceback.format_exc())
            with self._lock:
                self._on(Trigger.ERROR)

    def _tasks(self) -> list[Task]:
        interim = self._interim
        if isinstance(interim, ProvisionalModel):
            replay_waits = self.state is State.PREPARING and not interim.status.failures
            return [interim, interim.usual_ranges, *([] if replay_waits else [self.main])]
        if self.state in (State.CRASHED, State.REMOVED):
            return []
        return [interim, self.main] if interim else [self.main]

    def _lane_of(self, task: Task) -> Lane:
        if task.status.failures:
            return Lane.SLOW_POLL
        if task is self._serving:
            return Lane.SLOW_POLL if (task.status.duration or 0) > SLOW_POLL else Lane.POLL
        return Lane.REPLAY if task is self.main and self.main.replay else Lane.START

    def _advance(self, model: Model, client: Client) -> None:
        trigger, outcome = model.advance(client)
        with self._lock:
            if model is self._serving:
                began = [*outcome.began, *outcome.went_missing]
                model.status.announce(began, [*outcome.ended, *outcome.no_longer_missing])
            if trigger and model is self.main:
                self._on(trigger)
            elif trigger is Trigger.CAUGHT_UP and model is self._interim:
                self._on(Trigger.INTERIM_CAUGHT_UP)
            if model not in (self.main, self._interim):
                return
            model.take_snapshot(serving=model is self._serving)
            self.snapshot = (self._serving or self.main).snapshot
        self._published(self)
        model.status.last_poll = model.polled_at

    def _on(self, trigger: Trigger) -> None:
        if not (transition := TRANSITIONS.get((self.state, trigger))):
            return
        served = self._serving
        models = {MAIN: self.main, INTERIM: self._interim, None: None}
        if served and served is not models.get(SERVED_BY.get(transition.state)):
            self._shown = served.shown() or self._shown
        shown = self._shown or self.main.start
        if transition.main is NEW:
            status = Status(self.job.query.name) if trigger is Trigger.CHANGED else self.status
            models[NEW] = Model(self.job, status, self._clock, self._find_checkpoint)
        elif transition.interim is NEW:
            piece_steps = self.main.backlog.piece_steps
            models[NEW] = ProvisionalModel(self.job, self._clock, shown, piece_steps)
        main, self._interim = models[transition.main], models[transition.interim]
        assert main, "the table takes a main model only from where there is one"
        self.state, self.main = transition.state, main
        if not (serving := self._serving):
            self.snapshot = self.main.snapshot
        elif serving is not served:
            serving.take_over(shown)
        heap.trim_soon()
