"""A series held whole in memory, and what series are called."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field

import msgspec
import numpy as np

from detectors.verdicts import Floats
from exporter.backtest.replay.accuracy import Flags
from exporter.scoring.labels import selector

_PAIR = re.compile(r'(\w+)=("(?:[^"\\]|\\.)*")')
_SELECTOR = re.compile(rf"([\w:.]*)\{{((?:{_PAIR.pattern},? ?)*)\}}")


@dataclass(frozen=True)
class Recording:
    """Finite samples in order of time."""

    name: str
    timestamps: Floats
    values: Floats
    labels: dict[str, str] = field(default_factory=dict)
    """As Prometheus has them. They set the refit schedule, as they do in the sidecar."""
    marked: Flags | None = None
    """Which samples the file's `label` column calls anomalous."""
    keys: dict[str, str] = field(default_factory=dict)
    """In a long table, its cells in the columns that describe a series, by the columns' titles."""
    measure: str = ""
    """The title of its column, if such a table has several columns of values."""

    @property
    def step(self) -> float:
        """The usual time between samples, less the jitter of a scrape."""
        gaps = np.sort(np.diff(self.timestamps))
        usual = float(gaps[(len(gaps) - 1) // 2])
        return round(usual, 0 if usual >= 5 else 3) or 0.001


def name_of(labels: Mapping[str, str], metric_label: str = "__name__") -> str:
    """A series as PromQL spells it. Empty if it has no labels at all."""
    others = {name: value for name, value in sorted(labels.items()) if name != metric_label}
    return labels.get(metric_label, "") + (selector(others) if others else "")


def labels_in(name: str) -> dict[str, str]:
    """The labels of a name such as `up{job="api"}`, which Grafana puts above a column."""
    if match := _SELECTOR.fullmatch(name):
        with suppress(msgspec.DecodeError, ValueError):
            pairs = {key: msgspec.json.decode(text) for key, text in _PAIR.findall(match[2])}
            return {"__name__": match[1], **pairs}
    return {}
