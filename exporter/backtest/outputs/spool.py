"""Every verdict of a replay, in a temporary file: which of them matter is known only at the end."""

import os
from typing import BinaryIO, NamedTuple

import numpy as np

from detectors.verdicts import Row, Rows
from exporter.backtest.replay.traces import Trace
from exporter.scoring import recent
from exporter.window import Window


class _Stretch(NamedTuple):
    span: Window
    offset: int
    size: int


class Spool:
    """A sink. It takes 37 bytes of disk for each verdict."""

    LONGEST_STRETCH = 2048
    """Verdicts, so that a chart reads little more than it shows."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._stretches: dict[Trace, list[_Stretch]] = {}

    def __call__(self, trace: Trace, rows: Rows) -> None:
        for start in range(0, len(rows), self.LONGEST_STRETCH):
            part = rows[start : start + self.LONGEST_STRETCH]
            span = Window(*part["timestamp"][[0, -1]].tolist())
            offset, size = self._file.seek(0, os.SEEK_END), len(part)
            self._file.write(recent.pack(part).tobytes())
            self._stretches.setdefault(trace, []).append(_Stretch(span, offset, size))

    def read(self, trace: Trace, window: Window) -> Rows:
        parts = [Row.zeros(0)]
        for span, offset, size in self._stretches.get(trace, []):
            if window.meets(*span):
                packed = recent.Kept.zeros(size)
                self._file.seek(offset)
                packed[:] = np.frombuffer(self._file.read(packed.nbytes), packed.dtype)
                times = packed["timestamp"]
                parts.append(recent.unpack(packed[(times >= window.start) & (times <= window.end)]))
        return Row.view(np.concatenate(parts))
