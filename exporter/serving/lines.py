"""Prints the many lines of one metric family, with no Python object for each."""

import msgspec
import numpy as np
from numpy.typing import NDArray

from detectors.kernels import compiled, inlined
from detectors.verdicts import Indices

Bytes = NDArray[np.uint8]
_COMMA, _CLOSE, _NEWLINE = b",]\n"


class LabelTexts:
    """The label text of some series, end to end."""

    def __init__(self, texts: NDArray[np.object_]) -> None:
        self.texts: list[bytes] = texts.tolist()
        self._joined = np.frombuffer(b"".join(self.texts), np.uint8)
        self._offsets = np.cumsum([0, *map(len, self.texts)])

    @classmethod
    def of(cls, texts: NDArray[np.object_], earlier: "LabelTexts | None") -> "LabelTexts":
        """The earlier one, if the series are the same."""
        return earlier if earlier and earlier.texts == texts.tolist() else cls(texts)

    def lines(self, name: str, numbers: NDArray[np.number]) -> list[memoryview]:
        """One piece of text for the series whose number is known, if any is."""
        if not len(known := np.flatnonzero(np.isfinite(numbers))):
            return []
        prefix = np.frombuffer(name.encode(), np.uint8)
        printed = np.frombuffer(msgspec.json.encode(numbers[known].tolist()), np.uint8)
        text = np.empty(len(known) * len(prefix) + len(self._joined) + len(printed), np.uint8)
        return [text[: _fill(text, prefix, self._joined, self._offsets, known, printed)].data]


@compiled
def _fill(
    text: Bytes, name: Bytes, labels: Bytes, offsets: Indices, series: Indices, numbers: Bytes
) -> int:
    """Write a line for each series, with its number from a JSON array. Returns their length."""
    written, read = 0, 1
    for each in series:
        written += _copy(name, text[written:])
        written += _copy(labels[offsets[each] : offsets[each + 1]], text[written:])
        while numbers[read] != _COMMA and numbers[read] != _CLOSE:
            text[written] = numbers[read]
            written, read = written + 1, read + 1
        text[written] = _NEWLINE
        written, read = written + 1, read + 1
    return written


@inlined
def _copy(source: Bytes, target: Bytes) -> int:
    for i in range(len(source)):
        target[i] = source[i]
    return len(source)
