"""When each series and signal went wrong, with the words that an alert gives for it.

The words travel in a label, so that a rule's template is a few lines that any ruler can expand.
They change only when a series strays further, and so add few series to Prometheus.
"""

from collections.abc import Iterator
from urllib.parse import urlencode

import numpy as np
from numpy.typing import NDArray

from exporter.events import changes
from exporter.live.snapshot import Snapshot
from exporter.scoring import wording
from exporter.scoring.episodes import Episode
from exporter.scoring.labels import make_way
from exporter.serving.signal_metrics import SignalIndex

Sample = tuple[dict[str, str], float]
"""Labels and a value."""
OpenEpisodes = list[tuple[int, Episode]]
"""Episodes that users are being shown, each with its slot."""


def open_episodes(snapshot: Snapshot, fresh: NDArray[np.bool_], missing: list[int]) -> OpenEpisodes:
    flagged = [
        (slot, episode)
        for runner in snapshot.runners
        for slot, episode in runner.episodes.items()
        if fresh[slot] and not np.isnan(runner.rows["score"][slot])
    ]
    return flagged + [(slot, snapshot.missing[slot]) for slot in missing]


def of_series(snapshot: Snapshot, episodes: OpenEpisodes, page_url: str | None) -> Iterator[Sample]:
    query = snapshot.query
    for slot, episode in episodes:
        series = snapshot.series[slot] or episode.series
        ours = {"query": query.name, "detector": episode.detector or "none"}
        shown = {"subject": series.subject} if series.subject else {"series": series.id}
        labels = make_way(series.labels, "anomaly_(text|link|change)") | ours
        text = f"{wording.what_happened(episode, query)}; {wording.since(episode.start)}"
        labels |= {"anomaly_text": text} | _change(snapshot, episode)
        yield labels | _link(page_url, shown, episode.start), episode.start


def of_signals(
    snapshot: Snapshot, episodes: OpenEpisodes, signals: SignalIndex, page_url: str | None
) -> Iterator[Sample]:
    by_signal: dict[int, list[Episode]] = {}
    for slot, episode in episodes:
        if signals.of_slot[slot] >= 0:
            by_signal.setdefault(signals.of_slot[slot], []).append(episode)
    for number, own in by_signal.items():
        labels, start = signals.labels[number], min(episode.start for episode in own)
        slots = np.flatnonzero(signals.of_slot == number).tolist()
        siblings = [series.labels for slot in slots if (series := snapshot.series[slot])]
        name = wording.signal_name(snapshot.query.name, labels)
        text = f"{wording.of_signal(name, own, siblings, snapshot.query)}; {wording.since(start)}"
        link = _link(page_url, {"subject": labels["subject"]}, start)
        change = _change(snapshot, min(own, key=lambda episode: episode.start))
        yield labels | {"anomaly_text": text} | change | link, start


def _change(snapshot: Snapshot, episode: Episode) -> dict[str, str]:
    words = changes.before(episode.start, snapshot.observed, snapshot.query, episode.series.labels)
    return {"anomaly_change": words} if words else {}


def _link(page_url: str | None, shown: dict[str, str], time: float) -> dict[str, str]:
    if not page_url:
        return {}
    return {"anomaly_link": f"{page_url}?{urlencode(shown | {'at': f'{time:.0f}'})}"}
