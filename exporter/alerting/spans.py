"""Sets of times, as lists of spans that are in order and apart."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from detectors.verdicts import Floats

Span = tuple[float, float]
"""From the first time up to, but not including, the second."""


def union(*sets: Iterable[Span]) -> list[Span]:
    joined: list[Span] = []
    for start, stop in sorted(span for spans in sets for span in spans):
        if joined and round(start - joined[-1][1], 3) <= 0:
            joined[-1] = joined[-1][0], max(joined[-1][1], stop)
        else:
            joined.append((start, stop))
    return joined


def overlap(first: list[Span], second: list[Span]) -> list[Span]:
    shared, i, j = [], 0, 0
    while i < len(first) and j < len(second):
        start, stop = max(first[i][0], second[j][0]), min(first[i][1], second[j][1])
        if round(stop - start, 3) > 0:
            shared.append((start, stop))
        i, j = (i + 1, j) if first[i][1] < second[j][1] else (i, j + 1)
    return shared


def without(spans: list[Span], taken: list[Span]) -> list[Span]:
    edges = [-np.inf, *(time for span in taken for time in span), np.inf]
    return overlap(spans, list(zip(edges[::2], edges[1::2], strict=True)))


def shifted(spans: list[Span], seconds: float) -> list[Span]:
    return [(start + seconds, stop + seconds) for start, stop in spans]


def count_at(times: Floats, spans: Floats | list[Span]) -> NDArray[np.intp]:
    """How many of the spans, which may overlap, hold each time."""
    starts, stops = np.sort(np.reshape(spans, (-1, 2)), axis=0).T
    return np.searchsorted(starts, times, "right") - np.searchsorted(stops, times, "right")


def where(holds: NDArray[np.bool_], changes: Floats) -> list[Span]:
    """When a condition holds, given its value at each time at which that may change."""
    spans: list[Span] = []
    extend(spans, holds[:-1], changes[:-1], changes[1:])
    return spans


def extend(spans: list[Span], holds: NDArray[np.bool_], starts: Floats, stops: Floats) -> None:
    """Add the later spans for which a condition holds, joining those that touch."""
    starts, stops = starts[holds], stops[holds]
    if not len(starts):
        return
    apart = np.round(starts[1:] - stops[:-1], 3) > 0
    starts, stops = starts[np.append(True, apart)], stops[np.append(apart, True)]
    if spans and round(starts[0] - spans[-1][1], 3) <= 0:
        starts[0] = spans.pop()[0]
    spans += zip(starts.tolist(), stops.tolist(), strict=True)


def cut(spans: list[Span], time: float) -> None:
    """Make the last span end by this time."""
    if spans and spans[-1][1] > time:
        start, _ = spans.pop()
        if start < time:
            spans.append((start, time))
