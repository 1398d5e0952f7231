"""The group that a series is judged against, for `series/ID`."""

import numpy as np

from detectors.verdicts import Indices
from exporter import api
from exporter.live.snapshot import Snapshot
from exporter.scoring.groups import GroupRunner
from exporter.serving.views import reading
from exporter.serving.views.labels import distinguishing_labels


def group_of(
    snapshot: Snapshot, number: int, slot: int, now: float, *, or_query: bool = False
) -> api.PeerGroup | None:
    """None unless the runner with this number judges groups, or the whole query may stand in."""
    runner, series = snapshot.tracker.runners[number], reading.series_at(snapshot, slot)
    if isinstance(runner, GroupRunner):
        with snapshot.tracker.lock:
            others = runner.peers_of(slot)
        labels = {name: series.labels.get(name, "") for name in runner.by}
    elif or_query:
        others = np.flatnonzero([each not in (None, series) for each in snapshot.series])
        labels = {}
    else:
        return None
    others = others[others < len(snapshot.series)]
    fresh, newest = snapshot.fresh(now), snapshot.runners[number].rows
    present, gone = others[fresh[others]], others[~fresh[others]]
    by_value = present[np.argsort(newest["value"][present])]
    latest_first = gone[np.argsort(-newest["timestamp"][gone])]
    peers = []
    for other in [*_evenly(by_value, api.MAX_PEERS), *latest_first.tolist()][: api.MAX_PEERS]:
        kept = reading.kept(snapshot, number, other, snapshot.query.keep)
        if (peer := snapshot.series[other]) and len(kept):
            times, values = kept["timestamp"].tolist(), kept["value"].tolist()
            peers.append(api.Peer(times, values, peer.id, distinguishing_labels(snapshot, peer)))
    return api.PeerGroup(labels, len(present) + int(fresh[slot]), peers)


def _evenly(slots: Indices, most: int) -> list[int]:
    """The first, the last, and as many between as there is room for."""
    indices = np.linspace(0, len(slots) - 1, min(most, len(slots))).round().astype(int)
    return list(slots[indices].tolist())
