"""Tells which of a counter's series count failures, from its labels and the values that they have.

A failure's series often appears only with the first failure, so the values that are there serve to
recognise a convention, and the matchers then cover all of its failures.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from exporter.config.promql import label_name, quote
from exporter.init.probe import Labels
from exporter.init.vocabulary import words_of

_IF_TRUE, _IF_FALSE = "(is_|has_)?(error|failed|failure)", "(is_)?(success(ful)?|succeeded|ok)"
_LABEL = re.compile(
    "(.*_)?(r?code|status(code)?|result|outcome)(_(class|family|group))?"
    f"|classification|state|error_type|{_IF_TRUE}|{_IF_FALSE}"
)
USUAL_LABELS = (
    *("code", "status", "status_code", "http_response_status_code", "http_status_code"),
    *("response_code", "grpc_code", "grpc_response_status", "rpc_grpc_status_code"),
    *("rcode", "result", "outcome", "error_type"),
)
_TRUE, _FALSE = "true|yes|1", "false|no|0"
_HTTP = r"[1-5](\d\d|xx|XX)"
_HTTP_FAILURE = "(?i)5..|.*(error|fail|timeout).*"
_GRPC_FAILURE = "2|4|12|13|14|15"
"""The codes that OpenTelemetry's conventions blame on the server. Their names are in _FAILURE."""
_FAILURE = (
    "(?i)5..|unknown|(.*_)?err|.+refused|.*(error|fail|exception|time.?out|timed.?out|deadline"
    "|internal|unavailable|unimplemented|data.?loss).*"
)
_NO_FAILURE = "(?i).*(client|user|valid|auth|precondition|form.?err|not?.?(err|fail|found)).*"
"""A caller's mistakes, and the likes of NOERROR."""
_SUCCESS = "(?i)ok|succe(ss|ssful|eded)|completed?|done|no.?error|status_code_(ok|unset)"


@dataclass(frozen=True)
class Statuses:
    failures: tuple[str, ...]
    """Label matchers. A series that any of them picks counts failures."""
    known: tuple[str, ...]
    """The same for the series that have a status, or none if all do."""
    only_failures: bool


def may_be_one(label: str) -> bool:
    """By its name. Its values decide."""
    return bool(_LABEL.fullmatch(words_of(label)))


def recognise(metric: str, rows: Sequence[Labels]) -> Statuses | None:
    """`rows` are the combinations of status labels that the counter has."""
    values: dict[str, set[str]] = defaultdict(set)
    for row in rows:
        for label, value in row.items():
            values[label].add(value)
    if any(_any(_HTTP, seen) for seen in values.values()):
        for label in "outcome", "error":  # Micrometer's. They only repeat the code, 4xx included.
            values.pop(label, None)
    failures = {label: _failure(metric, label, values[label]) for label in sorted(values)}
    labels = [label for label in failures if failures[label]]
    if not labels:
        return None
    # OpenTelemetry sets error.type on failures alone.
    all_known = any(
        words_of(each) == "error_type" or all(each in row for row in rows) for each in labels
    )
    return Statuses(
        failures=tuple(failures[label] for label in labels),
        known=() if all_known else tuple(f'{label_name(label)}!=""' for label in labels),
        only_failures=all(any(_is_bad(row.get(label, "")) for label in labels) for row in rows),
    )


def _failure(metric: str, label: str, values: set[str]) -> str:
    """The matchers for the label's failures, or "" if it is no status."""
    name, words = label_name(label), words_of(label)
    if words == "error_type":
        return f'{name}!~"|4..|(?i:none)"'
    if _any(_HTTP, values):
        return f"{name}=~{quote(_HTTP_FAILURE)}"
    if _any("[1-5]", values) and words.endswith("_class"):
        return f'{name}="5"'
    if _any(r"\d|1[0-6]", values) and (label == "rcode" or "rpc" in f"{metric} {words}"):
        return f"{name}=~{quote('2' if label == 'rcode' else _GRPC_FAILURE)}"
    for meaning, failure in (_IF_TRUE, _TRUE), (_IF_FALSE, _FALSE):
        if re.fullmatch(meaning, words) and _any(f"(?i){_TRUE}|{_FALSE}", values):
            return f'{name}=~"(?i){failure}"'
    if _any(_FAILURE, values) or _any(_SUCCESS, values):
        return f"{name}=~{quote(_FAILURE)}, {name}!~{quote(_NO_FAILURE)}"
    return ""


def _is_bad(value: str) -> bool:
    """Whoever is to blame."""
    looks_bad = re.fullmatch(_FAILURE, value) or re.fullmatch(r"4(\d\d|xx|XX)", value)
    return bool(looks_bad) and not re.fullmatch(_SUCCESS, value)


def _any(pattern: str, values: set[str]) -> bool:
    return any(re.fullmatch(pattern, value) for value in values)
