"""Every key of the config file. docs/configuration.md describes them."""

import re
import zlib
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Annotated, Literal, get_args
from urllib.parse import urlsplit

from msgspec import Meta, Struct, structs

from detectors.durations import DAY, HOUR, Duration
from detectors.parameters import Parameters
from exporter.api import DEFAULT_ADDRESS, Direction
from exporter.config.auth import TABLES, Azure, Google, OAuth2, SigV4
from exporter.config.events.event import Event
from exporter.config.tables import Table
from exporter.config.values import (
    URL_ADVICE,
    Address,
    CriticalDeviation,
    Deviation,
    Limit,
    Shard,
    Subject,
    Text,
    is_http_url,
)

Family = Literal[
    "score",
    "flag",
    "episodes_total",
    "value",
    "expected",
    "lower",
    "upper",
    "statistic",
    "threshold",
]
FAMILIES: tuple[Family, ...] = get_args(Family)
DURATIONS = ("step", "delay", "history", "hold", "stale_after", "forget_after", "limit_horizon")


class Prometheus(Struct, frozen=True, kw_only=True):
    url: str = "http://localhost:9090"
    timeout: Duration = Duration(30)
    max_concurrency: Annotated[int, Meta(ge=1, le=256)] = 8
    headers: dict[str, str] = {}
    params: dict[str, str] = {}
    username: Text | None = None
    password_file: Text | None = None
    bearer_token_file: Text | None = None
    ca_file: Text | None = None
    cert_file: Text | None = None
    key_file: Text | None = None
    insecure_skip_verify: bool = False
    sigv4: SigV4 | None = None
    oauth2: OAuth2 | None = None
    google: Google | None = None
    azure: Azure | None = None

    def __post_init__(self) -> None:
        # No message quotes the URL or a header's value: either may hold a secret.
        if not is_http_url(self.url):
            raise ValueError(f"url: {URL_ADVICE}")
        for name, value in self.headers.items():
            if not re.fullmatch(r"[\w!#$%&'*+.^`|~-]+", name, re.ASCII):
                raise ValueError("headers: a name holds a space, a colon or the like")
            if not re.fullmatch(r"([!-~][ -~]*)?", value):
                raise ValueError(f"headers: the value of {name} must be one line of ASCII")
        if not 0 < self.timeout <= HOUR:
            raise ValueError("timeout: must be above 0 and at most 1h")
        if self.password_file and not self.username:
            raise ValueError("password_file needs username")
        if self.username and self.bearer_token_file:
            raise ValueError("give username or bearer_token_file, not both")
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs cert_file")
        if any(getattr(self, table) for table in TABLES) and len(ways := self._ways_in) > 1:
            raise ValueError(f"give {ways[0]} or {ways[1]}, not both")

    @property
    def _ways_in(self) -> list[str]:
        """The settings that each make an Authorization header."""
        ways = [key for key in (*TABLES, "username", "bearer_token_file") if getattr(self, key)]
        if "@" in urlsplit(self.url).netloc:
            ways.append("a password in url")
        if "authorization" in map(str.lower, self.headers):
            ways.append("an Authorization header")
        return ways

    @property
    def public_url(self) -> str:
        """The URL without credentials or parameters."""
        parts = urlsplit(self.url)
        return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path.rstrip('/')}"


class Server(Struct, frozen=True, kw_only=True):
    listen: Address = Address.parse(DEFAULT_ADDRESS)
    cert_file: Text | None = None
    key_file: Text | None = None
    bearer_token_file: Text | None = None
    external_url: Text | None = None

    def __post_init__(self) -> None:
        if bool(self.cert_file) != bool(self.key_file):
            raise ValueError("cert_file and key_file go together")
        # It is copied into alerts and their templates, so it holds no secret and no syntax.
        url = self.external_url
        if url and not (is_http_url(url) and re.fullmatch(r"[\w:/.~%+\[\]-]+", url)):
            example = '"https://anomalies.example.com", with no user or parameters'
            raise ValueError(f"external_url: expected an address such as {example}")

    @property
    def incident_url(self) -> str | None:
        """The incident page, as those who get an alert reach it."""
        return self.external_url and f"{self.external_url.rstrip('/')}/incident"


class State(Struct, frozen=True, kw_only=True):
    dir: Text | None = None
    interval: Duration = Duration(HOUR)

    def __post_init__(self) -> None:
        if self.interval <= 0:
            raise ValueError("interval: must be above 0")


class Defaults(Struct, frozen=True, kw_only=True):
    """The keys that a query may inherit."""

    step: Duration = Duration(60)
    delay: Duration = Duration(30)
    history: Duration | None = None
    detectors: Annotated[tuple[str, ...], Meta(min_length=1)] = ("auto",)
    subject: Subject = Subject()
    unit: Annotated[str, Meta(max_length=40)] = ""
    direction: Direction = "both"
    min_deviation: Deviation = Deviation()
    critical_deviation: CriticalDeviation = CriticalDeviation()
    limit: Limit = Limit()
    limit_horizon: Duration = Duration(DAY)
    tolerance: Annotated[float, Meta(ge=1e-6, le=1e6)] = 1.0
    hold: Duration = Duration(120)
    stale_after: Duration | None = None
    forget_after: Duration | None = None
    missing: Literal["auto", "flag", "ignore"] = "auto"
    max_series: Annotated[int, Meta(ge=1, le=1_000_000)] = 10_000
    keep: Annotated[int, Meta(ge=1, le=20_000)] = 240
    export: Annotated[tuple[Family, ...], Meta(min_length=1)] = FAMILIES[:-2]
    allow_partial: bool = False
    provisional: bool = True
    shard_by: Literal["series", "query"] = "series"

    def __post_init__(self) -> None:
        if self.step <= 0:
            raise ValueError("step: must be above 0")
        if self.limit_horizon <= 0:
            raise ValueError("limit_horizon: must be above 0")
        for key in DURATIONS:
            if (getattr(self, key) or 0) > 3650 * DAY:
                raise ValueError(f"{key}: must be at most 10y")
        if len(set(self.detectors)) < len(self.detectors):
            raise ValueError("detectors: a name is listed twice")
        if not self.unit.isprintable():
            raise ValueError('unit: must be a word such as "seconds" or "ratio"')

    @property
    def longest_gap(self) -> float:
        """Flagged samples up to this far apart are one episode. Neighbours always are."""
        return max(self.hold, 1.5 * self.step)

    @property
    def may_be_critical(self) -> bool:
        return not self.critical_deviation.never


class Query(Defaults, frozen=True, kw_only=True):
    name: Annotated[str, Meta(min_length=1, max_length=200)]
    expr: str
    events: tuple[Event, ...] = ()
    """Not a key: those of the config's events that may touch its series."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.expr.strip():
            raise ValueError("expr: is empty")
        if self.stale_seconds < self.step:
            raise ValueError(f"stale_after: must be at least the step, {self.step}")
        if self.forget_seconds < self.stale_seconds:
            raise ValueError("forget_after: must be at least stale_after")

    @property
    def stale_seconds(self) -> float:
        return 5 * self.step if self.stale_after is None else self.stale_after

    @property
    def forget_seconds(self) -> float:
        usual = max(DAY, 100 * self.step, self.stale_seconds)
        return usual if self.forget_after is None else self.forget_after

    @property
    def side_exprs(self) -> tuple[str, ...]:
        """Further PromQL that scoring needs. Each is fetched over the same steps as `expr`."""
        conditions = [event.when for event in self.events if event.affects_scores]
        return tuple(filter(None, [self.limit.expr, *conditions]))

    def with_events(self, events: tuple[Event, ...]) -> "Query":
        own = tuple(event for event in events if event.may_touch(self.name, self.detectors))
        return structs.replace(self, events=own)

    def effective_shard(self, shard: Shard) -> Shard:
        """The share of its series that a shard scores: all, if the query is assigned whole."""
        return shard if self.shard_by == "series" else Shard()

    def at_step(self, step: float) -> "Query":
        """For fetching at a coarser step, which `stale_after` and `forget_after` may not allow."""
        coarse = structs.replace(self, step=Duration(step), stale_after=None, forget_after=None)
        return structs.replace(coarse, limit=Limit()).with_events(())


@dataclass(frozen=True)
class Part:
    """What one file says to score: the main file, or one that it includes."""

    path: Path | None = None
    name: str = ""
    """How metrics and alerts call an included file. The main one has none."""
    queries: tuple[Query, ...] = ()
    detectors: dict[str, Parameters] = field(default_factory=dict)
    """Those that its queries may name: the built-in ones, the main file's and its own."""
    tuned: dict[str, Table] = field(default_factory=dict)
    """The [detectors.NAME] tables behind those, as they were written."""
    defaults: Table = field(default_factory=dict)
    events: tuple[Event, ...] = ()
    mistakes: tuple[str, ...] = ()
    """If there are any, the rest is the file's last good version, or empty."""

    @property
    def query_names(self) -> set[str]:
        return {query.name for query in self.queries}


@dataclass(frozen=True)
class Config:
    prometheus: Prometheus
    server: Server
    state: State
    main: Part
    include: tuple[str, ...] = ()
    included: tuple[Part, ...] = ()

    @property
    def parts(self) -> tuple[Part, ...]:
        return self.main, *self.included

    @cached_property
    def queries(self) -> tuple[Query, ...]:
        return tuple(each.with_events(self.events) for part in self.parts for each in part.queries)

    @cached_property
    def events(self) -> tuple[Event, ...]:
        """Those of one file apply to the queries of all."""
        return tuple(event for part in self.parts for event in part.events)

    def part_of(self, query_name: str) -> Part:
        """The file that defines a query."""
        return self._parts_by_query[query_name]

    @cached_property
    def _parts_by_query(self) -> dict[str, Part]:
        return {name: part for part in self.parts for name in part.query_names}

    def detectors_of(self, query: Query) -> dict[str, Parameters]:
        detectors = self.part_of(query.name).detectors
        return {name: detectors[name] for name in query.detectors}

    def queries_of(self, shard: Shard) -> list[Query]:
        """The queries split by series, and this shard's share of those assigned whole.

        Each file is shared out by itself, since shards can run different versions of a broken one.
        """
        others = set()
        for part in self.parts:
            whole = sorted(query.name for query in part.queries if query.shard_by == "query")
            dealt = enumerate(whole, start=zlib.crc32(part.name.encode()))
            others |= {name for place, name in dealt if not shard.owns(place)}
        return [query for query in self.queries if query.name not in others]
