"""Seeded, synthetic disks and heaps. Each is a share of its limit, at a step of one minute."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from detectors.verdicts import Floats

HOUR, DAY = 60, 1440
MINUTES = np.arange(28 * DAY, dtype=float)
"""They begin on a Monday."""
LEARNED = 15 * DAY
"""What happens before this is not judged."""

Story = Callable[[Generator], Floats]


def _between(rng: Generator, low: float, high: float) -> float:
    """As likely to be within any one doubling as within another."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _ramp(start: float, minutes: float) -> Floats:
    return np.clip((MINUTES - start) / minutes, 0, 1)


def _onset(rng: Generator) -> float:
    return rng.uniform(LEARNED + DAY, LEARNED + 3 * DAY)


def _wander(rng: Generator, size: float) -> Floats:
    keep = np.exp(-1 / HOUR)
    noise: Floats = lfilter(
        [size * np.sqrt(1 - keep**2)], [1, -keep], rng.normal(size=len(MINUTES))
    )
    return noise


def _office_hours() -> Floats:
    hour = MINUTES % DAY / HOUR
    return np.where((hour >= 8) & (hour < 18) & (MINUTES // DAY % 7 < 5), 1.0, 0.15)


def _disk(rng: Generator, low: float = 0.3, high: float = 0.8) -> Floats:
    """Logs that are rotated each night, over data that grows a little."""
    logs = rng.uniform(0, 0.01) * (MINUTES % DAY) / DAY
    growth = rng.uniform(0, 0.002) * MINUTES / DAY
    return rng.uniform(low, high) + logs + growth + _wander(rng, 3e-4)


def _backups(rng: Generator, size: float) -> Floats:
    writing, kept = rng.uniform(20, 150), rng.uniform(10, 300)
    total = np.zeros(len(MINUTES))
    for night in MINUTES[HOUR::DAY]:
        written = _ramp(night, writing) * (night + writing + kept > MINUTES)
        total += size * rng.uniform(0.85, 1) * written
    return total


def _sawtooth(rng: Generator) -> Floats:
    """From 0 to 1 in 5 minutes to 5 hours, faster by day."""
    pace = (0.5 + _office_hours()) * np.exp(_wander(rng, 0.2)) / _between(rng, 5, 300)
    return pace.cumsum() % 1


def one_large_write(rng: Generator) -> Floats:
    disk = _disk(rng, 0.5, 0.75)
    return disk + rng.uniform(0.2, 0.6) * (1 - disk.max()) * _ramp(
        _onset(rng), _between(rng, 1, 45)
    )


def nightly_backup(rng: Generator) -> Floats:
    disk = _disk(rng, 0.45, 0.7)
    return disk + _backups(rng, rng.uniform(0.4, 0.8) * (1 - disk.max()))


def cleaned_at_85_percent(rng: Generator) -> Floats:
    pulled = rng.random(len(MINUTES)) < _between(rng, 0.005, 0.1) * _office_hours()
    freed = rng.uniform(0.05, 0.35)
    return 0.85 - freed + (pulled * rng.uniform(0.001, 0.02, len(MINUTES))).cumsum() % freed


def heap_sawtooth(rng: Generator) -> Floats:
    floor, top = rng.uniform(0.2, 0.6) + _wander(rng, 0.01), rng.uniform(0.75, 0.95)
    return floor + (top - floor) * _sawtooth(rng)


def levels_off_after_restarts(rng: Generator) -> Floats:
    restarts = np.sort([-30 * DAY, _onset(rng), *rng.uniform(0, len(MINUTES), rng.integers(12))])
    age = MINUTES - restarts[restarts.searchsorted(MINUTES, "right") - 1]
    cold, warm = rng.uniform(0.1, 0.4), rng.uniform(0.6, 0.9)
    return warm - (warm - cold) * np.exp(-age / _between(rng, 10, 6 * HOUR)) + _wander(rng, 0.008)


def runaway_log(rng: Generator) -> Floats:
    disk = _disk(rng)
    return disk + (1.02 - disk) * _ramp(_onset(rng), _between(rng, HOUR, 12 * HOUR))


def fills_in_days(rng: Generator) -> Floats:
    disk = _disk(rng)
    return disk + (1.02 - disk) * _ramp(_onset(rng), _between(rng, DAY / 2, 9 * DAY))


def fills_in_office_hours(rng: Generator) -> Floats:
    written = (_office_hours() * np.exp(_wander(rng, 0.5)) * _ramp(_onset(rng), 1)).cumsum()
    disk = _disk(rng)
    return disk + (1 - disk) * written / written[int(LEARNED + rng.uniform(6, 12) * DAY)]


def backups_are_never_deleted(rng: Generator) -> Floats:
    disk, nights = _disk(rng, 0.3, 0.6), rng.uniform(4, 10)
    written = sum(_ramp(night, HOUR) for night in MINUTES[LEARNED + DAY + HOUR :: DAY])
    return disk + (1 - disk) * written / nights


def fills_under_backups(rng: Generator) -> Floats:
    disk = _disk(rng, 0.3, 0.6) + _backups(rng, rng.uniform(0.05, 0.2))
    return disk + 0.7 * _ramp(_onset(rng), _between(rng, 2 * DAY, 10 * DAY))


def leak(rng: Generator) -> Floats:
    usual = rng.uniform(0.2, 0.6)
    leaked = (1.05 - usual) * _ramp(_onset(rng), _between(rng, 3 * HOUR, 5 * DAY))
    return usual + leaked + _wander(rng, 0.01)


def leak_under_a_sawtooth(rng: Generator) -> Floats:
    return leak(rng) + rng.uniform(0.05, 0.2) * _sawtooth(rng)


HARMLESS: tuple[Story, ...] = (
    one_large_write,
    nightly_backup,
    cleaned_at_85_percent,
    heap_sawtooth,
    levels_off_after_restarts,
)
EXHAUSTED: tuple[Story, ...] = (
    runaway_log,
    fills_in_days,
    fills_in_office_hours,
    backups_are_never_deleted,
    fills_under_backups,
    leak,
    leak_under_a_sawtooth,
)


def tell(story: Story, seed: int) -> Floats:
    return np.minimum(story(np.random.default_rng([seed, *story.__name__.encode()])), 1.0)
