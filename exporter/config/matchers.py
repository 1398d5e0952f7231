"""PromQL's label matchers, evaluated as Prometheus does."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import promql_parser
import re2
from promql_parser import MatchOp, VectorSelector

from exporter.config import promql

_OPERATORS = (
    (MatchOp.Equal, "="),
    (MatchOp.NotEqual, "!="),
    (MatchOp.Re, "=~"),
    (MatchOp.NotRe, "!~"),
)


class Matcher(NamedTuple):
    label: str
    operator: str
    value: str

    @classmethod
    def of(cls, parsed: promql_parser.Matcher) -> "Matcher":
        operator = next(sign for op, sign in _OPERATORS if op == parsed.op)
        return cls(parsed.name, operator, parsed.value)

    def accepts(self, value: str) -> bool:
        """A label that a series lacks has the value ""."""
        found = regex(self.value)(value) if "~" in self.operator else value == self.value
        return found != self.operator.startswith("!")

    def __str__(self) -> str:
        return f"{promql.label_name(self.label)}{self.operator}{promql.quote(self.value)}"


def parse(text: str) -> tuple[Matcher, ...]:
    """Read a selector, with or without its braces. Raises ValueError with the cause."""
    name, brace, rest = text.strip().partition("{")
    if not brace or "=" in name:
        name, rest = "", f"{text}}}"
    advice = """expected label matchers, such as '{job="api"}'"""
    # A selector pasted from a dashboard starts with the name of one of our metrics.
    if name and not name.startswith("anomaly_"):
        raise ValueError(f'{advice}; a source\'s own name is the label metric="{name.strip()}"')
    try:
        # With a name before them, even matchers that all accept "" are a valid selector.
        selector = promql.parse("series{" + rest)
    except ValueError as error:
        raise ValueError(f"{advice}: {error}") from None
    if not isinstance(selector, VectorSelector) or selector.matchers.or_matchers:
        raise ValueError(advice)
    matchers = tuple(map(Matcher.of, selector.matchers.matchers))
    for matcher in matchers:
        matcher.accepts("")  # A pattern that RE2 refuses shows now.
    return matchers


def spell(matchers: tuple[Matcher, ...]) -> str:
    return "{" + ", ".join(map(str, matchers)) + "}"


@lru_cache(maxsize=256)
def regex(pattern: str) -> Callable[[str], bool]:
    """RE2 is Prometheus' own dialect, and no pattern can stall it. Raises ValueError."""
    options = re2.Options()
    options.log_errors, options.dot_nl = False, True
    try:
        compiled = re2.compile(pattern, options)
    except re2.error:
        raise ValueError(f"{pattern!r} is not a regular expression") from None
    return lru_cache(maxsize=1024)(lambda value: compiled.fullmatch(value) is not None)
