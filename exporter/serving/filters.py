"""The API's filter: plain words and PromQL label matchers."""

import re
from collections.abc import Callable

from exporter.config.matchers import Matcher
from exporter.config.schema import Query
from exporter.scoring.labels import Series

MAX_LENGTH = 1000
MAX_TERMS = 32
"""Each term is a pass over every series."""
Test = Callable[[Query, Series], bool]

_TERM = re.compile(
    r"""(?P<label>[a-zA-Z_]\w*) \s* (?P<operator>=~|!~|!=|=) \s*
        (?: "(?P<double>(?:\\.|[^"\\])*)"? | '(?P<single>[^']*)'? | (?P<bare>[^\s,}]*) )
      | (?P<word>[^\s,{}]+)""",
    re.VERBOSE,
)
_OWN_METRIC = re.compile(r"^\s*anomaly_\w+(?=\{)")
_ESCAPES = {r"\"": '"', r"\\": "\\", r"\n": "\n"}


def parse(text: str) -> list[Test]:
    """The tests that a series must all pass. Raises ValueError for a bad filter."""
    if len(text) > MAX_LENGTH:
        raise ValueError(f"filter: longer than the limit of {MAX_LENGTH} characters")
    # A selector pasted from a dashboard or an alert starts with the name of one of our metrics.
    terms = list(_TERM.finditer(_OWN_METRIC.sub("", text)))
    if len(terms) > MAX_TERMS:
        raise ValueError(f"filter: more than the limit of {MAX_TERMS} words and matchers")
    return [_word(term["word"]) if term["word"] else _matcher(term) for term in terms]


def _word(word: str) -> Test:
    word = word.lower()
    return lambda query, series: word in " ".join([query.name, *series.labels.values()]).lower()


def _matcher(term: re.Match[str]) -> Test:
    label, operator = term["label"], term["operator"]
    unescaped = re.sub(r"\\.", lambda found: _ESCAPES.get(found[0], found[0]), term["double"] or "")
    wanted = unescaped or term["single"] or term["bare"] or ""
    accepts = Matcher(label, operator, wanted).accepts
    try:
        accepts("")  # A bad pattern shows now.
    except ValueError as error:
        raise ValueError(f"filter: {error}") from None
    if label == "query":
        return lambda query, series: accepts(query.name)
    if label == "detector":
        return lambda query, series: any(map(accepts, query.detectors))
    label = "metric" if label == "__name__" else label
    return lambda query, series: accepts(series.labels.get(label, ""))
