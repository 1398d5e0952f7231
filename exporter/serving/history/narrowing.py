"""Rewrites a query so that Prometheus evaluates one of its series rather than all of them.

>>> narrow('sum by (job) (rate(hits{code="200"}[5m]))', {"job": "api"}).expr
'sum by (job) (rate(hits{job="api",code="200"}[5m]))'

A label goes into the selectors only if it comes through the whole expression unchanged, and series
that differ in it never affect each other. Any other label filters the result instead.
"""

import re
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import NamedTuple

import promql_parser as promql

from exporter.config.promql import STRING, is_plain_name, label_name, parse
from exporter.scoring.labels import selector

MAX_OPERATORS = 50
"""A longer expression is only filtered, since parsing it would hold up the API."""
_TOKEN = re.compile(
    rf"""{STRING} | \#[^\n]* | \[[^]]*\]
      | (?i:by|without|on|ignoring|group_left|group_right) \s* \([^)]*\)
      | (?P<braces> \{{ (?:{STRING} | [^}}])* \}} )
      | (?P<word> [\w:.]+ ) (?P<more> (?=\s*[({{]) )?""",
    re.VERBOSE,
)
_WHOLE_VECTOR = {"scalar", "absent", "absent_over_time", "info"}
"""Functions whose result for one series depends on which others there are."""


class Narrowed(NamedTuple):
    expr: str
    selected: Mapping[str, str]
    """The labels that went into the selectors, and so spare Prometheus work."""


def narrow(expr: str, labels: Mapping[str, str]) -> Narrowed:
    """An expression that gives the series of `expr` that have these labels of the source's.

    It gives others too where a label's name needs quotes and cannot go into the selectors.
    """
    return _narrow(expr, tuple(labels.items()))


@lru_cache(maxsize=256)
def _narrow(expr: str, labels: tuple[tuple[str, str], ...]) -> Narrowed:
    try:
        tree = parse(expr, MAX_OPERATORS)
        safe = _independent(tree, {name for name, _ in labels})
        selected = {name: value for name, value in labels if name in safe}
        expr = _select(expr, tree, selected) if selected else expr
    except ValueError:  # Too long, or perhaps MetricsQL, which the parser does not know.
        selected = {}
    # A server that takes a quoted name in a selector may still refuse it in label_replace.
    others = {name: value for name, value in labels if name not in selected and is_plain_name(name)}
    if others:
        # The line break ends a comment, if the expression ends in one.
        expr = f"({expr}\n) and on ({', '.join(others)}) {_vector_with(others)}"
    return Narrowed(expr, selected)


def _independent(node: promql.Expr, names: set[str]) -> set[str]:
    """Those of the labels that every selector under this node may be restricted by."""
    match node:
        case promql.AggregateExpr(modifier=None):
            return set()
        case promql.AggregateExpr(modifier=promql.AggModifier() as grouping):
            names = _grouped(names, grouping.labels, grouping.type == promql.AggModifierType.By)
            if isinstance(node.param, promql.StringLiteral):  # count_values sets this label.
                names -= {node.param.val}
            children = [node.expr, node.param] if node.param else [node.expr]
        case promql.BinaryExpr():
            if node.modifier and (matching := node.modifier.matching):
                only = matching.type == promql.LabelModifierType.Include
                names = _grouped(names, matching.labels, only)
            children = [node.lhs, node.rhs]
        case promql.Call():
            if node.func.name in _WHOLE_VECTOR:
                return set()
            if node.func.name in ("label_replace", "label_join"):
                names = names - {getattr(node.args[1], "val", "")}
            children = node.args
        case promql.ParenExpr() | promql.UnaryExpr() | promql.SubqueryExpr():
            children = [node.expr]
        case _:
            children = []
    for child in children:
        names = _independent(child, names)
    return names


def _grouped(names: set[str], listed: Iterable[str], only: bool) -> set[str]:
    return names.intersection(listed) if only else names.difference(listed)


def _select(expr: str, tree: promql.Expr, labels: dict[str, str]) -> str:
    """Edits the text, because the parser's own printing loses escapes. Raises ValueError."""
    matchers = selector({label_name(name): value for name, value in labels.items()})[1:-1]
    before = _selectors(tree)
    metrics = {each.name for each in before}

    def edit(token: re.Match[str]) -> str:
        if token["braces"]:
            return f"{{{matchers},{token[0][1:]}"
        bare_metric = token["word"] and token["word"] in metrics and token["more"] is None
        return f"{token[0]}{{{matchers}}}" if bare_metric else token[0]

    edited = _TOKEN.sub(edit, expr)
    for old, new in zip(before, _selectors(parse(edited)), strict=True):
        if len(new.matchers.matchers) != len(old.matchers.matchers) + len(labels):
            raise ValueError("a selector was not recognised")
    return edited


def _selectors(tree: promql.Expr) -> list[promql.VectorSelector]:
    found: list[promql.VectorSelector] = []

    def visit(node: promql.Expr) -> None:
        if isinstance(node, promql.MatrixSelector):
            found.append(node.vector_selector)
        elif isinstance(node, promql.VectorSelector):
            found.append(node)
        elif isinstance(node, promql.AggregateExpr) and node.param:
            promql.walk(node.param, visit)

    promql.walk(tree, visit)
    return found


def _vector_with(labels: dict[str, str]) -> str:
    """PromQL for one series with these labels."""
    vector = "vector(1)"
    for name, value in labels.items():
        quoted = selector({name: value.replace("$", "$$")})[len(name) + 2 : -1]
        vector = f'label_replace({vector}, "{name}", {quoted}, "", "")'
    return vector
