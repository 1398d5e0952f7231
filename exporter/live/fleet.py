"""The running queries, kept in line with the config."""

from collections.abc import Callable

from exporter.clock import Clock
from exporter.config.schema import Config
from exporter.config.values import Shard
from exporter.live.job import Job
from exporter.live.model import FindCheckpoint
from exporter.live.query import LiveQuery
from exporter.live.scheduler import Scheduler
from exporter.live.states import State


class Fleet:
    def __init__(self, clock: Clock, shard: Shard) -> None:
        self.clock, self.shard = clock, shard
        self.queries: dict[str, LiveQuery] = {}
        """Replaced whole and never changed, so any thread may walk it."""
        self.scheduler = Scheduler(clock, lambda: self.queries.values())
        self.source = ""
        self.config_error = ""
        self.include_errors: dict[str, str] = {}
        """Why each included file is rejected, or "" if it is in use."""
        self.published: Callable[[LiveQuery], object] = lambda query: None
        """Called on a worker's thread when a query has a new snapshot."""
        self.find_checkpoint: FindCheckpoint = lambda job: None

    @property
    def crashed(self) -> list[str]:
        return [name for name, query in self.queries.items() if query.state is State.CRASHED]

    def apply(self, config: Config) -> None:
        """Add, update and drop queries. Each keeps what it learned wherever that holds."""
        names = frozenset(query.name for query in config.queries)
        queries = {}
        for query in config.queries_of(self.shard):
            job = Job(config.prometheus, query, config.detectors_of(query), self.shard, names)
            if live := self.queries.get(query.name):
                live.update(job)
            else:
                live = LiveQuery(job, self.clock, self.published, self.find_checkpoint)
            queries[query.name] = live
        earlier, self.queries = self.queries, queries
        for name in earlier.keys() - queries.keys():
            earlier[name].remove()
        self.source = config.prometheus.public_url
        self.scheduler.max_concurrency = config.prometheus.max_concurrency
        self.scheduler.wake()
