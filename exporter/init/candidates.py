"""A query that `init` may write, or the reason why it writes none."""

import re
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal

from msgspec import Struct

from exporter.api import Direction

LONGEST_NAME = 80


class Candidate(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    name: str
    caption: str = ""
    """What the user knows it by, if not by its name."""
    about: str
    """A sentence for the config's reader."""
    expr: str
    subject: str = ""
    unit: str = ""
    direction: Direction = "up"
    min_deviation: float | str
    finest_deviation: float | str | None = None
    """How far `min_deviation` is lowered, if the series' history shows little noise."""
    critical_deviation: float | str | None = None
    limit: float | str | None = None
    missing: Literal["auto", "ignore"] = "ignore"
    pauses: bool = False
    """Whether it is meant to return nothing while there is little traffic."""
    member_labels: tuple[str, ...] = ()
    """If set, each series is judged against those that differ from it in these labels alone."""
    jobs: frozenset[str] = frozenset()
    """The scrape jobs whose metrics it reads."""
    merged: frozenset[str] = frozenset()
    """Labels of those metrics whose values it does not keep apart."""

    def skipped(self, reason: str) -> "Skipped":
        return Skipped(self.caption or self.name, reason)


@dataclass(frozen=True)
class Skipped:
    name: str
    reason: str
    which: Sequence[str] = ()
    """Their names, if it stands for many."""


@dataclass(frozen=True)
class Section:
    """The candidates from one preset or one dashboard. Those headed alike are equal."""

    title: str
    candidates: Iterable[Candidate | Skipped] = field(compare=False)
    docs: str = ""
    """Where its metrics are described."""


def with_suffix(name: str, suffix: str) -> str:
    """The unit stays at the end, where the TUI reads it."""
    return re.sub(r"(_(seconds|bytes|ratio))?$", rf"_{suffix}\1", name, count=1)


def wrapped(text: str, indent: int = 2) -> list[str]:
    """Lines for the report."""
    margin = " " * indent
    return textwrap.TextWrapper(100, margin, margin, break_on_hyphens=False).wrap(text)


def as_name(text: str) -> str:
    """Any text as a query's name, in lower case and with underscores between its words."""
    return "_".join(re.findall(r"[^\W_]+", text.lower()))[:LONGEST_NAME].rstrip("_")
