"""What several paths share."""

from typing import Literal

from msgspec import Struct

DEFAULT_ADDRESS = "127.0.0.1:9855"
MAX_PAGE = 1000
LONGEST_SPAN = 14 * 86400
Direction = Literal["both", "up", "down"]
SortKey = tuple[float, float, float, str]
State = Literal["warming", "ok", "anomalous", "stale", "muted"]
"""A muted series has no score during maintenance. During a special event it is still scored."""
AlertState = Literal["inactive", "pending", "firing", "critical"]
"""`firing` is a warning alone, and `critical` is a critical alert that fires."""


class Event(Struct):
    """One occurrence of one of the config's events."""

    title: str
    kind: str
    start: float
    end: float | None
    """Null if it never ends."""
    replaced: int = 0
    """Among movers, how many series appeared or vanished with this change, and are left out."""


class Fetch(Struct):
    """How the fetching from Prometheus that an answer needs is going. Ask again until it ends."""

    state: Literal["loading", "done", "failed"]
    progress: float
    error: str = ""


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
    """How many series are in each state, whatever the filter. Empty for episodes."""


class Problem(Struct):
    """The body of a 400, 401 or 404."""

    error: str
