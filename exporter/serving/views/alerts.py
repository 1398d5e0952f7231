"""What the shipped rules would make of the verdicts that the API shows."""

from typing import get_args

import numpy as np

from detectors.verdicts import Floats, Rows
from exporter import api
from exporter.alerting.signals import NEAR_SCORE
from exporter.alerting.simulation import Conditions, merge
from exporter.alerting.timing import MISSING, SUSTAINED
from exporter.config.schema import Query
from exporter.live.snapshot import Snapshot
from exporter.serving.views import forecast, reading

_GRAVITY = get_args(api.AlertState).index
_LONGEST_WAIT, _FLAGGED = SUSTAINED.wait, 1.01


def state(snapshot: Snapshot, slot: int, verdicts: list[api.Verdict], now: float) -> api.AlertState:
    """The worst over a series' detectors, given their newest verdicts."""
    if snapshot.warming:
        return "inactive"
    states = [_state(snapshot, number, slot, each, now) for number, each in enumerate(verdicts)]
    if time_left := forecast.of(snapshot, slot, now):
        states.append(time_left.alert)
    return max([*states, _state_if_missing(snapshot, slot, now)], key=_GRAVITY)


def _state_if_missing(snapshot: Snapshot, slot: int, now: float) -> api.AlertState:
    episode = snapshot.tracker.missing.open.get(slot)
    if episode is None or slot not in snapshot.exported_as_missing(now):
        return "inactive"
    waited = now - snapshot.query.delay - episode.reported_at
    return "firing" if waited >= MISSING.wait else "pending"


def _state(
    snapshot: Snapshot, number: int, slot: int, verdict: api.Verdict, now: float
) -> api.AlertState:
    times, scores = _scores(snapshot, number, slot)
    if not (scores > 1).any():
        return "inactive"
    silent = verdict.state not in ("ok", "anomalous")
    judged = Conditions(snapshot.query).add(times, scores)
    return judged.state(now - snapshot.query.delay if silent else None)


def conditions(snapshot: Snapshot, slot: int, now: float) -> list[Conditions]:
    """A series' conditions under each detector and, if it is missing, those of its absence."""
    query, numbers = snapshot.query, range(len(snapshot.runners))
    found = [_conditions(query, *_scores(snapshot, number, slot)) for number in numbers]
    if slot in snapshot.missing:
        reported = snapshot.missing[slot].reported_at, now + query.stale_seconds
        found.append(Conditions(query).add_missing(reported))
    return found


def _conditions(query: Query, times: Floats, scores: Floats) -> Conditions:
    if (scores > NEAR_SCORE).any():
        return Conditions(query).add(times, scores)
    # Most series are quiet, and all that counts of those is that they are there.
    quiet, scored = Conditions(query), times[~np.isnan(scores)].tolist()
    quiet.scored = [(scored[0], scored[-1] + query.stale_seconds)] if scored else []
    return quiet


def _scores(snapshot: Snapshot, number: int, slot: int) -> tuple[Floats, Floats]:
    """When each kept verdict was known, and its score.

    An episode that is older than they are is taken to have begun as the oldest one finds it.
    """
    query, runner = snapshot.query, snapshot.tracker.runners[number]
    rows = runner.apply_policy(reading.kept(snapshot, number, slot, query.keep), query)
    times, scores = rows["timestamp"], rows["score"]
    if len(rows) and (onset := snapshot.runners[number].since[slot]) < times[0]:
        lasted = min(times[0] - onset, _LONGEST_WAIT + query.step)
        earlier = times[0] - query.step * np.arange(round(lasted / query.step), 0, -1)
        times = np.append(earlier, times)
        scores = np.append(np.full(len(earlier), np.fmax(scores[0], _FLAGGED)), scores)
    return times + runner.model.lag * query.step, scores


def count(rows: Rows, query: Query, start: float, end: float) -> int:
    """The alerts that fire at some time in a range. A warning that turns critical is one."""
    alerts = merge(Conditions(query).add(rows["timestamp"], rows["score"]).alerts())
    return sum(alert.start <= end and alert.end >= start for alert in alerts)
