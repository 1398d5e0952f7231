"""Runs a candidate, and decides from what comes back whether it is worth writing."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np
from msgspec import structs

from detectors.groups import FEWEST_MEMBERS
from exporter.config.promql import STRING_OR_COMMENT
from exporter.config.schema import FAMILIES
from exporter.init.candidates import Candidate, Skipped, with_suffix
from exporter.init.probe import Labels, Probe, labels_of, reason_to_skip
from exporter.scoring import counters
from exporter.scoring.labels import POD_LABELS
from exporter.source.errors import SourceError
from exporter.source.reply import Batch

_OWN_METRIC = re.compile(rf"\banomaly_({'|'.join(FAMILIES)}|missing|episode_info|exporter_\w+)\b")
_EXTREMES = {"up": ("max", "highest"), "down": ("min", "lowest")}
_CHANGE_WITH_THE_POD = (
    *("instance", "node", "uid", "id", "name", "image", "container_id", "image_id", "pod_ip"),
    *("pod_template_hash", "controller_revision_hash"),
)


@dataclass(frozen=True)
class Accepted:
    candidate: Candidate
    series: int
    group_by: tuple[str, ...] | None = None
    """The labels that peers share, if its series are judged against each other."""


def try_out(candidate: Candidate, probe: Probe) -> list[Accepted | Skipped]:
    """What becomes of a candidate. One with a series for each Pod may become two queries."""
    series = _run(candidate, probe)
    if isinstance(series, Skipped):
        return [series]
    if candidate.member_label:
        return [_among_peers(candidate, series)]
    if not any(labels.keys() & POD_LABELS for labels in series):
        return [Accepted(candidate, len(series))]
    outcomes: list[Accepted | Skipped] = []
    for rewritten in _over_pods(candidate, series):
        found = _run(rewritten, probe)
        outcomes.append(found if isinstance(found, Skipped) else Accepted(rewritten, len(found)))
    return outcomes


def _run(candidate: Candidate, probe: Probe) -> list[Labels] | Skipped:
    if _OWN_METRIC.search(STRING_OR_COMMENT.sub("", candidate.expr)):
        return candidate.skipped("it reads this exporter's own output")
    try:
        batch = probe.run(candidate.expr)
    except SourceError as error:
        return candidate.skipped(reason_to_skip(error))
    series = labels_of(batch)
    if reason := _why_useless(candidate.expr, batch, series, probe.step):
        return candidate.skipped(reason)
    return series


def _among_peers(candidate: Candidate, series: list[Labels]) -> Accepted | Skipped:
    by = sorted({name for labels in series for name in labels} - {candidate.member_label})
    sizes = Counter(tuple(labels.get(name) for name in by) for labels in series)
    if max(sizes.values()) < FEWEST_MEMBERS:
        return candidate.skipped(f"nothing has {FEWEST_MEMBERS} replicas to compare")
    return Accepted(candidate, len(series), tuple(by))


def _over_pods(candidate: Candidate, series: list[Labels]) -> list[Candidate]:
    """A series of one Pod would lose its history in each rollout, so take the extremes of them."""
    used = {name for labels in series for name in labels}
    passing = [name for name in (*POD_LABELS, *_CHANGE_WITH_THE_POD) if name in used]
    if re.search(r"(?<!\w)node_", candidate.expr):  # The Pod is node_exporter, and not the subject.
        passing = [name for name in passing if name not in ("instance", "node")]
    both = candidate.direction == "both"
    return [
        structs.replace(
            candidate,
            name=with_suffix(candidate.name, word) if both else candidate.name,
            expr=f"{operator} without ({', '.join(passing)}) (\n{candidate.expr}\n)",
            about=f"{candidate.about} It takes the {word} of the Pods, to last through a rollout.",
            direction=direction,
        )
        for direction, (operator, word) in _EXTREMES.items()
        if both or direction == candidate.direction
    ]


def _why_useless(expr: str, batch: Batch, series: list[Labels], step: float) -> str:
    if not series:
        return "it returns no series"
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
