from pathlib import Path

import numpy as np
import pytest

from detectors.methods.mdws import MdwsDetector
from tests.exporter.tune.support import HEAD


@pytest.fixture
def configure(source, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def configure(keys="", **queries):
        text = HEAD.format(url=source.url)
        for name, signals in queries.items():
            text += f'\n# About {name}.\n[[queries]]\nname = "{name}"\nexpr = "{name}"\n{keys}'
            for number, signal in enumerate(signals):
                source.add(name, {"n": str(number)}, signal)
        Path("config.toml").write_text(text)
        return text

    return configure


@pytest.fixture
def fixed_band(monkeypatch):
    """The detector always expects 95 to 105, so that each test's alerts can be counted by eye."""

    def judge_rows(self, rows, start, stop):
        rows = rows[start:stop]
        rows["expected"], rows["lower"], rows["upper"] = 100, 95, 105
        rows["score"] = np.abs(rows["value"] - 100) / 5

    monkeypatch.setattr(MdwsDetector, "judge_rows", judge_rows)
