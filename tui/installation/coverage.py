"""Which address answers for which share of which query, so that each series is shown once."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from msgspec.structs import replace

from exporter.api import Drop, Health, QueryHealth, State
from tui.client import Failure


class Address(NamedTuple):
    url: str
    health: Health | None = None
    """The last that it reported."""
    failure: Failure | None = None
    """Why it is offline, if it is."""

    @property
    def online(self) -> bool:
        return self.health is not None and self.failure is None


Shares = dict[int, tuple[int, QueryHealth]]
"""For each shard's number, the place of the address that answers for it, and what it reports."""


class Coverage:
    def __init__(self, addresses: Sequence[Address]) -> None:
        self.addresses = addresses
        splits: defaultdict[str, dict[int, Shares]] = defaultdict(dict)
        for place, address in enumerate(addresses):
            for query in address.health.queries if address.health and address.online else []:
                index, count = query.shard
                shares = splits[query.name].setdefault(count, {})
                if index not in shares or _fitness(query) > _fitness(shares[index][1]):
                    shares[index] = place, query
        # While the number of shards is being changed, the more complete set of them is shown.
        self._queries = {
            name: max(split.items(), key=lambda each: len(each[1]) / each[0])
            for name, split in splits.items()
        }

    def queries_at(self, place: int) -> list[QueryHealth]:
        """Those that the address at this place answers for."""
        everywhere = [share for _, shares in self._queries.values() for share in shares.values()]
        return [query for owner, query in everywhere if owner == place]

    def absent_shards(self) -> list[str]:
        """Those that no address answers for, as I/N."""
        counts = {(count, frozenset(shares)) for count, shares in self._queries.values()}
        absent = {(count, i) for count, present in counts for i in range(count) if i not in present}
        return [f"{index}/{count}" for count, index in sorted(absent)]

    def is_covered(self, address: Address) -> bool:
        """Whether others are known to answer for all that this address scores."""
        if address.health is None or self.absent_shards():
            return False
        return all(query.name in self._queries for query in address.health.queries)

    def shared_labels(self, query: str) -> dict[str, str]:
        """What a query's series have in common across all its shards."""
        _, shares = self._queries.get(query, (0, {}))
        parts = [set(q.shared_labels.items()) for _, q in shares.values() if sum(q.series.values())]
        return dict(sorted(set.intersection(*parts))) if parts else {}

    def health(self) -> Health | None:
        """The health of the whole installation, or None if no address is online."""
        online = [each.health for each in self.addresses if each.health and each.online]
        if not online:
            return None
        queries = [
            replace(_sum([q for _, q in shares.values()]), shared_labels=self.shared_labels(name))
            for name, (_, shares) in self._queries.items()
        ]
        return replace(
            online[0],
            now=max(health.now for health in online),
            source=", ".join(dict.fromkeys(health.source for health in online)),
            config_error=next((each.config_error for each in online if each.config_error), ""),
            compiling=any(health.compiling for health in online),
            queries=queries,
        )


def _fitness(query: QueryHealth) -> tuple[bool, bool, bool]:
    """Between replicas that are equally fit, the address given first answers."""
    return query.up and (query.progress >= 1 or query.provisional), query.progress >= 1, query.up


def _sum(shards: list[QueryHealth]) -> QueryHealth:
    """The least healthy shard's report, with the series of all."""
    series, dropping = Counter[State](), Counter[tuple[str, str]]()
    for shard in shards:
        series.update(shard.series)
        dropping.update({(drop.reason, drop.advice): drop.count for drop in shard.drops})
    samples = [shard.last_sample for shard in shards if shard.last_sample is not None]
    return replace(
        min(shards, key=lambda shard: (shard.up, shard.progress, not shard.warning)),
        series=dict(series),
        missing=sum(shard.missing for shard in shards),
        gone=sum(shard.gone for shard in shards),
        dropped=sum(shard.dropped for shard in shards),
        drops=[Drop(reason, count, advice) for (reason, advice), count in dropping.most_common()],
        provisional=any(shard.provisional for shard in shards),
        last_sample=max(samples, default=None),
    )
