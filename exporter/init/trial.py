"""Runs a candidate, and decides from what comes back whether it is worth writing."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from detectors.durations import HOUR, Duration
from detectors.groups import FEWEST_MEMBERS
from exporter.config.promql import STRING_OR_COMMENT
from exporter.init.candidates import Candidate, Skipped
from exporter.init.dashboards import subjects
from exporter.init.grouping import Survey
from exporter.init.probe import Labels, Probe, labels_of, reason_to_skip
from exporter.scoring import counters
from exporter.scoring.roster import OWN_METRIC
from exporter.source.errors import SourceError
from exporter.source.reply import Batch

STEPS_TO_TRY = 5


@dataclass(frozen=True)
class Accepted:
    candidate: Candidate
    series: int
    group_by: tuple[str, ...] | None = None
    """The labels that peers share, if its series are judged against each other."""


def try_out(candidate: Candidate, survey: Survey) -> list[Accepted | Skipped]:
    """What becomes of a candidate. A panel with a series for each Pod may become two queries."""
    series = _run(candidate, survey.probe)
    if isinstance(series, Skipped):
        return [series]
    if candidate.member_labels:
        return [_among_peers(candidate, series)]
    if candidate.subject:
        return [Accepted(candidate, len(series))]
    outcomes: list[Accepted | Skipped] = []
    for named in subjects.name(candidate, series, survey):
        found = series if named.expr == candidate.expr else _run(named, survey.probe)
        outcomes.append(found if isinstance(found, Skipped) else Accepted(named, len(found)))
    return outcomes


def _run(candidate: Candidate, probe: Probe) -> list[Labels] | Skipped:
    if OWN_METRIC.search(STRING_OR_COMMENT.sub("", candidate.expr)):
        return candidate.skipped("it reads this exporter's own output")
    try:
        # Only a panel, which has no subject yet, may turn out to be a raw counter.
        batch = probe.run(candidate.expr, 1 if candidate.subject else STEPS_TO_TRY)
        if candidate.pauses and not batch.keys:
            batch = probe.run(candidate.expr, 8, Duration(3 * HOUR))
            if not batch.keys:
                return candidate.skipped("it has had too little traffic in the last day")
    except SourceError as error:
        return candidate.skipped(reason_to_skip(error))
    series = labels_of(batch)
    if reason := _why_useless(candidate.expr, batch, series, probe.step):
        return candidate.skipped(reason)
    return series


def _among_peers(candidate: Candidate, series: list[Labels]) -> Accepted | Skipped:
    by = sorted({name for labels in series for name in labels} - set(candidate.member_labels))
    sizes = Counter(tuple(labels.get(name) for name in by) for labels in series)
    if max(sizes.values()) < FEWEST_MEMBERS:
        return candidate.skipped(f"nothing has {FEWEST_MEMBERS} replicas to compare")
    return Accepted(candidate, len(series), tuple(by))


def _why_useless(expr: str, batch: Batch, series: list[Labels], step: float) -> str:
    if not series:
        advice = "; a rate needs two minutes of scrapes" if "rate(" in expr else ""
        return f"it returns no series{advice}"
    if not np.isfinite(batch.values).any():
        return "it gives only NaN or infinity, as when there is no traffic"
    if any("le" in labels for labels in series):
        return "it returns a histogram's buckets"
    if counters.looks_like_counter(expr, batch):
        return "it returns a raw counter"
    if _counts_time(batch, step):
        return "it counts time, as an uptime does"
    return ""


def _counts_time(batch: Batch, step: float) -> bool:
    """Whether every series moves by about a second each second, all in one direction."""
    changes = np.diff(batch.values)[np.diff(batch.timestamps) > 0]
    speeds = changes / step
    steady = any(np.allclose(speeds, speed, atol=0.3) for speed in (1, -1))
    return len(speeds) >= 3 and steady
