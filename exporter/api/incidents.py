"""`incident`, `signals` and `moved`: what went wrong together."""

import math
from typing import Literal

from msgspec import Struct

from exporter.api.common import Event, Fetch
from exporter.api.series import SeriesRow

MAX_SUBJECTS = 50
Span = tuple[float, float]
Change = Literal["rose", "fell", "appeared", "vanished"]


class Timeline(Struct, frozen=True):
    """Cells of equal length, which the values of different series share."""

    end: float
    """Where the last cell ends. A cell holds the mean of the samples in (start, end]."""
    resolution: float
    cells: int

    @property
    def start(self) -> float:
        return self.end - self.cells * self.resolution

    def cell_of(self, time: float) -> int:
        return math.ceil(round((time - self.start) / self.resolution, 6)) - 1


class Affected(Struct):
    series: SeriesRow
    """With `recent` on the incident's timeline."""
    onset: float
    places: list[str]
    """Its labels as `name=value`, with every name for a machine spelled `host`."""
    change: str = ""
    """Such as "rollout of checkout 2 minutes earlier"."""


class Incident(Struct):
    """GET incident?span=3600&end=TIME&cells=60: what is anomalous or missing now."""

    now: float
    timeline: Timeline
    total: int
    affected: list[Affected]
    """By onset. If there are too many, those with the highest scores."""
    tracked: int
    """How many series there are, affected or not."""
    sizes: dict[str, int]
    """How many of them are in each of the affected series' places."""


class Signal(Struct):
    """When a subject's series from one query did what the rule of AnomalyIncident looks for."""

    name: str
    scored: list[Span]
    in_trouble: list[Span]
    """Anomalous or missing."""
    critical: list[Span]
    evidence: list[tuple[float, int, list[Span]]]
    """Weights and levels, each with the times at which some series had them."""


class Signals(Struct):
    """GET signals?subject=TEXT&subject=TEXT, over the kept history.

    A subject may have series on every shard, so it is the client that adds its signals up.
    """

    now: float
    until: float
    """The time of the samples that are due now."""
    subjects: dict[str, list[Signal]]


class Mover(Struct):
    id: str
    query: str
    labels: dict[str, str]
    """Only those that tell it from the query's other series."""
    change: Change
    before: float | None
    """Its usual value."""
    during: float | None
    size: float
    """The change, in standard deviations of the time before, halved for one cell and at most 999.
    Appearing or vanishing is 10."""
    flagged: bool
    """Whether an episode of this series began then."""
    values: list[float | None]
    """On the timeline."""
    subject: str = ""


class Movers(Struct):
    """GET moved?start=TIME&end=TIME&step=60&limit=50: the series that changed then."""

    now: float
    timeline: Timeline
    compared: int
    """How many series had samples then. `total` of them moved."""
    total: int
    movers: list[Mover]
    """The flagged ones first, and then by falling size."""
    fetch: Fetch | None = None
    changes: list[Event] = []
    """The `change` events on the timeline."""
