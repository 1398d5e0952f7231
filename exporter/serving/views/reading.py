"""Reads one series out of a snapshot, in the API's terms."""

import math

import numpy as np
from numpy.typing import NDArray

from detectors.groups import TOO_FEW
from detectors.verdicts import FIELDS, REASONS, Floats, Indices, Reason, Row, Rows
from exporter import api
from exporter.live.snapshot import STALE, STATES, Snapshot
from exporter.scoring.labels import Series


def slot_of(snapshot: Snapshot, series_id: str) -> int | None:
    """The roster runs ahead of the snapshot, so its answer is checked against it."""
    slot = snapshot.tracker.roster.slot_of_id.get(series_id)
    if slot is None or slot >= len(snapshot.series):
        return None
    series = snapshot.series[slot]
    return slot if series and series.id == series_id else None


def series_at(snapshot: Snapshot, slot: int) -> Series:
    series = snapshot.series[slot]
    assert series, "free slots are never chosen"
    return series


def runner_states(snapshot: Snapshot, now: float) -> list[Indices]:
    return [snapshot.states(now, runner) for runner in snapshot.runners]


def gone(snapshot: Snapshot, now: float) -> NDArray[np.bool_]:
    """The slots whose series ended a while ago and are not missed, such as a rollout's old Pods.

    None has gone while the whole query is silent, since that is no series' own doing.
    """
    stale = snapshot.states(now) == STALE
    silence = now - snapshot.query.delay - snapshot.tracker.newest[: len(stale)]
    ended: NDArray[np.bool_] = stale & (silence > api.GONE_AFTER) & snapshot.fresh(now).any()
    ended[list(snapshot.missing)] = False
    return ended


def verdicts(snapshot: Snapshot, slot: int, states: list[Indices]) -> list[api.Verdict]:
    """One for each detector, given the `runner_states`."""
    return [
        _verdict(snapshot, runner, slot, STATES[each[slot]]) for runner, each in enumerate(states)
    ]


def _verdict(snapshot: Snapshot, runner: int, slot: int, state: api.State) -> api.Verdict:
    frozen = snapshot.runners[runner]
    rows, episode = frozen.rows, snapshot.tracker.runners[runner].open.get(slot)
    missing = state == "stale" and slot in snapshot.missing
    reason, since, mute = "", None, snapshot.mutes.get(slot)
    if missing:
        reason, since = REASONS[Reason.MISSING], snapshot.missing[slot].start
    elif state == "anomalous":
        reason = episode.reason if episode else REASONS[rows["reason"][slot]]
        since = float(frozen.since[slot])
    return api.Verdict(
        detector=frozen.name,
        state=state,
        progress=snapshot.progress if snapshot.warming else float(frozen.progress[slot]),
        reason=reason,
        since=since,
        missing=missing,
        note=TOO_FEW if state == "warming" and rows["reason"][slot] == Reason.TOO_FEW_PEERS else "",
        muted_by=mute.title if mute and state in ("muted", "anomalous") else "",
        provisional=snapshot.provisional,
        scores_in=_wait(snapshot, runner, slot) if state == "warming" else None,
        **{name: None if snapshot.warming else _number(float(rows[name][slot])) for name in FIELDS},
    )


def _wait(snapshot: Snapshot, runner: int, slot: int) -> float | None:
    """None while history is being replayed, since that may bring the samples that are lacking."""
    needed = snapshot.tracker.runners[runner].model.warmup + 1
    lacking = round(needed * (1 - float(snapshot.runners[runner].progress[slot])))
    return lacking * snapshot.query.step if lacking and not snapshot.warming else None


def kept(snapshot: Snapshot, runner: int, slot: int, most: int) -> Rows:
    """The newest verdicts, before policy. None, if the slot has gone to another series since."""
    tracker = snapshot.tracker
    with tracker.lock:
        still_there = tracker.roster.series[slot] is snapshot.series[slot]
        return tracker.runners[runner].recall(slot, most if still_there else 0)


def joined(replayed: Rows, kept: Rows) -> Rows:
    """The kept verdicts win, since they are the ones that were exported."""
    older = np.searchsorted(replayed["timestamp"], kept["timestamp"][0]) if len(kept) else None
    return Row.view(np.concatenate([replayed[:older].view(float), kept.view(float)]))


def numbers(values: Floats) -> list[float | None]:
    return [_number(value) for value in values.tolist()]


def _number(value: float) -> float | None:
    return value if math.isfinite(value) else None
