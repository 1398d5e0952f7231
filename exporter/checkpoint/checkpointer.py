"""Checkpoints each query after its warm-up, then now and again, and at the end."""

import logging
import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import takewhile
from pathlib import Path
from weakref import WeakKeyDictionary

from exporter.checkpoint import reading, writing
from exporter.checkpoint.directory import Directory, InUseError
from exporter.live.fleet import Fleet
from exporter.live.job import Job
from exporter.live.model import Model
from exporter.logs import log

LOOK_EVERY = 1.0
RETRY_AFTER = 300.0
SHUTDOWN_TIMEOUT = 20.0
"""Seconds for the last checkpoints. Kubernetes kills a Pod 30 seconds after SIGTERM."""
LAST_WRITERS = 4
"""Threads that write the last checkpoints, so that they wait for the disk together."""


class Checkpointer:
    """Writes on a thread of its own. Raises InUseError if another process has the directory."""

    def __init__(self, path: Path, interval: float, fleet: Fleet) -> None:
        self.interval = interval
        self._directory, self._fleet = Directory(path), fleet
        self._due: WeakKeyDictionary[Model, float] = WeakKeyDictionary()
        self._saved_through: WeakKeyDictionary[Model, int] = WeakKeyDictionary()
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
        self._thread.join(SHUTDOWN_TIMEOUT)
        if self._thread.is_alive():
            log(
                logging.WARNING, "the disk is too slow for a last checkpoint; the earlier one stays"
            )

    def _run(self) -> None:
        while not self._stopping.wait(LOOK_EVERY):
            due = list(filter(self._is_due, self._models()))
            for model in takewhile(lambda _: not self._stopping.is_set(), due):
                self._save(model)
            if due:
                self._directory.remove_unused(self._fleet.queries)
        self._directory.remove_unused(self._fleet.queries)
        unsaved = [m for m in self._models() if self._saved_through.get(m) != m.learned_through]
        with ThreadPoolExecutor(LAST_WRITERS, "checkpoints") as writers:
            writers.map(self._save, unsaved)
        self._directory.release()

    def _models(self) -> list[Model]:
        """The models to save. One that never had a sample, as after a typo, replaces none."""
        models = filter(None, (query.warm_model for query in self._fleet.queries.values()))
        return [model for model in models if model.status.last_sample is not None]

    def _is_due(self, model: Model) -> bool:
        now = self._fleet.clock.now()
        wait = self._due.get(model, now) - now
        return not 0 < wait <= self.interval  # Over the interval, the clock went back.

    def _save(self, model: Model) -> None:
        name, status = model.job.query.name, model.status
        now, through = self._fleet.clock.now(), model.learned_through
        try:
            with self._directory.replacing(name) as file:
                writing.write(file, model)
        except Exception as error:  # Whatever goes wrong here, it costs only the checkpoint.
            if name not in self._failing:
                status.say(logging.WARNING, "cannot write the checkpoint", error=_why(error))
            self._failing.add(name)
            self._due[model] = now + min(self.interval, RETRY_AFTER)
            status.checkpoint_failures += 1
        else:
            again = " again" if name in self._failing else ""
            status.say(logging.INFO if again else logging.DEBUG, f"checkpoint written{again}")
            self._failing.discard(name)
            self._due[model], self._saved_through[model] = now + self.interval, through
            status.last_checkpoint = now


def _why(error: Exception) -> str:
    if isinstance(error, OSError | InUseError):
        return getattr(error, "strerror", None) or str(error)
    return repr(error)
