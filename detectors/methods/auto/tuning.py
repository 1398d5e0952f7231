"""The numbers that say how strict `auto` is. docs/accuracy.md says how they were chosen.

A margin is a multiple of a precedent: of what the series has done before, on several days.
"""

import numpy as np

from detectors.records import Record
from detectors.verdicts import Floats


class Tuning(Record):
    # What to expect.
    follow_hours: float = 4.0
    """How long the expected value takes to follow a level that drifts."""
    pattern_error: float = 0.45
    """A daily pattern is used if it leaves at most this share of a day's variation unexplained."""
    lift: float = 0.09
    """This share of the series' size is added before a ratio is taken, so that zero has one."""

    # Lasting faults.
    least_change: float = 0.55
    """A fault is at least this much above the expected value, or by the same ratio below it."""
    least_step: float = 0.54
    """A change that comes at once needs only this share of that."""
    step_margin: float = 1.2
    """On how far a sample may jump, for a level that moves at once."""
    swing_margin: float = 1.25
    """On how far the level has moved in half an hour, for a step at an hour not yet known."""
    swing_youth: float = 2.0
    """As `level_youth`."""
    least_creep: float = 0.33
    """A level held for hours needs only this much past what has been held before."""
    creep_jumps: float = 1.3
    """Without a daily pattern, it must also be this many average jumps further."""
    stay_power: float = 1.3
    """A level that stays for most of an hour needs its precedent's ratio to this power."""
    least_stay: float = 1.5
    """Plus this. The longest bursts of a spiky machine differ by far more than a fixed margin."""
    steady_reach: float = 2.8
    """On a very steady series, this many times the usual wobble is enough."""
    young_change: float = 2.0
    """Until there is a daily pattern to go by, a gradual change must be this many times larger."""
    level_margin: float = 2.2
    """On how far the level has passed its usual edge."""
    familiar_margin: float = 1.9
    """On the levels that a series without a daily pattern has visited, at any hour."""
    level_youth: float = 6.0
    """Limits are wider by this, over the square root of the hours of history."""
    least_critical: float = 3.0
    """A critical fault is at least this many times the expected value, or this fraction of it."""
    critical_spikes: float = 2.0
    """A critical rise is at least this many times the largest spike that would pass."""

    # Spikes.
    spike_margin: float = 2.1
    """On how far samples have jumped."""
    clean_margin: float = 1.15
    """On a busy hour's largest jump, where the hours between incidents are all alike."""
    wild_size: float = 12.0
    """A series whose jumps pass this many times its size is spiky by nature, and not clean."""
    habit_margin: float = 1.2
    """On a jump that comes at the same hour, or at a fixed interval."""
    shared_jump: float = 2.8
    """How much the jumps of all hours count, beside those of the hour that is judged."""
    least_spike: float = 0.28
    """A spike is at least this share of the series' size, unless the series is very steady."""
    spike_reach: float = 1.7
    """Then this many times the limit that its precedents set is enough."""
    quiet_fall: float = 0.46
    """The jumps of busier hours excuse no fall of this share of a quiet hour's level."""
    way_back: float = 0.1
    """Once the level is this share of a spike off, a jump toward the expected value is none."""
    changeover: float = 2.5
    """Where the usual levels of an hour are this many times apart, a jump between them is none."""
    spike_youth: float = 2.25
    """As `level_youth`."""
    record_margin: float = 0.045
    """A record passes the extremes of two weeks by this share of the distance between them."""


def pack(**changes: float) -> Floats:
    """The numbers as a flat array, which is the cheapest argument for compiled code."""
    return np.array([changes.get(name, getattr(Tuning, name)) for name in Tuning.__annotations__])
