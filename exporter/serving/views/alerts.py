"""What the shipped rules would make of the verdicts that the API shows."""

from typing import get_args

from detectors.verdicts import Rows
from exporter import api
from exporter.alerting.simulation import Conditions, merge
from exporter.alerting.timing import MISSING
from exporter.config.schema import Query
from exporter.live.snapshot import Snapshot
from exporter.serving.views import reading

_GRAVITY = get_args(api.AlertState).index


def state(snapshot: Snapshot, slot: int, verdicts: list[api.Verdict], now: float) -> api.AlertState:
    """The gravest over a series' detectors, given their newest verdicts."""
    if snapshot.warming:
        return "inactive"
    states = [_state(snapshot, number, slot, each, now) for number, each in enumerate(verdicts)]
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
    query, runner = snapshot.query, snapshot.tracker.runners[number]
    rows = runner.apply_policy(reading.kept(snapshot, number, slot, query.keep), query)
    is_open = verdict.state == "anomalous"
    if not len(rows) or not (is_open or (rows["score"] > 1).any()):
        return "inactive"
    lag = runner.model.lag * query.step
    known_at = rows["timestamp"] + lag
    conditions = Conditions(query).add(known_at, rows["score"])
    if is_open and verdict.since is not None and verdict.since + lag < known_at[0]:
        # The episode is older than what is kept, and is taken to have been as severe all along.
        onset = verdict.since + lag
        conditions.in_episode = [(onset, known_at[-1] + query.step)]
        if conditions.severe and conditions.severe[0][0] == known_at[0]:
            conditions.severe[0] = onset, conditions.severe[0][1]
    silent = verdict.state not in ("ok", "anomalous")
    return conditions.state(now - query.delay if silent else None)


def count(rows: Rows, query: Query, start: float, end: float) -> int:
    """The alerts that fire at some time in a range. A warning that turns critical is one."""
    alerts = merge(Conditions(query).add(rows["timestamp"], rows["score"]).alerts())
    return sum(alert.start <= end and alert.end >= start for alert in alerts)
