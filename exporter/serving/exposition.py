"""The anomaly_* families in Prometheus' text format.

Each line is label text cached per series plus a number, and all of a family's numbers are printed
in one call. That is ten times cheaper than prometheus-client's way.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import msgspec
import numpy as np
from numpy.typing import NDArray

from exporter.config.schema import FAMILIES, Family
from exporter.live.snapshot import RunnerSnapshot, Snapshot
from exporter.serving import episode_info, missing, running_out

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
HELP: dict[Family, str] = {
    "score": "Newest anomaly score. Above 1 is anomalous.",
    "flag": "1 while an episode is open.",
    "episodes_total": "Episodes begun since warm-up ended.",
    "value": "The sample that was judged.",
    "expected": "The value that the detector expected.",
    "lower": "Values under this are anomalous.",
    "upper": "Values over this are anomalous.",
    "statistic": "The method's own measure.",
    "threshold": "The limit on the method's own measure.",
}


@dataclass(frozen=True)
class RenderedMetrics:
    """One query's lines, by family, and what they were made from."""

    snapshot: Snapshot
    fresh: NDArray[np.bool_]
    lines: dict[Family, list[bytes]]
    episode_info: bytes
    missing_slots: list[int]
    missing: bytes
    running_out: tuple[bytes, ...]


def render(
    snapshot: Snapshot, now: float, earlier: RenderedMetrics | None = None
) -> RenderedMetrics:
    """An earlier result is returned as it is, unless a poll or the passing of time outdated it."""
    fresh, gone = snapshot.fresh(now), snapshot.exported_as_missing(now)
    if (
        earlier
        and earlier.snapshot is snapshot
        and np.array_equal(earlier.fresh, fresh)
        and earlier.missing_slots == gone
    ):
        return earlier
    lines: dict[Family, list[bytes]] = {family: [] for family in snapshot.query.export}
    for runner in snapshot.runners:
        scored = np.flatnonzero(fresh & ~np.isnan(runner.rows["score"]))
        labels = runner.label_text[scored]
        for family, texts in lines.items():
            numbers = _column(runner, family)[scored]
            if (known := np.isfinite(numbers)).any():
                texts.append(_lines(family, labels[known].tolist(), numbers[known].tolist()))
    reasons = episode_info.lines(snapshot, fresh)
    absences, forecasts = missing.lines(snapshot, gone), running_out.lines(snapshot, fresh)
    return RenderedMetrics(snapshot, fresh, lines, reasons, gone, absences, forecasts)


def join(queries: Iterable[RenderedMetrics]) -> list[bytes]:
    """The parts of a scrape. The format wants each family in one piece."""
    queries, parts = list(queries), []
    for family in FAMILIES:
        if texts := [text for query in queries for text in query.lines.get(family, ())]:
            name, kind = f"anomaly_{family}", "counter" if family.endswith("_total") else "gauge"
            parts += [f"# HELP {name} {HELP[family]}\n# TYPE {name} {kind}\n".encode(), *texts]
    if texts := [query.episode_info for query in queries if query.episode_info]:
        parts += [episode_info.HEADER, *texts]
    if texts := [query.missing for query in queries if query.missing]:
        parts += [missing.HEADER, *texts]
    for place, header in enumerate(running_out.HEADERS):
        if texts := [text for query in queries if (text := query.running_out[place])]:
            parts += [header, *texts]
    return parts


def _column(runner: RunnerSnapshot, family: Family) -> NDArray[np.number]:
    if family == "flag":
        return (~np.isnan(runner.since)).astype(np.int8)
    return runner.episodes_total if family == "episodes_total" else runner.rows[family]


def _lines(family: Family, labels: list[bytes], numbers: list[float]) -> bytes:
    name = b"anomaly_" + family.encode()
    parts = [b"\n" + name] * (3 * len(labels) + 1)
    parts[0], parts[-1] = name, b"\n"
    parts[1::3] = labels
    parts[2::3] = msgspec.json.encode(numbers)[1:-1].split(b",")
    return b"".join(parts)
