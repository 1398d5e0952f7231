"""Gives each sample its limit, from the series that the `limit` expression returned."""

from collections import defaultdict
from collections.abc import Mapping

import msgspec
import numpy as np

from detectors.verdicts import Floats
from exporter.scoring.admission import Admitted
from exporter.scoring.forecast.stream import Forecasts
from exporter.source.reply import Batch

UNMATCHED = (
    "no series has a limit: the expression in `limit` fails, returns nothing, or differs from "
    "`expr` in the value of a label that both have, such as `job`"
)
_LABELS = msgspec.json.Decoder(dict[str, str])
Names = tuple[str, ...]


class _Index:
    """Finds the limits that agree with a series on every label that both have, its name aside."""

    def __init__(self, limits: Batch) -> None:
        self._kinds: dict[Names, dict[int, dict[str, str]]] = defaultdict(dict)
        self._tables: dict[tuple[Names, Names], dict[Names, list[int]]] = {}
        for position in range(len(limits.keys)):
            labels = limits.labels(position)
            labels.pop("__name__", None)
            self._kinds[tuple(labels)][position] = labels

    def positions(self, labels: Mapping[str, str]) -> list[int]:
        found = []
        for names in self._kinds:
            shared = tuple(name for name in names if name in labels)
            found += self._table(names, shared).get(tuple(labels[name] for name in shared), [])
        return found

    def _table(self, names: Names, shared: Names) -> dict[Names, list[int]]:
        if (names, shared) not in self._tables:
            table = self._tables[names, shared] = {}
            for position, labels in self._kinds[names].items():
                table.setdefault(tuple(labels[name] for name in shared), []).append(position)
        return self._tables[names, shared]


def match(limits: Batch, admitted: Admitted, keys: Mapping[int, bytes], step: float) -> Floats:
    """NaN where a sample has no limit, or has several that differ. `keys` is by slot."""
    index, ticks = _Index(limits), np.rint(limits.timestamps / step)
    wanted = np.rint(admitted.timestamps / step)
    lowest, highest = np.full((2, len(wanted)), np.nan)
    for slot, start, stop, _ in admitted.runs.tolist():
        own = slice(start, stop)
        for position in index.positions(_LABELS.decode(keys[slot])):
            given = slice(limits.offsets[position], limits.offsets[position + 1])
            if given.stop > given.start:
                at = ticks[given][:-1].searchsorted(wanted[own])
                values = np.where(ticks[given][at] == wanted[own], limits.values[given][at], np.nan)
                lowest[own] = np.fmin(lowest[own], values)
                highest[own] = np.fmax(highest[own], values)
    return np.where(lowest == highest, lowest, np.nan)


def are_unmatched(forecasts: Forecasts | None) -> bool:
    return (
        forecasts is not None and len(forecasts) > 0 and not np.isfinite(forecasts["limit"]).any()
    )
