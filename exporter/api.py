"""The types of the JSON API under /api/v1/. This is all that the TUI knows of the sidecar.

Times are Unix seconds and lengths are seconds. A number that is not known is null.
"""

import math
from collections.abc import Iterable
from typing import Literal

from msgspec import Struct

DEFAULT_ADDRESS = "127.0.0.1:9855"
MAX_PAGE = 1000
MAX_PEERS = 12
MAX_SUBJECTS = 50
LONGEST_SPAN = 14 * 86400
GROUP_STEPS = 2
"""Episodes that begin within this many steps of the first one began together."""
GONE_AFTER = 900
"""A stale series that is not missing has gone after this long, if its query still has others."""

State = Literal["warming", "ok", "anomalous", "stale", "muted"]
"""A muted series has no score during maintenance. During a special event it is still scored."""
Order = Literal["score", "name", "since"]
Direction = Literal["both", "up", "down"]
AlertState = Literal["inactive", "pending", "firing", "critical"]
"""`firing` is a warning alone, and `critical` is a critical alert that fires."""
Span = tuple[float, float]
SortKey = tuple[float, float, float, str]
Change = Literal["rose", "fell", "appeared", "vanished"]


class Verdict(Struct):
    """What one detector says of a series' newest sample, after the query's policy.

    The figures are those that are exported. A stale series keeps its last ones.
    """

    detector: str
    state: State
    progress: float
    """From 0 to 1 while warming."""
    timestamp: float | None
    """Of the sample judged, which for a detector with a lag is not the newest."""
    value: float | None
    score: float | None
    expected: float | None
    lower: float | None
    upper: float | None
    statistic: float | None
    threshold: float | None
    reason: str
    """Of the open episode, or ""."""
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


class Event(Struct):
    """One occurrence of one of the config's events."""

    title: str
    kind: str
    start: float
    end: float | None
    """Null if it never ends."""
    replaced: int = 0
    """Among movers, how many series appeared or vanished with this change, and are left out."""


class Forecast(Struct):
    """Of a series that has a `limit`."""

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
    """Of the detector that finds it most anomalous."""
    recent: list[float | None]
    """Values of the last 40 steps, oldest first, with null for a gap."""
    alert: AlertState = "inactive"
    """Where the shipped rules would have it, by the gravest of its detectors. An episode older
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
    """Of all series, whatever the filter."""
    matched: int
    """How many pass the filter."""
    offset: int
    rows: list[SeriesRow]


class Episode(Struct):
    id: str
    """Stays the same for an episode as it grows and as newer ones arrive."""
    series: str
    """The id of the series."""
    query: str
    labels: dict[str, str]
    """Only those that tell it from the query's other series."""
    detector: str
    """Empty for an episode in which the series was missing. Its `peak_score` is then 0, and its
    `peak_value` is the last value seen."""
    start: float
    end: float
    """The last flagged sample so far."""
    open: bool
    peak_score: float
    peak_value: float
    """The value that had the highest score."""
    reason: str
    """The commonest among its samples."""
    group: int = 0
    """Episodes that began together share this number, within one answer."""
    group_size: int = 1
    subject: str = ""


class EpisodePage(Struct):
    """GET episodes?offset=0&limit=50, newest first."""

    now: float
    total: int
    offset: int
    episodes: list[Episode]


def group_numbers(onsets: Iterable[tuple[float, float]]) -> list[int]:
    """Each episode's `group`, given the starts, oldest first, each with its query's step."""
    groups, group, ends = [], -1, -math.inf
    for start, step in onsets:
        if start > ends:
            group, ends = group + 1, start + GROUP_STEPS * step
        groups.append(group)
    return groups


class Ranking(Struct):
    """GET ranking/series or ranking/episodes: the head of that list, with no more than its order.

    A client merges the rankings of several shards, and then asks for the rows on one page by `id`.
    """

    now: float
    total: int
    ids: list[str]
    keys: list[SortKey]
    """One for each id, rising. An episode's is minus its start, its query's step, 0 and ""."""
    counts: dict[State, int] = {}
    """Of all series, whatever the filter. Empty for episodes."""


class Fetch(Struct):
    """How the fetching from Prometheus that an answer needs is going. Ask again until it ends."""

    state: Literal["loading", "done", "failed"]
    progress: float
    error: str = ""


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


class Timeline(Struct, frozen=True):
    """Cells of equal length, which the values of different series share."""

    end: float
    """Of the last cell. A cell holds the mean of the samples after its start, up to its end."""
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
    """Of the warm-up, from 0 to 1."""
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


class Problem(Struct):
    """The body of a 400, 401 or 404."""

    error: str
