"""The pollers of all queries, kept in line with the config."""

from collections.abc import Callable

from exporter.clock import Clock
from exporter.config.schema import Config
from exporter.config.values import Shard
from exporter.live.job import Job
from exporter.live.poller import FindCheckpoint, Poller


class Fleet:
    def __init__(self, clock: Clock, shard: Shard) -> None:
        self.clock, self.shard = clock, shard
        self.pollers: dict[str, Poller] = {}
        """Replaced whole and never changed, so any thread may walk it."""
        self.source = ""
        self.config_error = ""
        self.include_errors: dict[str, str] = {}
        """Why each included file is rejected, or "" if it is in use."""
        self.published: Callable[[Poller], object] = lambda poller: None
        """Called on a poller's thread when it has a new snapshot."""
        self.find_checkpoint: FindCheckpoint = lambda job: None
        """Called on a poller's thread as it starts."""

    @property
    def dead(self) -> list[str]:
        """The queries whose thread has died."""
        return [name for name, poller in self.pollers.items() if not poller.thread.is_alive()]

    def apply(self, config: Config) -> None:
        """Start, update and stop pollers. A query keeps what it learned wherever that holds."""
        names = frozenset(query.name for query in config.queries)
        pollers = {}
        for query in config.queries_of(self.shard):
            job = Job(config.prometheus, query, config.detectors_of(query), self.shard, names)
            pollers[query.name] = self._poller_for(job)
        earlier, self.pollers = self.pollers, pollers
        for name in earlier.keys() - pollers.keys():
            earlier[name].stop()
        self.source = config.prometheus.public_url

    def stop(self) -> None:
        earlier, self.pollers = self.pollers, {}
        for poller in earlier.values():
            poller.stop()

    def _poller_for(self, job: Job) -> Poller:
        poller = self.pollers.get(job.query.name)
        if poller and not _can_take(poller, job):
            poller = poller.retire()
        # What a retired poller leaves can be the right one too, when a reload is undone.
        if poller and _can_take(poller, job):
            poller.published = self.published
            poller.update(job)
            return poller
        successor = Poller(job, self.clock, self.published, self.find_checkpoint, poller)
        successor.thread.start()
        return successor


def _can_take(poller: Poller, job: Job) -> bool:
    same = poller.job.state_key == job.state_key and not poller.job.provisional
    return same and poller.thread.is_alive()
