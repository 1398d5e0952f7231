"""What the shipped rules would do, given a series' scores after policy.

>>> query = Query(name="latency", expr="latency")
>>> timestamps, scores = np.arange(0, 1800, 60.0), np.repeat([0.2, 8.0, 0.2], 10)
>>> [(alert.name, alert.start) for alert in alerts(timestamps, scores, query)]
[('AnomalySevere', 960.0), ('AnomalySustained', 1200.0)]
>>> Conditions(query).add(timestamps[:12], scores[:12]).state()
'pending'

This is one series by itself. incidents.py joins those of a whole system.

Times are those at which the verdicts were known: for a detector with a lag, that many steps after
the judged sample. A real alert comes later by the query's `delay` and by up to one scrape interval
and one rule interval.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from detectors.verdicts import Floats
from exporter.alerting import bursts, signals, spans
from exporter.alerting.signals import Level
from exporter.alerting.spans import Span
from exporter.alerting.timing import (
    ALMOST_OUT,
    FLAG_OUTLIVES,
    MISSING,
    RUNNING_OUT,
    SEVERE,
    SEVERE_AFTER,
    SEVERE_SCORE,
    STILL_SEVERE_SCORE,
    SUSTAINED,
    WIDESPREAD,
    WIDESPREAD_SERIES,
    WIDESPREAD_SHARE,
    Alert,
)
from exporter.api import AlertState, Signal
from exporter.config.schema import Query


def alerts(timestamps: Floats, scores: Floats, query: Query) -> list[Alert]:
    """The alerts on one series up to its last sample, in the order in which they fire."""
    return Conditions(query).add(timestamps, scores).alerts()


class Conditions:
    """When one series met each rule's condition. It takes scores a stretch at a time."""

    def __init__(self, query: Query) -> None:
        self.query = query
        self.scored: list[Span] = []
        """While anomaly_score was exported."""
        self.in_episode: list[Span] = []
        """While anomaly_flag was 1."""
        self.anomalous: list[Span] = []
        self.severe: list[Span] = []
        self.still_severe: list[Span] = []
        self.missing: list[Span] = []
        self.running_out: list[Span] = []
        self.almost_out: list[Span] = []
        self.evidence: dict[tuple[float, int], list[Span]] = defaultdict(list)
        """While it gave its signal each weight and level. Only for a query with a `subject`."""
        self.newest = -math.inf
        """The time of the last sample."""
        self._newest_score = math.nan
        self._bursts = bursts.Bursts.zeros(1)
        self._onset = self._last_flagged = -math.inf
        """The first and last flagged sample of the latest episode."""

    def add(self, timestamps: Floats, scores: Floats) -> "Conditions":
        """Take samples that are in order and later than any before. A NaN score is no score."""
        if not len(timestamps):
            return self
        if math.isfinite(self.newest):
            # How long the last score stood is known only now, so it is taken again.
            for each in self.scored, self.in_episode, self.anomalous, self.severe:
                spans.cut(each, self.newest)
            for each in self.still_severe, *self.evidence.values():
                spans.cut(each, self.newest)
            timestamps = np.append(self.newest, timestamps)
            scores = np.append(self._newest_score, scores)
        step, hold = self.query.step, max(self.query.hold, self.query.step)
        last_flagged = np.maximum.accumulate(np.where(scores > 1, timestamps, self._last_flagged))
        following = np.append(timestamps[1:], math.inf)
        patience, is_awaited = bursts.follow(
            self._bursts,
            np.zeros(len(scores), np.int64),
            np.ascontiguousarray(timestamps, np.float64),
            np.ascontiguousarray(scores, np.float64),
            float(self.query.longest_gap),
        )

        # A score stands until the next one, or until it is stale. An episode ends at a poll.
        stands = np.maximum(self.query.stale_seconds, patience)
        exported_until = np.minimum(following, timestamps + stands)
        episode_end = last_flagged + np.maximum(math.ceil(round(hold / step, 6)) * step, patience)
        no_gap = following - timestamps <= 1.5 * step
        flag_until = np.where(no_gap, following, np.minimum(exported_until, episode_end))
        scored = ~np.isnan(scores)
        in_episode = scored & (np.round(timestamps - last_flagged, 3) < hold)

        spans.extend(self.scored, scored, timestamps, np.where(no_gap, following, exported_until))
        spans.extend(self.in_episode, in_episode, timestamps, flag_until)
        spans.extend(self.anomalous, scores > 1, timestamps, flag_until)
        spans.extend(self.severe, scores > SEVERE_SCORE, timestamps, flag_until)
        spans.extend(self.still_severe, scores > STILL_SEVERE_SCORE, timestamps, flag_until)
        if self.query.subject:
            lasted = np.where(
                in_episode, self._lasted(timestamps, (scores > 1) & ~is_awaited, last_flagged), 0
            )
            until = np.where(in_episode | no_gap, flag_until, timestamps + step)
            self._add_evidence(scores, lasted, timestamps, until)
        self.newest, self._newest_score = float(timestamps[-1]), float(scores[-1])
        self._last_flagged = float(last_flagged[-1])
        return self

    def add_missing(self, span: Span) -> "Conditions":
        """Take a span in which the series was reported missing."""
        self.missing.append(span)
        self.evidence[1.0, Level.WRONG].append(span)
        return self

    def add_forecast(
        self, timestamps: Floats, warns: NDArray[np.bool_], is_critical: NDArray[np.bool_]
    ) -> None:
        """Take some samples' urgency. Each stands until the next, or until it is stale."""
        following = np.append(timestamps[1:], math.inf)
        until = np.minimum(following, timestamps + self.query.stale_seconds)
        for held, holds in (self.running_out, warns), (self.almost_out, is_critical):
            spans.cut(held, timestamps[0])
            spans.extend(held, holds, timestamps, until)

    def _lasted(
        self, timestamps: Floats, may_begin: NDArray[np.bool_], last_flagged: Floats
    ) -> Floats:
        """At each sample, the time that the flagged samples of the latest episode cover."""
        gaps = timestamps - np.append(self._last_flagged, last_flagged[:-1])
        begins = may_begin & (np.round(gaps, 3) > self.query.longest_gap)
        onsets = np.maximum.accumulate(np.where(begins, timestamps, self._onset))
        self._onset = float(onsets[-1])
        with np.errstate(invalid="ignore"):  # Before the first episode.
            lasted: Floats = np.round(last_flagged - onsets + self.query.step, 3)
        return lasted

    def _add_evidence(self, scores: Floats, lasted: Floats, starts: Floats, stops: Floats) -> None:
        weights, levels = signals.weigh(scores, lasted, may_be_critical=self.query.may_be_critical)
        counts = np.flatnonzero(weights + levels)
        for weight, level in set(
            zip(weights[counts].tolist(), levels[counts].tolist(), strict=True)
        ):
            holds = (weights == weight) & (levels == level)
            spans.extend(self.evidence[weight, level], holds, starts, stops)

    def critical(self) -> list[Span]:
        """While the score was severe, in an episode that had lasted."""
        if not self.severe:
            return []
        # A flag that is 1 when its series goes stale stands until there is another.
        gaps = dict(spans.without([(-math.inf, math.inf)], self.scored))
        flagged = spans.union(
            (start, min(gaps.get(stop, stop), stop + FLAG_OUTLIVES))
            for start, stop in self.in_episode
        )
        if self.query.step >= SEVERE_AFTER:  # That is but one sample, which has to be severe too.
            flagged = spans.without(flagged, spans.without(self.scored, self.severe))
        unflagged = spans.without(self.scored, self.in_episode)
        too_young = spans.union((start, stop + SEVERE_AFTER) for start, stop in unflagged)
        lasting = spans.without(spans.shifted(flagged, SEVERE_AFTER), too_young)
        return spans.overlap(self.severe, lasting)

    @property
    def in_trouble(self) -> list[Span]:
        return spans.union(self.in_episode, self.missing)

    def as_signal(self, name: str) -> Signal:
        """This series' part in one of its subject's signals."""
        evidence = [(weight, int(level), own) for (weight, level), own in self.evidence.items()]
        return Signal(name, self.scored, self.in_trouble, self.critical(), evidence)

    def alerts(self, until: float | None = None) -> list[Alert]:
        """Those of a series with no subject up to `until`, by default the last sample."""
        until = self.newest if until is None else until
        found = SEVERE.alerts(self.critical(), until, self.still_severe) + self.warnings(until)
        return sorted(found + self.forecasts(until), key=lambda alert: alert.start)

    def warnings(self, until: float, held_back: Sequence[Span] = ()) -> list[Alert]:
        """AnomalySustained and AnomalyMissing, less the times at which an incident fired."""
        return [
            alert
            for rule, holds in ((SUSTAINED, self.in_episode), (MISSING, self.missing))
            for alert in rule.alerts(spans.without(holds, list(held_back)), until)
        ]

    def forecasts(self, until: float) -> list[Alert]:
        """AnomalyRunningOut, whose warning goes on while it is critical."""
        warnings = RUNNING_OUT.alerts(self.running_out, until)
        return warnings + ALMOST_OUT.alerts(self.almost_out, until)

    def state(self, now: float | None = None) -> AlertState:
        """The worst state of any rule at `now`, by default the time of the last sample."""
        now = self.newest if now is None else now
        firing = {alert.severity for alert in self.alerts(now) if alert.open}
        if firing:
            return "critical" if "critical" in firing else "firing"
        pending = any(start <= now < stop for start, stop in self.in_episode)
        return "pending" if pending else "inactive"


def widespread(
    members: Sequence[Conditions], until: float, held_back: Sequence[Span] = ()
) -> list[Alert]:
    """AnomalyWidespread, given every series of one query as one detector scored it."""
    if not all(each.query.may_be_critical for each in members):
        return []
    anomalous = np.array([span for each in members for span in each.anomalous]).reshape(-1, 2)
    scored = np.array([span for each in members for span in each.scored]).reshape(-1, 2)
    if len(anomalous) < WIDESPREAD_SERIES:
        return []
    changes = np.union1d(anomalous, scored)
    needed = np.maximum(WIDESPREAD_SHARE * spans.count_at(changes, scored), WIDESPREAD_SERIES)
    holds = spans.where(spans.count_at(changes, anomalous) >= needed, changes)
    return WIDESPREAD.alerts(spans.without(holds, list(held_back)), until)


def merge(found: Iterable[Alert]) -> list[Alert]:
    """One alert for each spell in which any of these fired, named after the worst.

    A long, severe episode raises both AnomalySevere and AnomalySustained, and counts once.
    """
    merged: list[Alert] = []
    for alert in sorted(found, key=lambda alert: alert.start):
        if merged and alert.start <= merged[-1].end:
            first = merged.pop()
            worst = first if first.severity == "critical" else alert
            end, still_open = max(first.end, alert.end), first.open or alert.open
            since = min(first.pending_since, alert.pending_since)
            alert = Alert(worst.name, worst.severity, since, first.start, end, still_open)
        merged.append(alert)
    return merged
