"""How much history a query has learned, and when its first scores will come."""

from detectors.durations import Duration
from exporter.scoring.tracker import Tracker
from exporter.scoring.wording import rough


def after_replay(tracker: Tracker) -> tuple[str, dict[str, Duration]]:
    """A log line's message and fields, going by the series with the most samples."""
    samples = max(int(runner.counts.max(initial=0)) for runner in tracker.runners)
    fields = {"history": rough(max(samples - 1, 0) * tracker.query.step)}
    if not samples:
        return "found no history; waiting for the query to return a series", fields
    if wait := first_scores_in(tracker, samples):
        return "too little history to score yet", fields | {"first_scores_in": rough(wait)}
    return "warmed up", fields


def first_scores_in(tracker: Tracker, samples: int) -> float:
    needed = min(runner.model.warmup for runner in tracker.runners) + 1
    return max(needed - samples, 0) * tracker.query.step
