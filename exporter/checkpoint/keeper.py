"""Checkpoints each query after its warm-up, then now and again, and at the end."""

import logging
import threading
from pathlib import Path
from weakref import WeakKeyDictionary

from exporter.checkpoint import reading, writing
from exporter.checkpoint.directory import Directory, InUseError
from exporter.live.fleet import Fleet
from exporter.live.job import Job
from exporter.live.learner import Learner
from exporter.live.poller import Poller
from exporter.logs import log

LOOK_EVERY = 1.0
RETRY_AFTER = 300.0
LONGEST_FAREWELL = 20.0
"""Seconds for the last checkpoints. Kubernetes kills a Pod 30 seconds after SIGTERM."""


class Keeper:
    """Writes on a thread of its own. Raises InUseError if another process has the directory."""

    def __init__(self, path: Path, interval: float, fleet: Fleet) -> None:
        self.interval = interval
        self._directory, self._fleet = Directory(path), fleet
        self._due: WeakKeyDictionary[Learner, float] = WeakKeyDictionary()
        self._saved_through: WeakKeyDictionary[Learner, int] = WeakKeyDictionary()
        self._failing: set[str] = set()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="checkpoints", daemon=True)
        try:
            self._directory.claim()
        except (OSError, UnicodeError) as error:
            log(logging.WARNING, "cannot write to the state directory", dir=path, error=_why(error))

    def find(self, job: Job) -> reading.Checkpoint | None:
        return reading.find(self._directory.file_of(job.query.name), job, self._fleet.clock.now())

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        """Write the last checkpoints, unless the disk takes too long."""
        self._stopping.set()
        self._thread.join(LONGEST_FAREWELL)
        if self._thread.is_alive():
            log(
                logging.WARNING, "the disk is too slow for a last checkpoint; the earlier one stays"
            )

    def _run(self) -> None:
        while not self._stopping.wait(LOOK_EVERY):
            for poller in self._warm_pollers():
                if self._is_due(poller) and not self._stopping.is_set():
                    self._save(poller)
        for poller in self._warm_pollers():
            if self._saved_through.get(poller.learner) != poller.learner.learned_through:
                self._save(poller)
        self._directory.release()

    def _warm_pollers(self) -> list[Poller]:
        """A poller that died may have left its state half changed."""
        pollers = self._fleet.pollers.values()
        return [p for p in pollers if p.status.progress == 1 and p.thread.is_alive()]

    def _is_due(self, poller: Poller) -> bool:
        now = self._fleet.clock.now()
        wait = self._due.get(poller.learner, now) - now
        return not 0 < wait <= self.interval  # Over the interval, the clock went back.

    def _save(self, poller: Poller) -> None:
        job, learner, status = poller.job, poller.learner, poller.status
        name, now, through = job.query.name, self._fleet.clock.now(), learner.learned_through
        if learner.warming:  # It has started over just now.
            return
        try:
            self._directory.remove_unused(self._fleet.pollers)
            with self._directory.replacing(name) as file:
                writing.write(file, job, learner, status)
        except Exception as error:  # Whatever goes wrong here, it costs only the checkpoint.
            if name not in self._failing:
                status.say(logging.WARNING, "cannot write the checkpoint", error=_why(error))
            self._failing.add(name)
            self._due[learner] = now + min(self.interval, RETRY_AFTER)
            status.checkpoint_failures += 1
        else:
            again = " again" if name in self._failing else ""
            status.say(logging.INFO if again else logging.DEBUG, f"checkpoint written{again}")
            self._failing.discard(name)
            self._due[learner], self._saved_through[learner] = now + self.interval, through
            status.last_checkpoint = now


def _why(error: Exception) -> str:
    if isinstance(error, OSError | InUseError):
        return getattr(error, "strerror", None) or str(error)
    return repr(error)
