"""Who is advised to use rate()."""

import numpy as np
import pytest

from exporter.scoring.counters import looks_like_counter
from exporter.source.reply import Batch

FLAT, RISING, WANDERING = [7] * 6, [1, 2, 3, 5, 8, 13], [5, 6, 7, 8, 9, 7]


@pytest.mark.parametrize(
    ("expr", "series", "is_counter"),
    [
        ("prometheus_http_request_duration_seconds_count", [[3]], True),
        ('sum by (job) (response_size_bytes_sum{code="200"})', [FLAT], True),
        ("batch_size_count", [FLAT, RISING], True),
        ("requests", [[100, 110, 120, 0, 10]], True),
        ("jvm_threads_count", [FLAT], False),
        ("jvm_threads_count", [RISING, WANDERING], False),
        ("disk_used_bytes", [RISING], False),
        ("rate(request_duration_seconds_count[5m])", [RISING], False),
        ("job:requests_total:rate5m", [WANDERING], False),
        ("count(requests_total)", [FLAT], False),
        ('sum by (s3_bucket) (size{s3_bucket=~"a_total"})', [FLAT], False),
        ("requests", [], False),
    ],
)
def test_a_raw_counter_is_told_from_a_gauge(expr, series, is_counter):
    values = np.array([value for each in series for value in each], float)
    offsets = np.cumsum([0, *map(len, series)])
    batch = Batch([b"{}"] * len(series), offsets, np.arange(len(values), dtype=float), values)
    assert looks_like_counter(expr, batch) == is_counter
