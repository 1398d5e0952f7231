"""The anomaly_* families in Prometheus' text format.

Each line is label text cached per series plus a number, and all of a family's numbers are printed
in one call. That is ten times cheaper than prometheus-client's way.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from exporter.config.schema import Family
from exporter.live.snapshot import RunnerSnapshot, Snapshot
from exporter.scoring.labels import make_way, selector
from exporter.serving import forecast_metrics, onset_metrics
from exporter.serving.lines import LabelTexts
from exporter.serving.onset_metrics import Sample
from exporter.serving.signal_metrics import SignalIndex

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
HELP = {
    "score": "Newest anomaly score. Above 1 is anomalous.",
    "flag": "1 while an episode is open.",
    "episodes_total": "Episodes begun since warm-up ended.",
    "value": "The sample that was judged.",
    "expected": "The value that the detector expected.",
    "lower": "Values under this are anomalous.",
    "upper": "Values over this are anomalous.",
    "statistic": "The method's own measure.",
    "threshold": "The limit on the method's own measure.",
    "episode_info": "1 while an episode is open, with its reason.",
    "missing": "1 while a series that should be there is not.",
    "muted": "1 while a maintenance or special event is in force.",
    "onset_timestamp_seconds": "When a series that is anomalous or missing became so.",
    "signal_weight": "What a subject's series of one query add to the case for an incident.",
    "signal_level": "0 normal, 1 flagged, 2 wrong, 3 wrong in a query that may be critical.",
    "signal_onset_timestamp_seconds": "When the first of a signal's open episodes began.",
    "time_to_limit_seconds": "Forecast, while a series is heading for its limit.",
    "running_out": "1 while the limit is within limit_horizon, and 2 if critical.",
}
"""By each family's name, less `anomaly_`."""


@dataclass(frozen=True)
class RenderedMetrics:
    """One query's lines, by family, and what they were made from."""

    snapshot: Snapshot
    fresh: NDArray[np.bool_]
    is_current: bool
    page_url: str | None
    signals: SignalIndex
    labels: dict[str, LabelTexts]
    """The label text of the series with scores, by detector."""
    lines: dict[str, list[bytes | memoryview]]


def render(
    snapshot: Snapshot,
    now: float,
    earlier: RenderedMetrics | None = None,
    page_url: str | None = None,
) -> RenderedMetrics:
    """An earlier result is returned as it is, unless a poll or the passing of time outdated it."""
    fresh, is_current = snapshot.fresh(now), snapshot.is_current(now)
    if (
        earlier
        and (earlier.snapshot, earlier.is_current) == (snapshot, is_current)
        and earlier.page_url == page_url
        and np.array_equal(earlier.fresh, fresh)
    ):
        return earlier
    lines: dict[str, list[bytes | memoryview]] = {family: [] for family in HELP}
    labels = dict(earlier.labels) if earlier else {}
    for runner in snapshot.runners:
        scored = np.flatnonzero(fresh & ~np.isnan(runner.rows["score"]))
        own = labels[runner.name] = LabelTexts.of(
            runner.label_text[scored], labels.get(runner.name)
        )
        for family in snapshot.query.export:
            lines[family] += own.lines(f"anomaly_{family}", _column(runner, family)[scored])

    signals = SignalIndex.of(snapshot, earlier.signals if earlier else None)
    weights, levels = signals.weigh(snapshot, now)
    of_signals = LabelTexts(signals.label_text)
    lines["signal_weight"] += of_signals.lines("anomaly_signal_weight", weights)
    lines["signal_level"] += of_signals.lines("anomaly_signal_level", levels)

    episodes = onset_metrics.open_episodes(snapshot, fresh, snapshot.exported_as_missing(now))
    rare: dict[str, Iterable[Sample]] = {
        **_flags_of(snapshot, episodes),
        "muted": _muted(snapshot, fresh),
        **forecast_metrics.families(snapshot, fresh),
        "onset_timestamp_seconds": onset_metrics.of_series(snapshot, episodes, page_url),
        "signal_onset_timestamp_seconds": onset_metrics.of_signals(
            snapshot, episodes, signals, page_url
        ),
    }
    for name, samples in rare.items():
        lines[name] = [f"anomaly_{name}{selector(each)} {n}\n".encode() for each, n in samples]
    return RenderedMetrics(snapshot, fresh, is_current, page_url, signals, labels, lines)


def join(queries: Iterable[RenderedMetrics]) -> list[bytes | memoryview]:
    """The parts of a scrape. The format wants each family in one piece."""
    queries, parts = list(queries), list[bytes | memoryview]()
    for family, meaning in HELP.items():
        if texts := [text for query in queries for text in query.lines[family]]:
            name, kind = f"anomaly_{family}", "counter" if family.endswith("_total") else "gauge"
            parts.append(f"# HELP {name} {meaning}\n# TYPE {name} {kind}\n".encode())
            parts.append(texts[0] if len(texts) == 1 else b"".join(texts))
    return parts


def _flags_of(
    snapshot: Snapshot, episodes: onset_metrics.OpenEpisodes
) -> dict[str, Iterable[Sample]]:
    """anomaly_episode_info for each series whose anomaly_flag is 1, and anomaly_missing."""
    flagged: list[Sample] = []
    missing: list[Sample] = []
    for slot, episode in episodes:
        labels = (snapshot.series[slot] or episode.series).labels | {"query": snapshot.query.name}
        if not episode.detector:
            missing.append((labels, 1))
        elif "flag" in snapshot.query.export:
            ours = {"detector": episode.detector, "reason": episode.reason}
            flagged.append((make_way(labels, "reason") | ours, 1))
    return {"episode_info": flagged, "missing": missing}


def _muted(snapshot: Snapshot, fresh: NDArray[np.bool_]) -> Iterator[Sample]:
    for slot, mute in snapshot.mutes.items():
        if fresh[slot] and (series := snapshot.series[slot]):
            ours = {"anomaly_event": mute.title, "anomaly_event_kind": mute.event.kind}
            labels = make_way(series.labels, "anomaly_event(_kind)?")
            yield labels | {"query": snapshot.query.name} | ours, 1


def _column(runner: RunnerSnapshot, family: Family) -> NDArray[np.number]:
    if family == "flag":
        return (~np.isnan(runner.since)).astype(np.int8)
    return runner.episodes_total if family == "episodes_total" else runner.rows[family]
