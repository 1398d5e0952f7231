"""Chooses the labels to show: those that tell a series from the rest of its query."""

from weakref import WeakKeyDictionary

from exporter.live.snapshot import Snapshot
from exporter.scoring.labels import Series

_shared: WeakKeyDictionary[Snapshot, set[tuple[str, str]]] = WeakKeyDictionary()


def shared_labels(snapshot: Snapshot) -> set[tuple[str, str]]:
    """The names and values that every series of the query has."""
    if (shared := _shared.get(snapshot)) is None:
        everyone = [series.labels.items() for series in snapshot.series if series]
        shared = set(everyone[0]) if everyone else set()
        for labels in everyone:
            if not shared <= labels:
                shared &= labels
        _shared[snapshot] = shared
    return shared


def distinguishing_labels(snapshot: Snapshot, series: Series) -> dict[str, str]:
    """Those of a series' labels that the query's series do not all share."""
    shared = shared_labels(snapshot)
    return dict(pair for pair in series.labels.items() if pair not in shared)
