"""anomaly_signal_weight and anomaly_signal_level, from which the rules raise AnomalyIncident."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from detectors.verdicts import Floats, Indices
from exporter.alerting import signals
from exporter.live.snapshot import Snapshot
from exporter.scoring.labels import Series, selector


@dataclass(frozen=True)
class SignalIndex:
    """Which signal each series of a query belongs to."""

    series: list[Series | None]
    labels: list[dict[str, str]]
    """By signal."""
    label_text: NDArray[np.object_]
    of_slot: Indices
    """-1 for a slot with no series, or whose series has no subject."""

    @classmethod
    def of(cls, snapshot: Snapshot, earlier: "SignalIndex | None" = None) -> "SignalIndex":
        if earlier and earlier.series == snapshot.series:
            return earlier
        numbers: dict[tuple[str, str], int] = {}
        of_slot = np.full(len(snapshot.series), -1)
        for slot, series in enumerate(snapshot.series):
            if series and series.subject:
                key = series.subject, series.labels.get("metric", "")
                of_slot[slot] = numbers.setdefault(key, len(numbers))
        labels = [
            {"subject": subject, "query": snapshot.query.name} | ({"metric": name} if name else {})
            for subject, name in numbers
        ]
        text = np.array([f"{selector(each)} ".encode() for each in labels], object)
        return cls(snapshot.series, labels, text, of_slot)

    def weigh(self, snapshot: Snapshot, now: float) -> tuple[Floats, Floats]:
        """Each signal's weight and level, or NaN where that is not known."""
        weights, levels = np.full((2, len(self.labels) + 1), np.nan)  # The last is for no signal.
        if self.labels and snapshot.is_current(now):
            series_weights, series_levels = weigh_series(snapshot, now)
            np.fmax.at(weights, self.of_slot, series_weights)
            np.fmax.at(levels, self.of_slot, series_levels)
            # A series that may be missing or faulty, for all that is known, has not recovered.
            unscored = np.isnan(series_weights) & snapshot.provisional
            in_doubt = self.of_slot[unscored | snapshot.is_blind]
            levels[in_doubt[levels[in_doubt] == signals.Level.NORMAL]] = np.nan
        return weights[:-1], levels[:-1]


def weigh_series(snapshot: Snapshot, now: float) -> tuple[Floats, Floats]:
    """By slot. A series that has ended has the level 0, and one that has no score yet has none."""
    query, fresh = snapshot.query, snapshot.fresh(now)
    weights, levels = np.full(len(fresh), np.nan), np.where(fresh, np.nan, 0)
    for runner in snapshot.runners:
        lasted = np.zeros(len(fresh))
        lasted[list(runner.episodes)] = [
            round(episode.end - episode.start + query.step, 3)
            for episode in runner.episodes.values()
        ]
        scores = runner.rows["score"]
        counted = np.where(snapshot.in_last_step | (lasted > 0), scores, 0)
        weight, level = signals.weigh(counted, lasted, may_be_critical=query.may_be_critical)
        scored = fresh & ~np.isnan(scores)
        np.fmax(weights, weight, out=weights, where=scored)
        np.fmax(levels, level, out=levels, where=scored)
    muted = [slot for slot in snapshot.mutes if np.isnan(weights[slot])]
    weights[muted] = levels[muted] = 0  # An incident outlasts a signal that is merely absent.
    missing = snapshot.exported_as_missing(now)
    weights[missing], levels[missing] = 1, signals.Level.WRONG
    return weights, levels
