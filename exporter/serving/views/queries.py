"""`health`: how each query's polls are going."""

import math

from exporter import api
from exporter.live import compiling
from exporter.live.fleet import Fleet
from exporter.live.query import LiveQuery
from exporter.live.status import DROPS
from exporter.scoring.roster import Refusal
from exporter.serving.telemetry import VERSION
from exporter.serving.views import reading
from exporter.serving.views.labels import shared_labels


def health(fleet: Fleet) -> api.Health:
    now = fleet.clock.now()
    queries = [_query(live, now) for live in fleet.queries.values()]
    error = fleet.config_error or "; ".join(filter(None, fleet.include_errors.values()))
    return api.Health(now, VERSION, fleet.source, error, queries, compiling.is_busy())


def _query(live: LiveQuery, now: float) -> api.QueryHealth:
    job, status, snapshot = live.job, live.status, live.snapshot
    shard = job.query.effective_shard(job.shard)
    return api.QueryHealth(
        name=job.query.name,
        expr=job.query.expr,
        step=float(job.query.step),
        detectors=list(job.detectors),
        up=status.up,
        progress=status.progress,
        last_poll=status.last_poll,
        last_success=status.last_success,
        duration=status.duration,
        series=snapshot.counts(now),
        dropped=sum(list(status.dropped.values())),
        error=status.error,
        error_time=status.error_time,
        last_sample=status.last_sample,
        warning=status.warning,
        provisional=snapshot.provisional,
        missing=len(snapshot.missing),
        shard=(shard.index, shard.count),
        shared_labels=dict(sorted(shared_labels(snapshot))),
        drops=[_drop(why, count, shard.count) for why, count in status.dropping.most_common()],
        unit=job.query.unit,
        gone=int(reading.gone(snapshot, now).sum()),
    )


def _drop(reason: Refusal, count: int, shards: int) -> api.Drop:
    if reason != "max_series":
        # Every shard refuses these before it knows whose they are, so its share is an estimate.
        count = math.ceil(count / shards)
    return api.Drop(reason, count, DROPS[reason])
