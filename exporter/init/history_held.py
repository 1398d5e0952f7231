"""How much history Prometheus holds for a query, as `init` and `check` tell it."""

import math
import time

from detectors.durations import Duration
from exporter.config.schema import Query
from exporter.live.first_scores import first_scores_in
from exporter.scoring.tracker import Tracker
from exporter.scoring.wording import rough
from exporter.source import ranges
from exporter.source.client import Client
from exporter.source.errors import SourceError

POINTS_A_SEARCH = 24


def describe(client: Client, tracker: Tracker) -> tuple[str, float]:
    """In words, and the seconds until the first scores, for a tracker that has replayed nothing."""
    query = tracker.query
    try:
        held = history_held(client, query, tracker.history)
    except SourceError as error:
        return f"history that cannot be read ({error})", 0.0
    wait = first_scores_in(tracker, samples=int(held / query.step) + 1)
    history = f"{rough(held)} of history at {query.step}"
    if held < tracker.history - query.step:
        history += f", of the {Duration(tracker.history)} asked for"
    if wait:
        history += f"; the first scores will come in about {rough(wait)}"
    return history, wait


def history_held(client: Client, query: Query, wanted: float) -> float:
    """The age of the query's oldest sample, up to `wanted`, from a few coarse ranges."""
    now = time.time() - query.delay
    oldest, earliest = now, now - wanted
    while True:
        stride = max(math.ceil((oldest - earliest) / POINTS_A_SEARCH / query.step), 1) * query.step
        coarse = query.at_step(stride)
        first, last = ranges.tick_at(earliest, stride), ranges.tick_at(oldest, stride)
        oldest = float(
            ranges.fetch(client, coarse, max(first, 0), last).timestamps.min(initial=oldest)
        )
        if oldest <= now - wanted or stride == query.step:
            return min(now - oldest, wanted)
        earliest = oldest - stride
