"""`series/ID`: one series over a range of time, under its own tolerance or another."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from msgspec.structs import replace

from detectors.verdicts import FIELDS, Row, Rows
from exporter import api, thinning
from exporter.config.schema import Query
from exporter.live.fleet import Fleet
from exporter.live.query import LiveQuery
from exporter.live.snapshot import Snapshot
from exporter.scoring import episodes
from exporter.scoring.labels import Series, selector
from exporter.scoring.runner import DetectorRunner
from exporter.serving.history.loader import Loader
from exporter.serving.history.replay import Replay, Replayer
from exporter.serving.views import alerts, events, forecast, reading
from exporter.serving.views.peer_group import group_of

USUAL_POINTS = 500


class NotFoundError(Exception):
    """No such series, or no such path."""


@dataclass(frozen=True)
class _Range:
    start: float
    end: float
    resolution: float


def series_detail(
    fleet: Fleet,
    loader: Loader,
    id: str,
    *,
    tolerance: float | None = None,
    span: float | None = None,
    end: float | None = None,
    points: int | None = None,
    earlier: float | None = None,
    peers: bool | None = None,
) -> api.SeriesDetail:
    now = fleet.clock.now()
    live, snapshot, series = _find(fleet, id, also_forgotten=span is not None)
    query, runners = snapshot.query, snapshot.tracker.runners
    verdicts, kept, alert = _present(snapshot, series, now)
    # Detectors that lag have kept a little further back than the others.
    kept_since = max((float(rows["timestamp"][0]) for rows in kept if len(rows)), default=None)
    newest = max((float(rows["timestamp"][-1]) for rows in kept if len(rows)), default=now)

    replayer, replay, fetch = Replayer(live, series), None, None
    if span is None:
        start, end = kept_since or now, newest
        shown = _Range(-math.inf, math.inf, thinning.resolution(end - start, query.step, points))
    else:
        span = min(span, max(replayer.longest_span, newest - (kept_since or now)))
        is_current = verdicts[0].state in ("ok", "anomalous", "warming", "muted")
        end = min(math.inf if end is None else end, newest if is_current else now)
        start = end - span
        resolution = thinning.resolution(span, query.step, points or USUAL_POINTS)
        shown = _Range(start, end, resolution)
    if earlier or (span is not None and start < (kept_since or math.inf) - query.step):
        needed = max(start, end - replayer.longest_span), min(end, kept_since or end)
        replay, fetch = replayer.get(loader, *needed, newest=now - query.delay)

    tried = replace(query, tolerance=tolerance or query.tolerance)
    traces, slot = [], reading.slot_of(snapshot, id)
    for number, runner in enumerate(runners):
        rows = reading.joined(replay.verdicts(number), kept[number]) if replay else kept[number]
        traces.append(_trace(series, runner, verdicts[number], rows, query, tried, shown))
        if slot is not None and peers is not False:
            traces[-1].group = group_of(snapshot, number, slot, now, or_query=bool(peers))
    return api.SeriesDetail(
        now=now,
        id=series.id,
        query=query.name,
        expr=query.expr,
        labels=series.labels,
        step=float(query.step),
        direction=query.direction,
        configured_tolerance=query.tolerance,
        tolerance=tried.tolerance,
        traces=traces,
        alert=alert,
        kept_since=kept_since,
        longest_span=replayer.longest_span,
        resolution=shown.resolution,
        earlier=_earlier(replay, earlier, _Range(start, end, shown.resolution)),
        fetch=fetch,
        subject=series.subject,
        unit=query.unit,
        events=events.of_series(snapshot, series, start, end),
        forecast=forecast.of(snapshot, slot, now),
    )


def _find(fleet: Fleet, id: str, *, also_forgotten: bool) -> tuple[LiveQuery, Snapshot, Series]:
    """A forgotten series is still known by its episodes, and Prometheus still has its samples."""
    snapshots = [(live, live.snapshot) for live in fleet.queries.values()]
    for live, snapshot in snapshots:
        if (slot := reading.slot_of(snapshot, id)) is not None:
            return live, snapshot, reading.series_at(snapshot, slot)
    for live, snapshot in snapshots if also_forgotten else []:
        with snapshot.tracker.lock:
            logged = [each.series for each in snapshot.tracker.log if each.series.id == id]
        if logged:
            return live, snapshot, logged[0]
    raise NotFoundError("no such series; it may have been gone for longer than forget_after")


def _present(
    snapshot: Snapshot, series: Series, now: float
) -> tuple[list[api.Verdict], list[Rows], api.AlertState]:
    """What memory holds of a series: each detector's newest and kept verdicts, and its alert."""
    slot, runners = reading.slot_of(snapshot, series.id), snapshot.runners
    if slot is None:
        unknown: dict[str, Any] = dict.fromkeys((*FIELDS, "since"))
        verdicts = [api.Verdict(each.name, "stale", 1, reason="", **unknown) for each in runners]
        return verdicts, [Row.zeros(0) for _ in runners], "inactive"
    verdicts = reading.verdicts(snapshot, slot, reading.runner_states(snapshot, now))
    kept = [reading.kept(snapshot, i, slot, snapshot.query.keep) for i in range(len(runners))]
    return verdicts, kept, alerts.state(snapshot, slot, verdicts, now)


def _trace(
    series: Series,
    runner: DetectorRunner,
    verdict: api.Verdict,
    raw: Rows,
    query: Query,
    tried: Query,
    shown: _Range,
) -> api.Trace:
    """`raw` is all the history at hand, before policy, and is used up."""
    on_trial = tried.tolerance != query.tolerance
    configured = runner.apply_policy(raw.copy() if on_trial else raw, query)
    rows = runner.apply_policy(raw, tried) if on_trial else configured
    times = rows["timestamp"]
    inside = slice(np.searchsorted(times, shown.start), np.searchsorted(times, shown.end, "right"))
    counts = _counts(rows, inside, query, shown)
    configured_counts = _counts(configured, inside, query, shown) if on_trial else counts
    onsets = times[np.diff((rows["score"] > 1).astype(np.int8), prepend=0) > 0]
    before, after = onsets[onsets < shown.start].tolist(), onsets[onsets > shown.end].tolist()
    rows = rows[inside]
    first_flag = np.where(rows["score"] > 1, 1, np.nan)
    extremes = rows["value"], -rows["value"], rows["score"], first_flag
    rows = rows[thinning.thin(times[inside], shown.resolution, *extremes)]
    return api.Trace(
        verdict=verdict,
        promql=_promql(series.labels | {"query": query.name, "detector": runner.name}),
        timestamp=rows["timestamp"].tolist(),
        value=rows["value"].tolist(),
        score=reading.numbers(rows["score"]),
        expected=reading.numbers(rows["expected"]),
        lower=reading.numbers(rows["lower"]),
        upper=reading.numbers(rows["upper"]),
        episodes=counts[0],
        configured_episodes=configured_counts[0],
        alerts=counts[1],
        configured_alerts=configured_counts[1],
        previous_flag=before[-1] if before else None,
        next_flag=after[0] if after else None,
    )


def _counts(rows: Rows, inside: slice, query: Query, shown: _Range) -> tuple[int, int]:
    """The episodes and the alerts in the range shown."""
    flagged = rows["timestamp"][inside][rows["score"][inside] > 1]
    found = episodes.split(np.zeros(len(flagged), np.int64), flagged, query)
    return len(found), alerts.count(rows, query, shown.start, shown.end)


def _earlier(replay: Replay | None, shift: float | None, shown: _Range) -> api.Curve | None:
    if not (replay and shift):
        return None
    times, values = replay.samples()
    inside = (times + shift >= shown.start) & (times + shift <= shown.end)
    times, values = times[inside] + shift, values[inside]
    picked = thinning.thin(times, shown.resolution, values, -values)
    return api.Curve(times[picked].tolist(), values[picked].tolist())


def _promql(labels: dict[str, str]) -> str:
    """With spaces, so that it wraps between matchers and still works when copied so."""
    matchers = (selector({name: value})[1:-1] for name, value in labels.items())
    return f"anomaly_score{{{', '.join(matchers)}}}"
