"""Replaces Grafana's variables in PromQL. A menu in a label matcher comes to match every choice."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import promql_parser

from exporter.config import promql

RATE_INTERVAL = "5m"
"""The shipped rules wait longer than this, so that one bad moment does not page."""
MAX_LENGTH = 20_000
_BUILT_IN = {
    "__rate_interval": RATE_INTERVAL,
    "__interval": RATE_INTERVAL,
    "interval": RATE_INTERVAL,
    "__rate_interval_ms": "300000",
    "__interval_ms": "300000",
}
_REFERENCE = re.compile(
    r"\$([A-Za-z_]\w*)|\$\{([A-Za-z_]\w*)(?::[^}]*)?\}|\[\[([A-Za-z_]\w*)(?::\w+)?\]\]"
)
_TOKEN = re.compile(
    rf"""(?P<label>\b[A-Za-z_]\w*) \s* (?P<op>=~|!~|!=|=) \s* (?P<value>{promql.STRING})
    | (?P<string>{promql.STRING})
    | (?P<comment>\#[^\n]*)
    | (?P<range>\[ \s* (?:{_REFERENCE.pattern}) \s* \])
    | {_REFERENCE.pattern}""",
    re.VERBOSE,
)


class UnusableError(ValueError):
    """A panel's query that cannot become one of ours. The message says why."""


@dataclass(frozen=True)
class Variable:
    value: str = ""
    """The one that was chosen when the dashboard was saved."""
    is_interval: bool = False
    is_menu: bool = False
    options: tuple[str, ...] = ()
    """A menu's choices, unless they come from a query."""
    several: bool = False
    """Whether more than one can be chosen at once."""


@dataclass(frozen=True)
class Choice:
    """A label matcher with which the dashboard's user picks a host, a job or the like."""

    label: str
    menus: tuple[str, ...]
    regex: str
    """Matches all that they could pick."""
    several: bool


def resolve(expr: str, variables: Mapping[str, Variable]) -> tuple[str, dict[str, Choice]]:
    """PromQL with no variable, in which each choice's matcher has its key as the value."""
    resolver = _Resolver(variables)
    return _TOKEN.sub(resolver.replace, _bounded(expr)).strip(), resolver.choices


class _Resolver:
    def __init__(self, variables: Mapping[str, Variable]) -> None:
        self._variables = variables
        self.choices: dict[str, Choice] = {}

    def replace(self, token: re.Match[str]) -> str:
        if token["comment"]:
            return ""
        if token["label"] and _REFERENCE.search(token["value"]):
            return self._matcher(token["label"], token["op"], _unquote(token["value"]))
        if token["string"] and _REFERENCE.search(token[0]):
            return promql.quote(self._fill(_unquote(token[0]), keep_unknown=True))
        if token["label"] or token["string"]:
            return token[0]
        if token["range"]:
            self._fill(token[0][1:-1])  # To refuse $__range.
            return f"[{RATE_INTERVAL}]"
        return self._fill(token[0])

    def _matcher(self, label: str, op: str, value: str) -> str:
        names = map(_name, _REFERENCE.finditer(value))
        used = {name: self._variables.get(name, Variable()) for name in names}
        menus = {name: variable for name, variable in used.items() if variable.is_menu}
        # There is no "every" of what is left out, or of a bucket's bound.
        if not menus or op.startswith("!") or label == "le":
            return f"{label}{op}{promql.quote(self._fill(value, may_be_empty=True))}"
        regex, done = "", 0
        spell = str if op == "=~" else promql.as_regex
        for reference in _REFERENCE.finditer(value):
            if menu := menus.get(_name(reference)):
                choices = f"({'|'.join(map(spell, menu.options))})" if menu.options else ".*"
                before = self._fill(value[done : reference.start()], may_be_empty=True)
                regex, done = regex + spell(before) + choices, reference.end()
        regex += spell(self._fill(value[done:], may_be_empty=True))
        key = f"__choice_{len(self.choices)}__"
        several = all(menu.several for menu in menus.values())
        self.choices[key] = Choice(label, tuple(menus), regex, several)
        return f'{label}="{key}"'

    def _fill(
        self, text: str, *, keep_unknown: bool = False, may_be_empty: bool = False, depth: int = 0
    ) -> str:
        """Put in each variable's one value, which may refer to other variables."""

        def value_of(reference: re.Match[str]) -> str:
            name = _name(reference)
            variable = self._variables.get(name)
            if variable and variable.is_interval:
                return RATE_INTERVAL
            if variable and depth > 3:
                raise UnusableError(f"the variable ${name} refers to itself")
            if variable and (variable.value or may_be_empty or keep_unknown):
                return self._fill(variable.value, keep_unknown=True, depth=depth + 1)
            if variable:
                raise UnusableError(f"the variable ${name} has no value")
            if name in _BUILT_IN:
                return _BUILT_IN[name]
            if keep_unknown:  # label_replace names its groups in the same way.
                return reference[0]
            if name.startswith(("__range", "__from", "__to")):
                raise UnusableError(f"${name} depends on the time range on display")
            raise UnusableError(f"the dashboard does not define ${name}")

        return _bounded(_REFERENCE.sub(value_of, text))


def _name(reference: re.Match[str]) -> str:
    return reference[1] or reference[2] or reference[3]


def _bounded(text: str) -> str:
    if len(text) > MAX_LENGTH:
        raise UnusableError(f"it is longer than the limit of {MAX_LENGTH:,} characters")
    return text


def _unquote(literal: str) -> str:
    try:
        parsed = promql.parse(literal)
    except ValueError as error:
        raise UnusableError(f"it does not parse as PromQL: {error}") from None
    assert isinstance(parsed, promql_parser.StringLiteral)
    return parsed.val
