"""`episodes`: the log of what has been anomalous or missing."""

import math
from collections.abc import Iterable

from msgspec import Struct

GROUP_STEPS = 2
"""Episodes that begin within this many steps of the first one began together."""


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
