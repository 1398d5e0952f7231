"""What `peers` keeps about each member and each group. A record of zeros knows nothing yet.

A distance is in the metric's unit, for a member whose baseline is the middle of the group.
"""

from typing import Annotated

from detectors.records import Record, Singles
from detectors.verdicts import Floats

PARTS = 4
"""A member's latest scores are kept as this many parts, which together outlast `grace`."""


class Settings(Record):
    """The detector's parameters, as compiled code reads them. Times are seconds."""

    step: float
    grace: float
    min_ratio: float
    accept_after: float
    forget: float
    part: float
    """The length of one part of a member's latest scores."""
    parts: int
    """How many parts it takes to outlast `grace`."""


class Flips(Record):
    """A member's latest passages from one side of its band to the other."""

    count: int
    is_above: bool
    flipped: float
    last_outside: float
    above: float
    below: float
    """The highest score on each side."""
    distance: float
    """The largest from the expected value."""


class Member(Record):
    known: bool
    is_original: bool
    """Whether it came with the group's first samples."""
    settled: bool
    """Whether it has been within its band, so that it counts towards the group's level."""
    flagged: bool
    born: float
    last_seen: float
    flagged_since: float
    usual_value: float
    usual_median: float
    """Its own mean value, and the mean of the group's median at the same times: its baseline."""
    baseline_samples: float
    spread: float
    """Its own mean distance from what was expected of it."""
    came_back: float
    returns: int
    """When it last came back into its band after a mild episode, and how many came in a row."""
    away_samples: int
    away_distance: float
    away_severe: bool
    """Its present stay outside the band: the samples, the sum of their distances, and whether any
    scored above 3."""
    part: int
    """The number of the newest part, counted from 1970."""
    scores: Annotated[Singles, PARTS]
    """The score nearest to 0 in each part, newest first, negative below the expected value."""
    values: Annotated[Floats, PARTS]
    """Its value as each part began."""
    flips: Flips


class Group(Record):
    known: bool
    born: float
    last_complete: float
    """When it last had enough members."""
    last_seen: float

    median: float
    """Of the members' values as they are."""
    level: float
    """The median once each member's baseline is allowed for."""
    spread: float
    """The typical distance of a member from that level: the usual one, or this step's if larger."""
    baseline_spread: float
    """The median distance of the members' baselines from the middle."""

    distance_sum: float
    size_sum: float
    crossing_sum: float
    weight: float
    """Fading sums, over the steps at which members differed at all: of their mean distance from
    the level, of the level's size, of the share that had just crossed the level, and of 1."""

    origin: float
    """What sizes are measured from: 0, or 1 or 100 for a success ratio that is close to that."""
    last_above: Annotated[Floats, 2]
    """When a member was last above 1, and above 100. A ratio never is."""
    last_at_origin: float
    """When the median last lay at the origin, as it mostly does for errors."""

    leader_gain: float
    leader_value: float
    leader_median: float
    """The highest baseline that a member holds, if that is well above the others."""
    leader_seen: float
    handed_over: float
    """When that baseline was last held, and when it last passed to another member."""
