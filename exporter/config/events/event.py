"""An event, once its table has been checked."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

from detectors.durations import DAY
from exporter.config.matchers import Matcher

YEAR = 366 * DAY
Kind = Literal["maintenance", "special", "incident", "accept", "change"]
KINDS: tuple[Kind, ...] = get_args(Kind)
MUTING: tuple[Kind, ...] = ("special", "maintenance")


class Period(NamedTuple):
    """Unix seconds, from `start` up to but not including `end`. An instant has them equal."""

    start: float
    end: float
    title: str = ""
    """What a calendar calls it."""

    def overlaps(self, start: float, end: float) -> bool:
        """With a range that includes both its ends."""
        return self.start <= end and (self.end > start or self.start >= start)


class Schedule(ABC):
    @abstractmethod
    def between(self, start: float, end: float) -> Iterable[Period]:
        """The periods that overlap a range, whole."""

    def near(self, time: float) -> Iterable[Period]:
        """The periods around a time: enough to show a user."""
        return self.between(time - YEAR, time + YEAR)

    def is_outdated(self) -> bool:
        """Whether the file that it was read from has changed."""
        return False


@dataclass(frozen=True)
class Once(Schedule):
    period: Period

    def between(self, start: float, end: float) -> Iterable[Period]:
        return [self.period] if self.period.overlaps(start, end) else []

    def near(self, time: float) -> Iterable[Period]:
        return [self.period]


@dataclass(frozen=True)
class Event:
    name: str
    kind: Kind
    match: tuple[Matcher, ...] = ()
    schedule: Schedule | None = None
    when: str | None = None
    """A PromQL condition, in place of a schedule."""

    @property
    def affects_scores(self) -> bool:
        return self.kind != "change"

    def may_touch(self, query: str, detectors: Iterable[str]) -> bool:
        """As far as can be told without the query's series."""
        own = {"query": [query], "detector": list(detectors)}
        return all(any(map(m.accepts, own[m.label])) for m in self.match if m.label in own)

    def selects(self, labels: dict[str, str]) -> bool:
        """Whether it matches a series, of a query that it may touch, by its exported labels."""
        return all(
            matcher.accepts(labels.get(matcher.label, ""))
            for matcher in self.match
            if matcher.label not in ("query", "detector")
        )
