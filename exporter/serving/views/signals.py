"""`signals`: what some subjects' signals have lately done, from which their incidents follow."""

from collections import defaultdict
from collections.abc import Collection
from weakref import WeakKeyDictionary

from exporter import api
from exporter.alerting.subjects import joined
from exporter.live.fleet import Fleet
from exporter.live.snapshot import Snapshot
from exporter.scoring.wording import signal_name
from exporter.serving.views import alerts

_known: WeakKeyDictionary[Snapshot, dict[str, list[api.Signal]]] = WeakKeyDictionary()
"""By subject. A client asks every second, and the answer changes only with a poll."""


def subject_signals(fleet: Fleet, *, subject: Collection[str] = ()) -> api.Signals:
    now, found = fleet.clock.now(), dict[str, list[api.Signal]]()
    snapshots = [live.snapshot for live in fleet.queries.values()]
    snapshots = [each for each in snapshots if each.query.subject and not each.warming]
    for snapshot in snapshots:
        known = _known.setdefault(snapshot, {})
        known |= _of_subjects(snapshot, set(subject) - known.keys(), now)
        for each in subject:
            found.setdefault(each, []).extend(known[each])
    delay = min((snapshot.query.delay for snapshot in snapshots), default=0)
    return api.Signals(now, now - delay, found)


def _of_subjects(snapshot: Snapshot, subjects: set[str], now: float) -> dict[str, list[api.Signal]]:
    parts: dict[tuple[str, str], list[api.Signal]] = defaultdict(list)
    for slot, series in enumerate(snapshot.series if subjects else ()):
        if series and series.subject in subjects:
            name = signal_name(snapshot.query.name, series.labels)
            own = alerts.conditions(snapshot, slot, now)
            parts[series.subject, name] += [each.as_signal(name) for each in own]
    found: dict[str, list[api.Signal]] = {subject: [] for subject in subjects}
    for (subject, _), own_parts in parts.items():
        found[subject].append(joined(own_parts))
    return found
