"""When AnomalyIncident fires for one subject, given what its signals did.

The signals may come from several shards, and then one name can stand for several of them.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from detectors.verdicts import Floats
from exporter.alerting import signals, spans
from exporter.alerting.signals import Level
from exporter.alerting.spans import Span
from exporter.alerting.timing import INCIDENT, MINOR_INCIDENT, Alert, Severity
from exporter.api import Signal
from exporter.iterables import group_by


def incidents(parts: Sequence[Signal], until: float) -> tuple[list[Alert], list[Alert]]:
    """The subject's critical incidents, and those that only warn."""
    lasting, may_page = _evidence(parts)
    critical = spans.union(may_page, *(each.critical for each in parts))
    in_trouble = spans.union(*(each.in_trouble for each in parts))
    pages = INCIDENT.alerts(critical, until, prolonged_by=in_trouble)
    paging = [alert.span for alert in pages]
    tickets = MINOR_INCIDENT.alerts(
        spans.without(lasting, paging), until, prolonged_by=spans.without(in_trouble, paging)
    )
    return pages, tickets


def severity(parts: Sequence[Signal], now: float) -> Severity | None:
    """The severity of the incident that is firing, if one is."""
    pages, tickets = incidents(parts, now)
    return next((alert.severity for alert in [*pages, *tickets] if alert.open), None)


def joined(parts: Sequence[Signal]) -> Signal:
    """One signal's parts as one, so that a thousand Pods take no more room than a single one."""
    evidence = _pooled_evidence(parts).items()
    return Signal(
        name=parts[0].name,
        scored=spans.union(*(each.scored for each in parts)),
        in_trouble=spans.union(*(each.in_trouble for each in parts)),
        critical=spans.union(*(each.critical for each in parts)),
        evidence=[(weight, level, spans.union(own)) for (weight, level), own in evidence],
    )


def _evidence(parts: Sequence[Signal]) -> tuple[list[Span], list[Span]]:
    """The spans in which several signals had lasted, and those in which they would page."""
    by_name = group_by(parts, lambda each: each.name)
    if len(by_name) < signals.INCIDENT_SIGNALS:
        return [], []
    sets = [own for each in parts for _, _, own in each.evidence] + [each.scored for each in parts]
    changes = np.unique([time for own in sets for span in own for time in span])
    weight, wrong, lasting, known, may_page = np.zeros((5, len(changes)))
    for own in by_name.values():
        weights, levels = _highest(own, changes)
        weight += weights
        wrong += levels >= Level.WRONG
        lasting += weights == 1
        may_page += levels == Level.MAY_PAGE
        scored = [span for each in own for span in each.scored]
        known += (spans.count_at(changes, scored) > 0) | (weights > 0)
    pages = signals.are_together(weight, wrong, known) & (may_page > 0)
    return spans.where(lasting >= signals.INCIDENT_SIGNALS, changes), spans.where(pages, changes)


def _highest(parts: Sequence[Signal], times: Floats) -> Floats:
    """Two rows: a signal's weight and its level at each time."""
    highest = np.zeros((2, len(times)))
    for evidence, own in _pooled_evidence(parts).items():
        highest = np.maximum(highest, np.outer(evidence, spans.count_at(times, own) > 0))
    return highest


def _pooled_evidence(parts: Sequence[Signal]) -> dict[tuple[float, int], list[Span]]:
    """By weight and level, the spans of all the parts. They may overlap."""
    pooled: dict[tuple[float, int], list[Span]] = defaultdict(list)
    for each in parts:
        for weight, level, own in each.evidence:
            pooled[weight, level] += own
    return pooled
