"""Series with a daily rhythm and a story, fed straight to a tracker. Times are minutes."""

import json
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import pairwise

import numpy as np

from exporter.config.loading import Loader
from exporter.scoring.tracker import Tracker
from exporter.source.reply import Batch

START = 1_699_833_600
"""The midnight before a Monday."""
HOUR, DAY = 60, 1440


def time_at(minute):
    return START + 60.0 * minute


def event(kind, start, end=None, match='{job="a"}'):
    times = {"start": start} | ({} if end is None else {"end": end})
    times = {key: datetime.fromtimestamp(time_at(at), UTC) for key, at in times.items()}
    return {"name": kind, "kind": kind, "match": match} | times


def traffic(*changes, minutes=12 * DAY, seed=0, swing=0.4):
    """Each change is a first minute, a last one and a factor. NaN stands for no samples."""
    clock = np.arange(minutes)
    noise = np.random.default_rng(seed).normal(1, 0.02, minutes)
    values = 100 * (1 - swing * np.cos(2 * np.pi * clock / DAY)) * noise
    for start, end, factor in changes:
        values[start:end] *= factor
    return values


def batch_of(series, first, stop, **more):
    held = {job: np.flatnonzero(~np.isnan(v[first:stop])) + first for job, v in series.items()}
    held = {job: minutes for job, minutes in held.items() if len(minutes)}
    return Batch(
        [json.dumps({"job": job}).encode() for job in held],
        np.cumsum([0, *map(len, held.values())]),
        time_at(np.concatenate([[], *held.values()])),
        np.concatenate([[], *(series[job][minutes] for job, minutes in held.items())]),
        **more,
    )


@dataclass
class Told:
    scores: dict
    """By job, a score for each minute."""
    episodes: list

    def spans(self, job="a", *, missing=False):
        own = (e for e in self.episodes if e.series.labels["job"] == job)
        return [
            (round((e.start - START) / 60), round((e.end - START) / 60))
            for e in own
            if (not e.detector) == missing
        ]


def tell(series, *events, cuts=(), conditions=None, detector=None, **keys):
    """Feed the series in pieces, which end at the `cuts`. `conditions` has series by PromQL."""
    tables = {
        "detectors": {"it": detector or {"type": "auto"}},
        "queries": [{"name": "q", "expr": "q", "detectors": ["it"]} | keys],
        "events": list(events),
    }
    config = Loader().build(tables)
    tracker = Tracker(config.queries[0], config.detectors_of(config.queries[0]))
    minutes = len(next(iter(series.values())))
    told = Told({job: np.full(minutes, np.nan) for job in series}, [])
    borders = sorted({0, *cuts, minutes})
    for first, stop in pairwise(borders):
        sides = {expr: batch_of(each, first, stop) for expr, each in (conditions or {}).items()}
        outcome = tracker.feed(batch_of(series, first, stop, sides=sides), time_at(stop - 1))
        told.episodes += [*outcome.began, *outcome.went_missing]
        for slot, start, end, _ in outcome.runs.tolist():
            rows = outcome.rows["it"][start:end]
            rows = rows[~np.isnan(rows["timestamp"])]
            at = np.round((rows["timestamp"] - START) / 60).astype(int)
            told.scores[tracker.roster.series[slot].labels["job"]][at] = rows["score"]
    return told
