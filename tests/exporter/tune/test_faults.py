import numpy as np
import pytest

from detectors.parameters import METHODS
from exporter.config.loading import Loader
from exporter.scoring.tracker import Tracker
from exporter.source.reply import Batch
from exporter.tune.faults import copy_of

KEYS = [b'{"n":"%d"}' % n for n in range(3)]
TIMES = 3600.0 * np.arange(460)
VALUES = 10 * np.sin(TIMES * 2 * np.pi / 86_400) + np.random.default_rng(0).normal(100, 1, (3, 460))


def feed(tracker, part, factor=1):
    times, values = TIMES[part], factor * VALUES[:, part]
    batch = Batch(KEYS, np.arange(4) * len(times), np.tile(times, 3), values.ravel())
    return next(iter(tracker.feed(batch, times[-1]).rows.values()))["score"]


@pytest.mark.parametrize("method", [*METHODS, "peers"])
def test_a_copy_judges_as_the_tracker_does_and_teaches_it_nothing(method):
    config = Loader(expressions=("up",)).build({"defaults": {"detectors": [method], "step": "1h"}})
    (query,) = config.queries
    tracker = Tracker(query, config.detectors_of(query))
    feed(tracker, slice(0, 420))
    from_copy = feed(copy_of(tracker), slice(420, None))
    feed(copy_of(tracker), slice(420, None), factor=2)
    assert not np.isnan(from_copy).all()
    np.testing.assert_array_equal(feed(tracker, slice(420, None)), from_copy)
