"""A checkpoint of each released format opens, whether its detectors are restored or replayed."""

import json
import logging
import shutil

import pytest

from exporter.checkpoint.manifest import FORMAT
from tests.exporter.checkpoint.make_fixture import FIXTURES, KEYS, counters_in, on_any_port
from tests.exporter.checkpoint.support import (
    STOP,
    add_series,
    checkpoint_in,
    restarted,
    rewrite,
    seen,
)
from tests.support.rig import said


@pytest.mark.parametrize("reshaped", [False, True])
@pytest.mark.parametrize("number", range(1, FORMAT + 1))
def test_the_episodes_and_counters_carry_over(source, tmp_path, caplog, number, reshaped):
    caplog.set_level(logging.INFO)
    add_series(source)
    folder = FIXTURES / str(number)
    shown = json.loads((folder / "shown.json").read_text())
    shutil.copy(checkpoint_in(folder), tmp_path)
    if reshaped:
        rewrite(checkpoint_in(tmp_path), lambda m, _: m["models"]["auto"].update(state_bytes=1))
    with on_any_port(), restarted(source, tmp_path, STOP, **KEYS) as rig:
        found = seen(rig.settle())
        later = rig.advance(60).scrape()
    (resumed,) = said(caplog, "resuming from the checkpoint")
    assert ("auto" in resumed.fields["replayed"]) == reshaped
    assert counters_in(found) == shown["counters"] != {}
    assert found["episodes"].keys() == shown["episodes"].keys()
    for name, episode in shown["episodes"].items():
        assert episode.items() <= found["episodes"][name].items()
    assert [s.value for s in later.all("anomaly_flag", pod="ill")] == [1, 1]
    assert [s.value for s in later.all("anomaly_episodes_total", pod="ill")] == [1, 1]
