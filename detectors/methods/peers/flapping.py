"""A member that is now far above the others and now below them, as a Pod in a crash loop is.

It is never on one side for long enough to be flagged for that.
"""

from detectors.durations import MINUTE
from detectors.methods.peers.records import Flips, Settings
from detectors.numerics.jit import inlined

FLIPS, WITHIN = 3, 15 * MINUTE
"""It flaps once it has changed sides this often, each time so soon after the last."""
FAR_SCORE = 2.0
"""It has also scored this much above the band, which noise does not."""
PASSAGE = 5 * MINUTE
"""It may take this long to pass through the band."""


@inlined
def note(flips: Flips, score: float, distance: float, now: float, settings: Settings) -> None:
    """Take a sample's own score, which is negative below the expected value."""
    if -1 <= score <= FAR_SCORE:
        return
    if now - flips.flipped > _patience(WITHIN, settings):
        flips.count, flips.flipped, flips.is_above = 0, now, score > 0
        flips.above = flips.below = flips.distance = 0.0
    elif flips.is_above != (score > 0):
        flips.count, flips.flipped, flips.is_above = flips.count + 1, now, score > 0
    flips.above, flips.below = max(flips.above, score), max(flips.below, -score)
    flips.distance, flips.last_outside = max(flips.distance, distance), now


@inlined
def score_of(flips: Flips, now: float, settings: Settings) -> float:
    """What the member reaches on both sides, or 0 if it does not flap."""
    is_flipping = flips.count >= FLIPS and now - flips.flipped <= _patience(WITHIN, settings)
    is_outside = now - flips.last_outside <= _patience(PASSAGE, settings)
    return min(flips.above, flips.below) if is_flipping and is_outside else 0.0


@inlined
def _patience(seconds: float, settings: Settings) -> float:
    return max(seconds, 2 * settings.step)
