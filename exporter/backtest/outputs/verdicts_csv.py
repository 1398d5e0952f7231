"""The verdicts as CSV."""

import re
from typing import BinaryIO

import msgspec
import numpy as np

from detectors.verdicts import Rows
from exporter.backtest.replay.traces import Trace

COLUMNS = (
    "series",
    "detector",
    "timestamp",
    "value",
    "score",
    "flag",
    "expected",
    "lower",
    "upper",
)
ROWS_AT_ONCE = 50_000

_FORMULA = re.compile(r"[\s']*[-=+@]")


class Writer:
    """A sink. It writes nothing, not even the header, until there is a verdict."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._header = ",".join(COLUMNS).encode() + b"\n"

    def __call__(self, trace: Trace, rows: Rows) -> None:
        names = f"{cell(trace.series)},{cell(trace.detector)},".encode()
        for start in range(0, len(rows), ROWS_AT_ONCE):
            lines = _numbers(rows[start : start + ROWS_AT_ONCE]).replace(b"\n", b"\n" + names)
            self._file.write(self._header + names + lines + b"\n")
            self._header = b""


def unguarded(name: str) -> str:
    """A name from this output, without the apostrophe that kept it from being a formula."""
    return name.removeprefix("'") if _FORMULA.match(name) else name


def cell(text: str) -> str:
    """Text that stays text in a spreadsheet."""
    if _FORMULA.match(text):
        text = f"'{text}"
    # Where spreadsheets split at semicolons, a formula could begin after one.
    return '"' + text.replace('"', '""') + '"' if re.search(r'[,;"\s]', text) else text


def _numbers(rows: Rows) -> bytes:
    columns = {name: rows[name] for name in COLUMNS[2:] if name != "flag"}
    columns["flag"] = (rows["score"] > 1).astype(np.int8)
    if not (rows["timestamp"] % 1).any():
        columns["timestamp"] = rows["timestamp"].astype(np.int64)
    # A JSON encoder prints exact floats several times faster than `repr` does.
    table = list(zip(*(columns[name].tolist() for name in COLUMNS[2:]), strict=True))
    return msgspec.json.encode(table)[2:-2].replace(b"null", b"").replace(b"],[", b"\n")
