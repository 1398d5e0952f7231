"""A query cut down to some of its series, and how much of its past Prometheus may be asked for."""

from collections.abc import Mapping

from msgspec.structs import replace

from exporter.config.values import Limit
from exporter.live.query import LiveQuery
from exporter.scoring.groups import shard_labels
from exporter.scoring.labels import Series, exported_name, identify
from exporter.scoring.tracker import Tracker
from exporter.serving.history.narrowing import narrow
from exporter.serving.history.pieces import MAX_SAMPLES


class Selection:
    """The series that have these labels of the source's. It may bring others along."""

    def __init__(self, live: LiveQuery, labels: Mapping[str, str]) -> None:
        job = live.job
        # A detector that judges groups needs the whole of a series' group.
        grouping = shard_labels(job.detectors.values())
        needed = {
            name: value
            for name, value in labels.items()
            if grouping is None or exported_name(name) in grouping
        }
        narrowed = narrow(job.query.expr, needed)
        self.query = replace(job.query, expr=narrowed.expr, keep=1, missing="ignore", limit=Limit())
        selected = {(exported_name(name), needed[name]) for name in narrowed.selected}
        here = sum(selected <= each.labels.items() for each in live.snapshot.series if each)
        is_exact = narrowed.selected == needed
        shards = 1 if is_exact else job.query.effective_shard(job.shard).count
        self.affordable = MAX_SAMPLES // max(here * shards, 1) * job.query.step
        """Seconds of history."""


def source_labels(tracker: Tracker, series: Series) -> dict[str, str]:
    """The labels to ask for a series by, under the source's names and in their order."""
    with tracker.lock:
        source = tracker.roster.source_labels(series)
    if source is None:
        source = _labels_not_renamed(series)
    return {
        name: value
        for name, value in sorted(source.items())
        if not name.startswith("__") and series.labels.get(exported_name(name)) == value
    }


def _labels_not_renamed(series: Series) -> dict[str, str]:
    """For a forgotten series, of which only the exported labels and the digest are left."""
    exported = series.labels_without_subject.items()
    labels = {"__name__" if name == "metric" else name: value for name, value in exported}
    if identify("", labels).digest == series.digest:
        return labels
    # Renaming always leaves an underscore.
    return {name: value for name, value in labels.items() if "_" not in name}
