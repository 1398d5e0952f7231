"""How much history a query has, and when its first scores will come."""

import math
import time

from detectors.durations import DAY, HOUR, MINUTE, Duration
from exporter.config.schema import Query
from exporter.scoring.tracker import Tracker
from exporter.source import ranges
from exporter.source.client import Client
from exporter.source.errors import SourceError

POINTS_A_SEARCH = 24


def describe(client: Client, tracker: Tracker) -> str:
    """In words, for a tracker that has not replayed its history."""
    query = tracker.query
    try:
        held = history_held(client, query, tracker.history)
    except SourceError as error:
        return f"history that cannot be read ({error})"
    wait = _first_scores_in(tracker, samples=int(held / query.step) + 1)
    history = f"{rough(held)} of history at {query.step}"
    if held < tracker.history - query.step:
        history += f", of the {Duration(tracker.history)} asked for"
    return f"{history}; the first scores will come in about {rough(wait)}" if wait else history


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


def after_replay(tracker: Tracker) -> tuple[str, dict[str, Duration]]:
    """A log line's message and fields, going by the series with the most samples."""
    samples = max(int(runner.counts.max(initial=0)) for runner in tracker.runners)
    fields = {"history": rough(max(samples - 1, 0) * tracker.query.step)}
    if not samples:
        return "found no history; waiting for the query to return a series", fields
    if wait := _first_scores_in(tracker, samples):
        return "too little history to score yet", fields | {"first_scores_in": rough(wait)}
    return "warmed up", fields


def _first_scores_in(tracker: Tracker, samples: int) -> float:
    needed = min(runner.model.warmup for runner in tracker.runners) + 1
    return max(needed - samples, 0) * tracker.query.step


def rough(seconds: float) -> Duration:
    """Rounded to the digits that matter, such as 14d23h, 1h20m or 45s."""
    unit = HOUR if seconds >= DAY else MINUTE if seconds >= MINUTE else 1
    return Duration(round(seconds / unit) * unit)
