"""Excuses a climb to where the series has been before, and has come back from unharmed."""

import numpy as np

from detectors.durations import DAY
from detectors.kernels import compiled
from detectors.records import Records
from exporter.scoring.forecast.history import BINS, Tier, highest, lowest

TIMES = 2
"""Earlier peaks that make a habit. One alone may have been someone answering the alert."""
LEEWAY = 0.25
"""The share of the room left at earlier peaks that a climb may use up."""
FULL = 0.03
"""With this share of the most room that it has had, a series counts as having run out."""


@compiled
def full_level(tiers: Records[Tier], limit: float) -> float:
    return limit - FULL * (limit - lowest(tiers[len(tiers) - 1].lows, 0, BINS))


@compiled
def is_habit(
    tiers: Records[Tier], finest: int, length: float, halfway: float, level: float, limit: float
) -> bool:
    """For a climb to `level` that has lasted `length` seconds. Running out is never a habit."""
    high_enough = max(halfway, limit - (limit - level) / (1 - LEEWAY))
    full = full_level(tiers, limit)
    for index in range(finest, len(tiers)):
        if _count_peaks(tiers[index], length, halfway, high_enough, full) >= TIMES:
            return True
    return _lived_between(tiers[len(tiers) - 1], 2 * length, high_enough, full)


@compiled
def _count_peaks(tier: Tier, length: float, halfway: float, low: float, high: float) -> int:
    """A peak is a stretch between two lows under `halfway`. A brief one excuses no long climb."""
    peaks, top, lasted, counted_at = 0, -np.inf, 0.0, -BINS
    for i in range(int(length / tier.width) + 2, BINS - 1):  # Before the climb itself.
        top, lasted = np.fmax(top, tier.highs[i]), lasted + tier.width
        # The bin in which a peak fell holds its top, and so belongs with the bins before it.
        is_fall = lasted == tier.width and tier.lows[i + 1] >= halfway
        if tier.lows[i] < halfway and not is_fall:
            # One peak may straddle two bins.
            if low <= top < high and lasted >= length / 3 and i > counted_at + 1:
                peaks, counted_at = peaks + 1, i
            top, lasted = tier.highs[i] if tier.highs[i] >= high else -np.inf, 0.0
    return peaks


@compiled
def _lived_between(tier: Tier, ago: float, low: float, high: float) -> bool:
    """Whether it spent the day before then at such a level, as memory does before a restart."""
    first, count = int(ago / tier.width) + 2, int(DAY / tier.width) + 1
    if first + count > BINS:
        return False
    return lowest(tier.lows, first, count) >= low and highest(tier.highs, first, count) < high
