"""A chart's geometry and its time axis."""

import doctest
import re
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from detectors.verdicts import blank_rows
from exporter.config.schema import Query
from exporter.pages import chart
from exporter.pages import times as wording
from exporter.pages.model import Line, Signal
from exporter.pages.times import Calendar
from exporter.window import Window


def drawn(values, times=None, unit="", **fields):
    times = np.arange(len(values)) * 60.0 if times is None else np.array(times, float)
    rows = blank_rows(times, np.array(values, float))
    for name, column in fields.items():
        rows[name] = column
    signal = Signal(
        "q", Query(name="q", expr="q", unit=unit), [Line("", [], rows, rows[:0])], [], 0, 1
    )
    return chart.draw(signal, Window(times[0], times[-1]), 5)


def strokes(path):
    """Each unbroken part of a path, as rows of x and y."""
    parts = (re.findall(r"-?\d+", part.removesuffix("h0")) for part in path.split("M")[1:])
    return [np.array(part, int).reshape(-1, 2).cumsum(axis=0) for part in parts]


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=30))
def test_any_values_are_drawn_inside_the_box_and_in_order(values):
    picture = drawn(values)
    ((x, y),) = (each.T for each in strokes(picture.values))
    assert (np.diff(x) > 0).all() and x[-1] <= chart.WIDTH
    assert (y >= 0).all() and (y <= chart.HEIGHT).all()
    assert (np.diff(y[np.argsort(values)]) <= 0).all()
    assert all(0 <= place <= 100 for place, _ in picture.ticks)


def test_a_long_range_is_thinned_and_keeps_its_one_spike():
    values = np.random.default_rng(0).normal(10, 0.1, 10_000)
    values[7000] = 100
    picture = drawn(values, score=np.where(values > 50, 9, 0))
    (points,) = strokes(picture.values)
    assert len(points) <= 2 * chart.POINTS + 4
    assert points[points[:, 1].argmin()].tolist() == strokes(picture.flagged)[0][0].tolist()
    assert picture.flagged.startswith("M700 ") and picture.flagged.endswith("h0")


def test_no_line_crosses_a_gap():
    picture = drawn([1, 2, 3, 4, 5], [0, 60, 300, 540, 600], lower=0, upper=9)
    assert [each[:, 0].tolist() for each in strokes(picture.values)] == [
        [0, 100],
        [500],
        [900, 1000],
    ]
    assert picture.band.count("z") == 3


def test_a_huge_band_does_not_flatten_the_values():
    (points,) = strokes(drawn([10, 20, 10], lower=-1e9, upper=1e9).values)
    assert np.ptp(points[:, 1]) > chart.HEIGHT / 6


def test_ticks_are_round_in_their_unit():
    ticks = drawn([0, 3.3 * 2**30], unit="bytes").ticks
    assert [label for _, label in ticks] == ["0B", "1GiB", "2GiB", "3GiB"]


def test_ticks_stay_round_when_the_clocks_change():
    zone = ZoneInfo("Europe/Berlin")
    start = datetime(2026, 3, 28, 15, 10, tzinfo=zone).timestamp()
    ticks = Calendar(zone).ticks(Window(start, start + 24 * 3600))
    assert [label for _, label in ticks] == ["18:00", "29 Mar", "06:00", "12:00"]


def test_lengths_of_time_read_as_their_examples_say():
    assert doctest.testmod(wording) == (0, 2)
