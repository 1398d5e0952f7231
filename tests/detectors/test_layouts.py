"""State that an earlier release saved is read into today's records."""

import numpy as np
import pytest

from detectors.layouts import Upgrade, format_of
from detectors.methods.auto import AutoDetector
from detectors.methods.peers import PeersDetector


def aligned(*fields):
    return np.dtype(list(fields), align=True)


@pytest.mark.parametrize(
    ("method", "released"), [(AutoDetector, "1-5d48e571d6f8"), (PeersDetector, "1-cc1bf8425e52")]
)
def test_the_first_releases_state_can_be_upgraded(method, released):
    assert method.upgrade.earlier_format == released


def test_every_field_is_kept_and_the_new_ones_get_their_values():
    other = aligned(("count", "i8"))
    earlier = aligned(("flag", "?"), ("inner", aligned(("pair", "f4", 2))), ("last", "f8"))
    inner = aligned(("edges", "f8", 2), ("pair", "f4", 2))
    present = aligned(("flag", "?"), ("inner", inner), ("last", "f8"))
    saved = np.array([((True, ([1, 2],), 3), (4,))] * 2, [("a", earlier), ("b", other)])

    upgrade = Upgrade(1, [present, other], {"edges": (np.inf, -np.inf)})
    states = upgrade.apply(saved.view(np.uint8).reshape(2, -1))

    assert upgrade.earlier_format == format_of(1, earlier, other)
    wanted = [((True, ([np.inf, -np.inf], [1, 2]), 3), (4,))]
    layout = [("a", present), ("b", other)]
    np.testing.assert_array_equal(states.view(layout), np.array([wanted] * 2, layout))
