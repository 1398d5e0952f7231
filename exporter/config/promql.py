"""Reads and spells PromQL."""

import json
import re

import promql_parser

MAX_OPERATORS = 500
"""Brackets count too. The parser's time grows with their square, and then its stack overflows."""
STRING = r""""(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|`[^`]*`"""
STRING_OR_COMMENT = re.compile(rf"{STRING}|#[^\n]*")
_OPERATOR = re.compile(r"[-+*/%^<>(\[]|[=!]=|\b(?:and|or|unless|atan2)\b", re.IGNORECASE)


class TooLongError(ValueError):
    """An expression that was not given to the parser."""


def parse(expr: str, most_operators: int = MAX_OPERATORS) -> promql_parser.Expr:
    """Raises ValueError with the cause."""
    if len(_OPERATOR.findall(STRING_OR_COMMENT.sub("", expr))) > most_operators:
        raise TooLongError(f"it has more than the limit of {most_operators} operators and brackets")
    return promql_parser.parse(STRING_OR_COMMENT.sub(_without_backticks, expr))


def _without_backticks(match: re.Match[str]) -> str:
    # The parser reads escapes between backticks, where Prometheus has none.
    return quote(match[0][1:-1]) if match[0].startswith("`") else match[0]


def why_unparsed(expr: str) -> str:
    """The parser's objection, or "" if it has none or the expression is too long to ask it."""
    try:
        parse(expr)
    except TooLongError:
        return ""
    except ValueError as error:
        return str(error)
    return ""


def label_name(name: str) -> str:
    """Prometheus 3 allows any text as a label's name, which then has to be quoted."""
    return name if is_plain_name(name) else quote(name)


def is_plain_name(name: str) -> bool:
    return name.isascii() and name.isidentifier()


def quote(text: str) -> str:
    """A string literal. Each of JSON's escapes means the same in PromQL."""
    return json.dumps(text, ensure_ascii=False)


def as_regex(text: str) -> str:
    """A regular expression that matches just this text."""
    return re.sub(r"[\\.+*?()|\[\]{}^$]", r"\\\g<0>", text)
