"""Notices a query that returns a raw counter, whose level says nothing about its health."""

import re
from itertools import pairwise

import numpy as np

from detectors.verdicts import Floats
from exporter.config.promql import STRING_OR_COMMENT
from exporter.source.reply import Batch

ADVICE = "this looks like a raw counter; wrap it in rate()"
SERIES_TO_LOOK_AT = 50
_LABEL_NAMES = re.compile(r"\{[^}]*\}|\b(by|without|on|ignoring|group_left|group_right)\s*\(.*?\)")
_DROPS_THE_VALUE = re.compile(r"\s*(count|group|absent|timestamp)\b")
# A recording rule such as `job:requests_total:rate5m` goes on after the suffix.
_COUNTER_NAME = re.compile(r"_(total|bucket|(seconds|bytes)_(count|sum))(?![\w:(])")
_COUNTER_OR_GAUGE_NAME = re.compile(r"_(count|sum)(?![\w:(])")
"""The parts of a histogram end so, but so do gauges such as `jvm_threads_count`."""


def looks_like_counter(expr: str, batch: Batch) -> bool:
    """By its name, where no range is taken of it, or by the way in which its values rise."""
    bare = _LABEL_NAMES.sub("", STRING_OR_COMMENT.sub("", expr))
    if "[" in bare or _DROPS_THE_VALUE.match(bare):
        return False
    if _COUNTER_NAME.search(bare):
        return True
    starts = batch.offsets[: SERIES_TO_LOOK_AT + 1].tolist()
    series = [batch.values[start:stop] for start, stop in pairwise(starts) if stop - start >= 5]
    rising = [np.diff(values) for values in series if _only_rises_or_restarts(values)]
    if _COUNTER_OR_GAUGE_NAME.search(bare) and len(rising) == len(series):
        return any(np.count_nonzero(changes > 0) >= 3 for changes in rising)
    # A disk that fills only rises too, so without the name it takes a restart to tell.
    return any((changes > 0).mean() >= 0.75 and (changes < 0).any() for changes in rising)


def _only_rises_or_restarts(values: Floats) -> bool:
    before, after = values[:-1], values[1:]
    falls = (after < before) & (after >= before / 10)
    return bool((np.isfinite(values) & (values >= 0)).all() and not falls.any())
