"""Settings with a spelling of their own."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated
from urllib.parse import urlsplit

from msgspec import Meta

Text = Annotated[str, Meta(min_length=1)]
URL_ADVICE = 'expected an address such as "http://localhost:9090"'
MAX_LIMIT = 1e30
MAX_SUBJECT = 200
_BLANK = re.compile(r"\{ *([^{}\s]+) *\}")
_PART = re.compile(rf"(?<![^/]){_BLANK.pattern}/")


def is_http_url(url: str) -> bool:
    try:
        parts = urlsplit(url)
        # An "@" past the host is a password with a bare "/", "?" or "#" in it.
        astray = re.search(r"[\s@]", parts.path + parts.fragment) or " " in parts.netloc
        has_host = bool(parts.hostname) and parts.port != 0
    except ValueError:
        return False
    return parts.scheme in ("http", "https") and has_host and not astray


@dataclass(frozen=True)
class Deviation:
    """A distance from the expected value: in the metric's unit, or as a share of that value."""

    amount: float = 0.0
    share: float = 0.0

    @classmethod
    def parse(cls, given: object) -> "Deviation":
        if isinstance(given, str) and (match := re.fullmatch(r"(\d+\.?\d*|\.\d+) ?%", given)):
            return cls(share=float(match[1]) / 100)
        if isinstance(given, int | float) and not isinstance(given, bool) and 0 <= given < 1e300:
            return cls(amount=float(given))
        raise ValueError(f'{given!r} is neither a number of at least 0 nor a share such as "5%"')


@dataclass(frozen=True)
class CriticalDeviation:
    """The departure from which an anomaly is critical. With none, the detector's score decides."""

    least: Deviation | None = None
    never: bool = False
    by_detector: bool = False
    """Whether that is the score from before `tolerance` and `min_deviation` lowered it."""
    only_lowers: bool = False
    """Whether a departure past `least` is critical only if the detector's score says so too."""

    @classmethod
    def parse(cls, given: object) -> "CriticalDeviation":
        if given in ("never", "detector"):
            return cls(never=given == "never", by_detector=given == "detector")
        try:
            return cls(Deviation.parse(given))
        except ValueError:
            choices = 'a number of at least 0, a share such as "50%", "detector" or "never"'
            raise ValueError(f"{given!r} is not {choices}") from None


@dataclass(frozen=True)
class Limit:
    """What a series must not reach: one number for all, or PromQL that gives each its own."""

    number: float | None = None
    expr: str = ""

    @classmethod
    def parse(cls, given: object) -> "Limit":
        if isinstance(given, int | float | str) and not isinstance(given, bool):
            try:
                if abs(number := float(given)) <= MAX_LIMIT:
                    return cls(number)
            except (ValueError, OverflowError):
                if isinstance(given, str) and given.strip():
                    return cls(expr=given)
        raise ValueError(f"expected a number within ±{MAX_LIMIT:g}, or PromQL")

    def __bool__(self) -> bool:
        return self.number is not None or bool(self.expr)


@dataclass(frozen=True)
class Subject:
    """A template such as "{namespace}/{job}", which says what a series is about."""

    template: str = ""

    @classmethod
    def parse(cls, given: object) -> "Subject":
        if not isinstance(given, str) or re.search(r"[{}]", _BLANK.sub("", given)):
            raise ValueError(f'{given!r} is not text with labels in braces, such as "{{job}}"')
        if len(given) > MAX_SUBJECT or not given.isprintable():
            raise ValueError(f"must be one line of at most {MAX_SUBJECT} characters")
        return cls(given)

    def __bool__(self) -> bool:
        return bool(self.template)

    @property
    def labels(self) -> list[str]:
        return _BLANK.findall(self.template)

    def fill(self, labels: Mapping[str, str]) -> str:
        """A label that a series lacks is empty. If it lacks them all, it has no subject.

        An empty label takes the slash after it along, so "{cluster}/{job}" suits series with none.
        """
        if self.labels and not any(labels.get(name) for name in self.labels):
            return ""
        parts = _PART.sub(lambda part: part[0] if labels.get(part[1]) else "", self.template)
        return _BLANK.sub(lambda blank: labels.get(blank[1], ""), parts)

    def labels_in(self, text: str) -> dict[str, str] | None:
        """The labels that would fill it to a text, where that is certain. None if none would."""
        import re2  # No text can stall it.

        literals = [re2.escape(each) for each in _BLANK.split(self.template)[::2]]
        longest, shortest = (re2.fullmatch(b.join(literals), text) for b in ("(.*)", "(.*?)"))
        if not longest:
            # The series may lack a label, whose slash is then gone too. Only the last is certain.
            shorter = _PART.sub("", self.template, count=1)
            rest = Subject(shorter).labels_in(text) if shorter != self.template else None
            return rest and {name: rest[name] for name in rest if name == self.labels[-1]}
        found = zip(self.labels, longest.groups(), shortest.groups(), strict=True)
        return {name: one for name, one, other in found if one == other and name != "query"}


@dataclass(frozen=True)
class Address:
    """Where to listen. An empty host means every interface."""

    host: str
    port: int

    @classmethod
    def parse(cls, given: object) -> "Address":
        match = re.fullmatch(r"(?:\[([\w:.%]+)\]|([\w.-]*)):(\d{1,5})", str(given), re.ASCII)
        if not match or int(match[3]) > 65535:
            raise ValueError(f'{given!r} is not an address such as "127.0.0.1:9855" or ":9855"')
        return cls(match[1] or match[2], int(match[3]))

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


@dataclass(frozen=True)
class Shard:
    """One of `count` processes that split the work, numbered from 0."""

    index: int = 0
    count: int = 1

    @classmethod
    def parse(cls, given: str) -> "Shard":
        match = re.fullmatch(r"(\d{1,6})/(\d{1,6})", given, re.ASCII)
        if not match or int(match[1]) >= int(match[2]):
            raise ValueError(f"{given!r} is not I/N with I from 0 to N-1, such as 0/3")
        return cls(int(match[1]), int(match[2]))

    def owns(self, number: int) -> bool:
        return number % self.count == self.index
