"""`series` and `series/ID`: the list of series, and the history of one."""

from typing import Literal

from msgspec import Struct

from exporter.api.common import LONGEST_SPAN, AlertState, Direction, Event, Fetch, State

MAX_PEERS = 12
Order = Literal["score", "name", "since"]


class Verdict(Struct):
    """What one detector says of a series' newest sample, after the query's policy.

    The figures are those that are exported. A stale series keeps its last ones.
    """

    detector: str
    state: State
    progress: float
    """From 0 to 1 while warming."""
    timestamp: float | None
    """The time of the sample judged, which for a detector with a lag is not the newest."""
    value: float | None
    score: float | None
    expected: float | None
    lower: float | None
    upper: float | None
    statistic: float | None
    threshold: float | None
    reason: str
    """The reason for the open episode, or ""."""
    since: float | None
    """When the open episode began."""
    provisional: bool = False
    """Whether it rests on recent history alone, while the full history is still being replayed."""
    missing: bool = False
    """Whether the series should be there and is not. Its state is then "stale", its reason is
    "missing", and `since` is the first step without a sample."""
    note: str = ""
    """Why a series that is "warming" gets no score, where waiting will not help."""
    scores_in: float | None = None
    """About how long a series that is "warming" for lack of samples has to wait."""
    muted_by: str = ""
    """The title of the maintenance or special event that is in force."""


class Forecast(Struct):
    """When a series will reach its query's `limit`."""

    limit: float
    seconds_left: float | None
    """From its newest sample. Null unless it is heading for the limit, and 0 once it is there."""
    alert: AlertState
    """Where AnomalyRunningOut would have it."""


class SeriesRow(Struct):
    id: str
    """Stays the same for a series across polls, restarts and replicas."""
    query: str
    labels: dict[str, str]
    """Only those that tell it from the query's other series."""
    verdict: Verdict
    """From the detector that finds it most anomalous."""
    recent: list[float | None]
    """Values of the last 40 steps, oldest first, with null for a gap."""
    alert: AlertState = "inactive"
    """Where the shipped rules would have it, by the worst of its detectors. An episode older
    than the scores in memory is taken to have begun as the oldest finds it."""
    subject: str = ""
    """The service or machine that it is about, if its query has that key."""
    unit: str = ""
    """Its query's, if that has one."""
    forecast: Forecast | None = None


class SeriesPage(Struct):
    """GET series?filter=&sort=score&anomalous=false&gone=true&offset=0&limit=50&follow=ID&row=0

    `filter` is words, all of which must occur in the query's name or the labels, and label
    matchers such as `job="api"`, `pod=~"web.*"` or `{job!="db"}`. With `follow`, the page is
    placed so that this series is at `row` of it, or as near as the ends allow. With `id`, which
    may be repeated, it holds only those series.
    """

    now: float
    counts: dict[State, int]
    """How many series are in each state, whatever the filter."""
    matched: int
    """How many pass the filter."""
    offset: int
    rows: list[SeriesRow]


class Curve(Struct):
    """A series' values alone, oldest first."""

    timestamp: list[float]
    value: list[float]


class Peer(Curve):
    """Another series of the same group, over its kept history."""

    id: str
    labels: dict[str, str]
    """Only those that tell it from the query's other series."""


class PeerGroup(Struct):
    """The group that a series is judged against."""

    labels: dict[str, str]
    """The values of the detector's `by` labels. Empty where the whole query is one group."""
    size: int
    """How many of its series have samples at present."""
    peers: list[Peer]
    """Up to MAX_PEERS others: those present first, spread from the lowest value to the highest."""


class Trace(Struct):
    """One detector's verdicts over a range of time, oldest first, in lists of one length."""

    verdict: Verdict
    """The newest, always under the configured tolerance."""
    promql: str
    """Selects this series' score from this detector."""
    timestamp: list[float]
    value: list[float]
    score: list[float | None]
    expected: list[float | None]
    lower: list[float | None]
    upper: list[float | None]
    episodes: int
    """How many episodes these scores make."""
    configured_episodes: int
    """How many the configured tolerance makes of the same history."""
    group: PeerGroup | None = None
    """From a detector that judges groups or, with `peers`, from any."""
    alerts: int = 0
    """How often the shipped rules would have fired on these scores. A warning that turns critical
    is one alert."""
    configured_alerts: int = 0
    previous_flag: float | None = None
    """Where the last flagged stretch before the range begins, in the history at hand."""
    next_flag: float | None = None


class SeriesDetail(Struct):
    """GET series/ID?tolerance=1.5&span=86400&end=TIME&points=400&earlier=604800&peers=true

    With `tolerance`, the traces are what that value would have given. Nothing is changed.
    They cover the kept history or, with `span`, that many seconds up to `end`.
    """

    now: float
    id: str
    query: str
    expr: str
    labels: dict[str, str]
    step: float
    direction: Direction
    configured_tolerance: float
    tolerance: float
    traces: list[Trace]
    alert: AlertState = "inactive"
    kept_since: float | None = None
    """The oldest sample in memory. Verdicts before it are replayed from Prometheus."""
    longest_span: float = LONGEST_SPAN
    """Less where a short step or a costly query would make the replay too large."""
    resolution: float = 0
    """If above 0, each stretch this long has only its extremes, highest score and first flag."""
    earlier: Curve | None = None
    """The values from `earlier` seconds before, moved forward by that much."""
    fetch: Fetch | None = None
    """Null if the kept history is enough."""
    subject: str = ""
    unit: str = ""
    events: list[Event] = []
    """Those in the range. Conditions come from memory alone."""
    forecast: Forecast | None = None
