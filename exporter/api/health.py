"""`health`: how the sidecar and each of its queries is doing."""

from msgspec import Struct

from exporter.api.common import State

GONE_AFTER = 900
"""A stale series that is not missing has gone after this long, if its query still has others."""


class Drop(Struct):
    """Series that the last poll left unscored."""

    reason: str
    count: int
    """On a shard, an estimate, except for the reason `max_series`."""
    advice: str


class QueryHealth(Struct):
    name: str
    expr: str
    step: float
    detectors: list[str]
    up: bool
    progress: float
    """How far the warm-up has come, from 0 to 1."""
    last_poll: float | None
    last_success: float | None
    duration: float | None
    series: dict[State, int]
    dropped: int
    """The running total of `drops`."""
    error: str
    """The last one, or "". It is over if `up` is true."""
    error_time: float | None
    last_sample: float | None = None
    """The time of the newest sample that the query has returned."""
    warning: str = ""
    """Says so while a query that had samples keeps coming back empty, though `up` is true."""
    provisional: bool = False
    """Whether its verdicts are provisional. `progress` is then that of the full replay."""
    missing: int = 0
    """How many of its stale series are missing."""
    shard: tuple[int, int] = (0, 1)
    """Which share of its series this sidecar scores, and of how many shares."""
    shared_labels: dict[str, str] = {}
    """What all its series here have in common, and so `labels` leaves out."""
    drops: list[Drop] = []
    unit: str = ""
    gone: int = 0
    """How many of its stale series have gone."""


class Health(Struct):
    """GET health"""

    now: float
    version: str
    source: str
    """Where the samples come from, without credentials."""
    config_error: str
    """Why the last reload failed, or ""."""
    queries: list[QueryHealth]
    compiling: bool = False
    """Whether the detectors are being compiled, as they are on a first start."""
