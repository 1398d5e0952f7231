"""What every screen shares: the way to the sidecars, their latest health, and the marks."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import tzinfo
from typing import NamedTuple

from exporter.api import Health, QueryHealth
from exporter.units import Unit, unit_of
from tui.client import Failure
from tui.fetcher import Fetcher
from tui.history import Pick
from tui.installation.coverage import Coverage

MAX_MARKED = 6
"""As many as fit one under the other in 24 lines."""


class Receipt(NamedTuple):
    """When an answer came, by both clocks, since the two may disagree."""

    sidecar_time: float
    own_time: float


@dataclass
class Link:
    url: str
    """The addresses, as they are shown."""
    fetcher: Fetcher
    clock: Callable[[], float]
    zone: tzinfo | None
    health: Health | None = None
    receipt: Receipt | None = None
    failure: Failure | None = None
    """Why the latest request for the health failed, if it did."""
    marked: dict[str, Pick] = field(default_factory=dict)
    """The series to draw side by side, by id."""

    @property
    def coverage(self) -> Coverage:
        return self.fetcher.installation.coverage

    def hear(self, answer: Health | Failure) -> None:
        if isinstance(answer, Failure):
            self.failure = answer
        else:
            self.health, self.receipt, self.failure = answer, self.stamp(answer.now), None

    def stamp(self, now: float) -> Receipt:
        return Receipt(now, self.clock())

    @property
    def queries(self) -> list[QueryHealth]:
        return self.health.queries if self.health else []

    def query(self, name: str) -> QueryHealth | None:
        return next((query for query in self.queries if query.name == name), None)

    def unit(self, name: str) -> Unit:
        query = self.query(name)
        return unit_of(name, query.expr, query.unit) if query else unit_of(name, "")


def is_failing(query: QueryHealth) -> bool:
    """A query that has yet to be polled is not up, but not failing either."""
    return bool(query.error) and not query.up
