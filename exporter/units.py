"""Numbers as people read them: 250ms, 1.5GiB, 12.3k."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

UNKNOWN = "-"
_NOUN = re.compile(r" [^/]+")


@dataclass(frozen=True)
class Unit:
    multiples: tuple[tuple[float, str], ...]
    """Sizes and their suffixes, smallest first."""

    @cached_property
    def terse(self) -> "Unit":
        """For a narrow column: 3.5k/s for 3.5k requests/s."""
        return Unit(tuple((size, _NOUN.sub("", suffix)) for size, suffix in self.multiples))

    def multiple(self, value: float) -> tuple[float, str]:
        # The slack makes 999.7 "1k" rather than "1000".
        fitting = [each for each in self.multiples if abs(value or 1) >= each[0] * 0.9995]
        return fitting[-1] if fitting else self.multiples[0]

    def show(self, value: float | None, digits: int = 3) -> str:
        if value is None:
            return UNKNOWN
        size, suffix = self.multiple(value)
        if abs(value) >= 1e6 * size:
            size, suffix = self.multiple(1)
        return significant(value / size, digits) + suffix

    def show_apart(self, values: Sequence[float | None], most: int = 12) -> list[str]:
        """With as many digits, up to `most`, as tell the values apart. If none do, with few."""
        for digits in range(3, most + 1):
            texts = [self.show(value, digits) for value in values]
            if len(set(texts)) == len(set(values)):
                return texts
        return [self.show(value) for value in values]

    def round_values(self, low: float, high: float, gaps: float) -> list[float]:
        """For an axis: values that are round in the unit shown, with at most so many gaps."""
        size, _ = self.multiple(max(abs(low), abs(high)))
        least = (high - low) / size / gaps
        power = 10.0 ** math.floor(math.log10(least))
        gap = size * next(n * power for n in (1, 2, 2.5, 5, 10, 20) if n * power >= least)
        return [n * gap for n in range(math.ceil(low / gap), math.floor(high / gap) + 1)]


def significant(value: float, digits: int = 3) -> str:
    if 100 <= abs(value) < 1e6:
        digits = max(digits, len(f"{abs(value):.0f}"))
    return f"{value + 0.0:.{digits}g}".replace("e+", "e").replace("e0", "e").replace("e-0", "e-")


def _powers(base: int, suffixes: list[str]) -> Unit:
    return Unit(tuple((float(base**power), suffix) for power, suffix in enumerate(suffixes)))


_BINARY = ["B", "KiB", "MiB", "GiB", "TiB", "PiB"]
NUMBER = _powers(1000, ["", "k", "M", "G", "T", "P"])
BYTES = _powers(1024, _BINARY)
BYTES_PER_SECOND = _powers(1024, [f"{suffix}/s" for suffix in _BINARY])
SECONDS = Unit(((1e-9, "ns"), (1e-6, "µs"), (1e-3, "ms"), (1, "s"), (3600, "h"), (86400, "d")))
RATIO = Unit(((0.01, "%"),))

_BY_NAME = {
    "ratio": RATIO,
    "percent": Unit(((1, "%"),)),
    "seconds": SECONDS,
    "milliseconds": Unit(tuple((size * 1000, suffix) for size, suffix in SECONDS.multiples)),
    "bytes": BYTES,
    "bytes_per_second": BYTES_PER_SECOND,
    "bits_per_second": _powers(1000, ["bit/s", "kbit/s", "Mbit/s", "Gbit/s", "Tbit/s"]),
    "count": NUMBER,
}
_BY_SUFFIX = {"seconds": SECONDS, "bytes": BYTES, "ratio": RATIO}
_STRINGS = re.compile(r""""(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'""")
_NO_BEARING = re.compile(r"\{[^}]*\}|\[[^]]*\]|\b(?:by|without)\s*\([^)]*\)|[\d.]+\s*,")
_KEEPS_UNIT = re.compile(r"(sum|avg|min|max|topk|bottomk|(avg|min|max|last)_over_time)")


@lru_cache(maxsize=1024)
def named(unit: str) -> Unit:
    """A name with no multiples of its own is written after the number: 12/s, 3.5k requests/s."""
    if unit in _BY_NAME:
        return _BY_NAME[unit]
    noun = re.sub(r"(^|_)per_", "/", re.sub(r"per_second$", "per_s", unit)).replace("_", " ")
    space = " " if noun and not noun.startswith("/") else ""
    return Unit(tuple((size, prefix + space + noun) for size, prefix in NUMBER.multiples))


@lru_cache(maxsize=1024)
def unit_of(name: str, expr: str, unit: str = "") -> Unit:
    """A query's `unit`, or the one that its name or its one metric's name states by convention.

    A wrong unit is worse than none, so arithmetic or an unknown function gives a bare number.
    """
    if unit:
        return named(unit)
    if stated := _BY_SUFFIX.get(name.rpartition("_")[2]):
        return stated
    bare = _NO_BEARING.sub(" ", _STRINGS.sub("", expr))
    words = [
        word for word in re.findall(r"[\w:]+|[^\s()]", bare) if not _KEEPS_UNIT.fullmatch(word)
    ]
    match words:
        case [metric] if not metric.endswith(("time_seconds", "timestamp_seconds")):
            return _BY_SUFFIX.get(metric.rpartition("_")[2], NUMBER)
        case ["histogram_quantile", "rate" | "irate" | "increase", metric]:
            return _BY_SUFFIX.get(metric.removesuffix("_bucket").rpartition("_")[2], NUMBER)
        case ["rate" | "irate", metric] if metric.endswith("_bytes_total"):
            return BYTES_PER_SECOND
    return NUMBER
