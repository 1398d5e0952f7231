"""All that a model is told about its query."""

from dataclasses import dataclass
from urllib.parse import urlsplit

from detectors.parameters import Parameters
from exporter.config.schema import Prometheus, Query
from exporter.config.values import Shard


@dataclass(frozen=True)
class Job:
    prometheus: Prometheus
    query: Query
    detectors: dict[str, Parameters]
    shard: Shard
    all_queries: frozenset[str]
    provisional: bool = False
    """Whether it learns only recent history, to give scores while the full history is replayed."""

    @property
    def source_key(self) -> dict[str, object]:
        """Whatever decides whose data the server returns. It may hold secrets.

        Checkpoints keep a hash of it. Empty parts are left out, so that a new one changes no hash.
        """
        source, url = self.prometheus, urlsplit(self.prometheus.url)
        parts = {
            "url": source.public_url,
            "url_params": url.query,
            "params": source.params,
            "headers": {k: v for k, v in source.headers.items() if k.lower() != "authorization"},
            "user": source.username or url.username,  # Some hosted services take it for the tenant.
            "client": source.oauth2 and source.oauth2.client_id,
        }
        return {name: part for name, part in parts.items() if part}

    @property
    def state_key(self) -> object:
        """While this stays equal, what was learned still holds."""
        query = self.query
        samples = query.expr, query.step, query.history, query.shard_by, query.subject
        return self.source_key, samples, self.detectors, query.keep, bool(query.limit)
