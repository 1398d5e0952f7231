"""What one detector made of one series."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from detectors.base import Traits
from detectors.durations import WEEK
from detectors.verdicts import Reason, Rows
from exporter.alerting.simulation import Conditions, merge
from exporter.alerting.timing import Alert
from exporter.backtest.inputs.recording import Recording
from exporter.backtest.replay.accuracy import Flags, spans
from exporter.config.schema import Query
from exporter.iterables import group_by
from exporter.scoring.episodes import Episode
from exporter.scoring.labels import Series, identify
from exporter.scoring.wording import signal_name


class Identity(NamedTuple):
    """A series' subject, and which of that subject's signals it is part of."""

    subject: str = ""
    signal: str = ""
    labels: Mapping[str, str] = {}

    @classmethod
    def of(cls, series: Series, query: Query) -> "Identity":
        return cls(series.subject, signal_name(query.name, series.labels), series.labels)

    @classmethod
    def of_recording(cls, recording: Recording, query: Query) -> "Identity":
        """In a file each metric is a signal, as its own query would be."""
        titled = {title.lower(): cell for title, cell in recording.keys.items()} | recording.keys
        labels = recording.labels | titled
        metric = labels.get("__name__") or labels.get("metric") or recording.measure
        series = identify(query.name, labels, query.subject)
        signal = metric or (query.name if labels else recording.name)
        return cls(series.subject, signal, series.labels)


@dataclass(eq=False)
class Trace:
    """It holds counts, not verdicts: a long range of a large query would not fit in memory."""

    series: str
    detector: str
    query: Query
    span: tuple[float, float]
    """The first and last time replayed."""
    model: Traits
    """Never fed. It tells the method's warm-up and lag."""
    about: Identity = field(default_factory=Identity)
    samples: int = 0
    scored: int = 0
    flagged: int = 0
    too_few_peers: bool = False
    """Whether some sample had no score for that reason."""
    episodes: list[Episode] = field(default_factory=list)
    graded: tuple[Flags, Flags] | None = None
    """For a labelled series: the flags, each where it was emitted, and the labels."""
    labelled: list[tuple[float, float]] = field(default_factory=list)
    """When each labelled incident began and ended."""

    conditions: Conditions = field(init=False)
    """When the series met the condition of each alert rule."""

    def __post_init__(self) -> None:
        self.conditions = Conditions(self.query)

    @property
    def step(self) -> float:
        return self.query.step

    @property
    def alerts(self) -> list[Alert]:
        """What the shipped rules would have raised. Alerts that overlap count as one."""
        return merge(self.conditions.alerts(until=self.span[1]))

    def grade(self, recording: Recording, rows: Rows) -> None:
        """Keep a labelled series' flags. Row i is what was known once sample i had arrived."""
        if (marked := recording.marked) is not None:
            times = recording.timestamps
            self.graded = rows["score"] > 1, marked
            self.labelled = [(times[a], times[b]) for a, b in spans(marked, gap=1)]

    def count(self, rows: Rows) -> None:
        self.conditions.add(rows["timestamp"] + self.model.lag * self.step, rows["score"])
        self.samples += len(rows)
        self.too_few_peers |= bool((rows["reason"] == Reason.TOO_FEW_PEERS).any())
        self.scored += int(np.count_nonzero(~np.isnan(rows["score"])))
        self.flagged += int(np.count_nonzero(rows["score"] > 1))


Sink = Callable[[Trace, Rows], None]
"""Takes a trace's verdicts, a stretch at a time."""


def episodes_per_week(traces: Iterable[Trace]) -> float | None:
    """For one series, over the time in which it had scores."""
    episodes = weeks = 0.0
    for trace in traces:
        episodes += len(trace.episodes)
        weeks += trace.scored * trace.step / WEEK
    return episodes / weeks if weeks else None


def by_series(traces: Iterable[Trace]) -> list[list[Trace]]:
    """Each series' traces, the series with the most alerts first, and then by episodes."""
    groups = group_by(traces, lambda trace: trace.series)

    def busyness(group: list[Trace]) -> tuple[int, int]:
        return sum(len(t.alerts) for t in group), sum(len(t.episodes) for t in group)

    return sorted(groups.values(), key=busyness, reverse=True)
