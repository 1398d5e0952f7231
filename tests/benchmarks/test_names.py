from importlib.util import find_spec
from pathlib import Path

import pytest

from benchmarks.__main__ import NAMES


@pytest.mark.parametrize("name", NAMES)
def test_each_benchmark_of_make_bench_has_a_report(name):
    """It is read and not imported, since some need the `bench` extra."""
    assert "\ndef report(" in Path(find_spec(f"benchmarks.{name}").origin).read_text()
