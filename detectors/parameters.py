"""Every method's parameters, apart from the methods so that checking a config compiles nothing."""

from typing import Annotated, Any, ClassVar, Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from msgspec import Meta, Struct

from detectors.durations import DAY, HOUR, MINUTE, WEEK, Duration


class Parameters(Struct, frozen=True, kw_only=True):
    """A method's settings. The docstring of each subclass is the method's one-line summary."""

    method: ClassVar[str]
    """The registered name."""
    implementation: ClassVar[str]
    """The streaming class as "module:Class", under `methods`. Its module also holds `offline`."""
    paper: ClassVar[dict[str, Any]] = {}
    """The defaults of the offline form, where they differ from the streaming ones."""


class Auto(Parameters, frozen=True, kw_only=True):
    """Spikes and lasting faults, by what is usual at this time and what has happened before."""

    method = "auto"
    implementation = "auto:AutoDetector"

    timezone: Annotated[
        str, Meta(description="IANA zone whose local time daily and weekly patterns follow")
    ] = "UTC"
    accept_after: Annotated[
        Duration, Meta(description="When a lasting change becomes the new normal")
    ] = Duration(DAY)

    def __post_init__(self) -> None:
        if self.accept_after <= 0:
            raise ValueError("accept_after: must be longer than 0s")
        try:
            ZoneInfo(self.timezone)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError(
                f'timezone: {self.timezone!r} is not an IANA zone such as "Europe/Berlin"'
            ) from None


class Mdws(Parameters, frozen=True, kw_only=True):
    """Distance from the median of the surrounding window, against fences on its tails."""

    method = "mdws"
    implementation = "mdws:MdwsDetector"

    half_window: Annotated[
        int, Meta(ge=1, le=10_000, description="Samples on each side of the judged one")
    ] = 15
    centered: Annotated[
        bool, Meta(description="Whether to wait for later samples; false has no lag")
    ] = True
    fence: Annotated[
        float, Meta(gt=0, description="Interquartile ranges past each tail's outer quartile")
    ] = 3.0
    memory: Annotated[
        int, Meta(ge=200, le=100_000, description="Past differences that set the fences")
    ] = 1200


class Fnws(Parameters, frozen=True, kw_only=True):
    """How few other samples stand as this one does to the quartiles of the window after it."""

    method = "fnws"
    implementation = "fnws:FnwsDetector"
    paper: ClassVar[dict[str, Any]] = {"window": 30, "headroom": 0.0}

    window: Annotated[
        int, Meta(ge=3, le=10_000, description="Samples in the window that the judged one begins")
    ] = 10
    neighbors: Annotated[
        int, Meta(ge=0, le=10_000, description="Which neighbour to measure to; 0 means the window")
    ] = 0
    fence: Annotated[
        float, Meta(gt=0, description="Interquartile ranges past the distances' upper quartile")
    ] = 3.0
    headroom: Annotated[
        float, Meta(ge=0, description="Least threshold, in 99th percentiles of the distances")
    ] = 3.0
    memory: Annotated[
        int, Meta(ge=200, le=100_000, description="Past samples to search and to set the fence")
    ] = 1500


class Seasonal(Parameters, frozen=True, kw_only=True):
    """What the methods that decompose a series have in common."""

    memory: Annotated[
        Duration, Meta(description="Trailing window of each fit; at least 4 periods, 1000 steps")
    ] = Duration(WEEK)
    refit_every: Annotated[Duration, Meta(description="Time between fits; at least 24 steps")] = (
        Duration(DAY)
    )
    level_window: Annotated[
        int, Meta(ge=3, le=10_000, description="Samples whose median carries the level along")
    ] = 120

    def __post_init__(self) -> None:
        for name in self.__struct_fields__:
            if isinstance(value := getattr(self, name), Duration) and value <= 0:
                raise ValueError(f"{name}: must be longer than 0s")


Period = Annotated[Duration, Meta(description="Length of the seasonal cycle")]
Alpha = Annotated[float, Meta(gt=0, lt=1, description="Significance level of the ESD test")]
Headroom = Annotated[
    float, Meta(ge=0, description="Least threshold, in 98th percentiles of the residuals")
]


class Shesd(Seasonal, frozen=True, kw_only=True):
    """The generalized ESD test on what is left after STL's seasonal part and a median."""

    method = "shesd"
    implementation = "seasonal.shesd:ShesdDetector"
    paper: ClassVar[dict[str, Any]] = {"headroom": 0.0}

    period: Period = Duration(DAY)
    alpha: Alpha = 0.05
    max_share: Annotated[
        float, Meta(gt=0, lt=0.5, description="Largest share of a window that may be anomalous")
    ] = 0.02
    headroom: Headroom = 2.5


class ShesdPlus(Seasonal, frozen=True, kw_only=True):
    """As shesd, but it finds its own transform, period, trend and number of anomalies."""

    method = "shesd_plus"
    implementation = "seasonal.shesd_plus:ShesdPlusDetector"
    paper: ClassVar[dict[str, Any]] = {"max_share": 0.003, "headroom": 0.0}

    alpha: Alpha = 0.05
    box_cox: Annotated[bool, Meta(description="Whether to even out the variance first")] = True
    max_share: Annotated[
        float, Meta(gt=0, le=0.5, description="Largest share of a window that may be anomalous")
    ] = 0.05
    keep_testing: Annotated[
        bool, Meta(description="Whether the ESD test goes on past the paper's stopping rule")
    ] = True
    headroom: Headroom = 2.0


class Bspline(Seasonal, frozen=True, kw_only=True):
    """Distance from seasonal means and a B-spline trend, with a threshold per time of day."""

    method = "bspline"
    implementation = "seasonal.bspline:BsplineDetector"
    paper: ClassVar[dict[str, Any]] = {"period": "7d", "knot_spacing": "30d", "sigmas": 1.96}

    period: Period = Duration(DAY)
    knot_spacing: Annotated[
        Duration, Meta(description="Time between the spline's knots, or the span of loess")
    ] = Duration(2 * DAY)
    trend: Annotated[
        Literal["bspline", "moving_average", "loess"], Meta(description="How the trend is drawn")
    ] = "bspline"
    thresholds: Annotated[
        Literal["auto", "single", "per_position"],
        Meta(description="One sigma, one per seasonal position, or as ANOVA decides"),
    ] = "auto"
    anova_level: Annotated[
        float, Meta(gt=0, lt=1, description="Significance at which positions count as different")
    ] = 0.05
    bucket: Annotated[
        Duration, Meta(description="Stretch of the period that shares one threshold")
    ] = Duration(HOUR)
    sigmas: Annotated[
        float, Meta(gt=0, le=30, description="Half the band's width, in standard deviations")
    ] = 7.0


class Distance(Parameters, frozen=True, kw_only=True):
    """Distance from the last few samples to the most similar normal stretch before them."""

    method = "distance"
    implementation = "distance:DistanceDetector"
    paper: ClassVar[dict[str, Any]] = {
        "forgetting": 1.0,
        "quantile": 0.9999,
        "learn_flagged": False,
    }

    window: Annotated[int, Meta(ge=10, le=100_000, description="Samples to search")] = 200
    length: Annotated[int, Meta(ge=1, le=1000, description="Samples in a subsequence")] = 3
    transition: Annotated[
        int, Meta(ge=2, le=100_000, description="Distances to learn before the first score")
    ] = 50
    distribution: Annotated[
        Literal["lognormal", "normal"], Meta(description="What is fitted to the distances")
    ] = "lognormal"
    quantile: Annotated[
        float, Meta(gt=0.5, lt=1, description="Quantile of that fit which is the threshold")
    ] = 0.9996
    forgetting: Annotated[
        float, Meta(gt=0, le=1, description="Weight that a distance keeps per sample; 1 keeps all")
    ] = 0.999
    learn_flagged: Annotated[
        bool, Meta(description="Whether a flagged distance enters the fit, as the threshold")
    ] = True
    accept_after: Annotated[
        int, Meta(ge=1, description="Flags in the window that make a change the new normal")
    ] = 30
    clusters: Annotated[
        int, Meta(ge=0, le=1000, description="k-means centres to search instead; 0 is exact")
    ] = 0

    def __post_init__(self) -> None:
        if self.window < 3 * self.length:
            raise ValueError(f"window: must be at least 3 times the length, so {3 * self.length}")


class Wlof(Parameters, frozen=True, kw_only=True):
    """How isolated the latest window is, by four features of its shape."""

    method = "wlof"
    implementation = "wlof:WlofDetector"
    paper: ClassVar[dict[str, Any]] = {"window": 100, "smoothing": 11}

    window: Annotated[int, Meta(ge=5, le=10_000, description="Samples in a subsequence")] = 12
    important_share: Annotated[
        float, Meta(gt=0, le=1, description="Share of the samples kept as important points")
    ] = 0.1
    beta: Annotated[
        float, Meta(gt=0, lt=1, description="Share of those points that are peaks and troughs")
    ] = 0.5
    weighting: Annotated[
        Literal["paper", "normalized", "none"],
        Meta(description="Weigh the features (WLOF), rescale them (NLOF) or leave them (LOF)"),
    ] = "paper"
    smoothing: Annotated[int, Meta(ge=1, le=1000, description="Span of LOWESS, in samples")] = 5
    fence: Annotated[
        float, Meta(gt=0, description="Interquartile ranges past the factors' upper quartile")
    ] = 30.0
    memory: Annotated[int, Meta(ge=200, le=100_000, description="Past windows to compare with")] = (
        1000
    )


class GroupParameters(Parameters, frozen=True, kw_only=True):
    """What the methods that judge series in groups have in common."""

    by: Annotated[
        tuple[Annotated[str, Meta(min_length=1)], ...],
        Meta(description="Labels that a group's series share; none makes the query one group"),
    ] = ()


class Peers(GroupParameters, frozen=True, kw_only=True):
    """Whether the series is unlike the others of its group at the same step."""

    method = "peers"
    implementation = "peers:PeersDetector"

    grace: Annotated[
        Duration, Meta(description="A departure, or a start-up spike, this short is not flagged")
    ] = Duration(3 * MINUTE)
    min_ratio: Annotated[
        float, Meta(ge=1, le=1000, description="Least factor between a flagged value and its peers")
    ] = 1.4
    accept_after: Annotated[
        Duration, Meta(description="When a lasting difference becomes the member's baseline")
    ] = Duration(DAY)

    def __post_init__(self) -> None:
        if not 0 < self.grace <= DAY:
            raise ValueError("grace: must be longer than 0s and at most 1d")
        if self.accept_after <= 0:
            raise ValueError("accept_after: must be longer than 0s")


METHODS: dict[str, type[Parameters]] = {
    schema.method: schema
    for schema in (Auto, Mdws, Fnws, Shesd, ShesdPlus, Bspline, Distance, Wlof)
}
"""Those that judge one series alone."""
GROUP_METHODS: dict[str, type[Parameters]] = {Peers.method: Peers}
ALL_METHODS = METHODS | GROUP_METHODS
