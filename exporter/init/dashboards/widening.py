"""Rewrites a query about the one host that a menu picks, so that it gives a series for each host.

Opening the matcher is not enough: `sum(rate(x{instance="$host"}[5m]))` would then add all hosts
together. The menu's label has to be carried through each aggregation and each join.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import timedelta

import promql_parser as ast

from detectors.durations import Duration
from exporter.config import promql
from exporter.config.matchers import Matcher
from exporter.config.promql import label_name
from exporter.init import statuses, vocabulary
from exporter.init.dashboards.variables import Choice, UnusableError
from exporter.init.probe import selector

_RANKINGS = ("topk", "bottomk")
_SET_OPERATORS = ("and", "or", "unless")
_COMPARISONS = (">", ">=", "<", "<=", "==", "!=")


@dataclass(frozen=True)
class _Part:
    """A rewritten part of the expression."""

    text: str
    split: frozenset[tuple[str, tuple[str, ...]]] = frozenset()
    """Each label for whose values it now has separate series, with the menus that picked one."""
    added: frozenset[str] = frozenset()
    """Those of the labels that its series did not have before."""
    was_scalar: bool = False
    """Whether it was one number, and is now a series for each choice."""

    @property
    def labels(self) -> frozenset[str]:
        return frozenset(label for label, _ in self.split)


def widen(expr: str, choices: Mapping[str, Choice]) -> str:
    """`expr` and `choices` come from `variables.resolve`."""
    try:
        tree = promql.parse(expr)
    except ValueError as error:
        if choices:
            raise UnusableError(f"it does not parse as PromQL: {error}") from None
        return expr  # The server may know more syntax than the parser.
    whole = _all_series(tree)
    if not choices and whole is tree and not re.search("(?i)topk|bottomk|vector", expr):
        return expr
    try:
        return _Rewriter(choices).rewrite(whole).text
    except RecursionError:
        raise UnusableError("it is nested too deeply") from None


def _all_series(node: ast.Expr) -> ast.Expr:
    """Without a final filter such as `> 0`, under which a healthy series would have no history."""
    match node:
        case ast.ParenExpr():
            inner = node.expr
            whole = _all_series(inner)
            return node if whole is inner else whole
        case ast.AggregateExpr() if str(node.op) in _RANKINGS:
            return _all_series(node.expr)
        case ast.BinaryExpr() if str(node.op) in _COMPARISONS and _is_scalar(node.rhs):
            is_filter = not (node.modifier and node.modifier.return_bool)
            return _all_series(node.lhs) if is_filter else node
    return node


class _Rewriter:
    def __init__(self, choices: Mapping[str, Choice]) -> None:
        self._choices = choices
        self._with_any_status: list[str] = []
        """Each selector so far that picks statuses, without that matcher."""

    def rewrite(self, node: ast.Expr) -> _Part:
        match node:
            case ast.VectorSelector():
                return self._selector(node, "")
            case ast.MatrixSelector():
                return self._selector(node.vector_selector, f"[{_duration(node.range)}]")
            case ast.AggregateExpr():
                return self._aggregation(node)
            case ast.BinaryExpr() if str(node.op) == "or" and (number := _vector_of(node.rhs)):
                return self._filled_in(_all_series(node.lhs), number)
            case ast.BinaryExpr():
                return self._operation(node)
            case ast.Call():
                return self._call(node)
            case ast.SubqueryExpr():
                inner = self.rewrite(node.expr)
                window = f"[{_duration(node.range)}:{_duration(node.step)}]"
                return replace(inner, text=inner.text + window + _offset(node))
            case ast.ParenExpr():
                inner = self.rewrite(node.expr)
                return replace(inner, text=f"({inner.text})")
            case ast.UnaryExpr():
                inner = self.rewrite(node.expr)
                return replace(inner, text=f"-{inner.text}")
            case ast.StringLiteral():
                return _Part(promql.quote(node.val))
        return _Part(node.prettify())

    def _selector(self, node: ast.VectorSelector, window: str) -> _Part:
        if node.matchers.or_matchers:
            raise UnusableError("it has `or` among its label matchers")
        matchers, split = [], set()
        for matcher in node.matchers.matchers:
            label = label_name(matcher.name)
            if choice := self._choices.get(matcher.value):
                if choice.regex != ".*":
                    matchers.append(f"{label}=~{promql.quote(choice.regex)}")
                if not (choice.several and choice.label in vocabulary.PODS):
                    split.add((choice.label, choice.menus))
            else:
                matchers.append(str(Matcher.of(matcher)))
        if any(label == "__name__" for label, _ in split) or not (node.name or matchers):
            raise UnusableError("a menu chooses its metric")
        others = [each for each in matchers if not statuses.may_be_one(re.split("[=!]", each)[0])]
        if node.name and others != matchers:
            self._with_any_status.append(selector(node.name, *others))
        braces = f"{{{', '.join(matchers)}}}" if matchers else ""
        return _Part((node.name or "") + braces + window + _offset(node), frozenset(split))

    def _filled_in(self, node: ast.Expr, number: str) -> _Part:
        """`or vector(0)` gives one series with no labels, where each choice needs its own."""
        known = len(self._with_any_status)
        part = self.rewrite(node)
        if not part.split:
            return replace(part, text=f"{part.text} or on () vector({number})")
        labels = sorted(part.labels)
        targets = selector("up", *(f'{label_name(label)}!=""' for label in labels))
        choices = (
            f"count by ({_labels(labels)}) ({next(iter(self._with_any_status[known:]), targets)})"
        )
        fill = f"0 * {choices}" if number == "0" else f"{number} + 0 * {choices}"
        return replace(part, text=f"{part.text} or on ({_labels(labels)}) {fill}")

    def _aggregation(self, node: ast.AggregateExpr) -> _Part:
        inner, op = self.rewrite(node.expr), str(node.op)
        if op in _RANKINGS:  # Series would come and go with their rank.
            return replace(inner, text=f"({inner.text})")
        listed = node.modifier.labels if node.modifier else []
        if node.modifier and node.modifier.type == ast.AggModifierType.Without:
            lost = inner.labels & set(listed)
            grouping = f" without ({_labels(name for name in listed if name not in lost)}) "
        else:
            lost = inner.labels - set(listed)
            by = [*listed, *sorted(lost)]
            grouping = f" by ({_labels(by)}) " if by else ""
        parameter = f"{self._number(node.param).text}, " if node.param else ""
        return _Part(f"{op}{grouping}({parameter}{inner.text})", inner.split, inner.added | lost)

    def _call(self, node: ast.Call) -> _Part:
        name = node.func.name
        arguments = [self.rewrite(argument) for argument in node.args]
        varying = [argument for argument in arguments if argument.split]
        if name == "scalar" and varying:
            inner = varying[0]
            text = f"max by ({_labels(sorted(inner.labels))}) ({inner.text})"
            return _Part(text, inner.split, inner.labels, was_scalar=True)
        if varying and name.startswith("absent"):
            raise UnusableError(f"{name}() cannot tell which choice of a menu is absent")
        if any(argument.was_scalar for argument in arguments):
            raise UnusableError(f"{name}() takes a number that depends on a menu")
        text = f"{name}({', '.join(argument.text for argument in arguments)})"
        return replace(varying[0], text=text) if varying else _Part(text)

    def _number(self, node: ast.Expr) -> _Part:
        if (part := self.rewrite(node)).was_scalar:
            raise UnusableError("an aggregation takes a number that depends on a menu")
        return part

    def _operation(self, node: ast.BinaryExpr) -> _Part:
        left, right = self.rewrite(node.lhs), self.rewrite(node.rhs)
        both_scalar = _is_scalar(node.lhs) and _is_scalar(node.rhs)
        plain_number = any(
            _is_scalar(side) and not part.was_scalar
            for side, part in ((node.lhs, left), (node.rhs, right))
        )
        words = [left.text, str(node.op)]
        if node.modifier and node.modifier.return_bool:
            words.append("bool")
        if not plain_number:
            words += _matching(node, left, right)
        split, added = left.split | right.split, left.added | right.added
        if str(node.op) in ("and", "unless"):
            split, added = left.split, left.added
        elif left.was_scalar != right.was_scalar and not plain_number:
            added = right.added if left.was_scalar else left.added
        elif str(node.op) != "or" and not _grouping(node)[0]:
            # In the panel, a join of one series to one drops the labels that it does not match on.
            labels, listed = left.labels | right.labels, set(_matched_labels(node))
            added |= labels - listed if _joins_on(node) else labels & listed
        return _Part(" ".join([*words, right.text]), split, added, both_scalar and bool(split))


def _matching(node: ast.BinaryExpr, left: _Part, right: _Part) -> list[str]:
    """The `on`, `ignoring` and `group_` clauses that pair the series of two vectors as before."""
    listed = _matched_labels(node)
    side, included = _grouping(node)
    if left.was_scalar != right.was_scalar:
        number, vector = (left, right) if left.was_scalar else (right, left)
        if not number.labels <= vector.labels:
            raise UnusableError("it combines series with a scalar() that another menu chooses")
        side = "group_right" if left.was_scalar else "group_left"
        return [f"on ({_labels(sorted(number.labels))})", f"{side} ()"]
    shared = {label for label, _ in left.split & right.split}
    if _joins_on(node):
        listed = [*listed, *sorted(shared - set(listed))]
        included = [label for label in included if label not in listed]
        only_left, only_right = left.labels - set(listed), right.labels - set(listed)
        words = [f"on ({_labels(listed)})"]
    else:
        only_left = left.added - right.labels - set(listed)
        only_right = right.added - left.labels - set(listed)
        listed = [label for label in listed if label not in shared]
        listed = [*listed, *sorted(only_left | only_right)]
        words = [f"ignoring ({_labels(listed)})"] if listed or side else []
    if str(node.op) in _SET_OPERATORS:
        return words
    if not side and only_left and only_right:
        raise UnusableError("its two sides depend on different menus")
    if not side and (only_left or only_right):
        side = "group_left" if only_left else "group_right"
    return [*words, f"{side} ({_labels(included)})"] if side else words


def _vector_of(node: ast.Expr) -> str:
    """The number in `vector(0)`, or "" for any other expression."""
    match node:
        case ast.Call(args=[ast.NumberLiteral() as number]) if node.func.name == "vector":
            return number.prettify()
    return ""


def _joins_on(node: ast.BinaryExpr) -> bool:
    matching = node.modifier.matching if node.modifier else None
    return bool(matching and matching.type == ast.LabelModifierType.Include)


def _matched_labels(node: ast.BinaryExpr) -> list[str]:
    return node.modifier.matching.labels if node.modifier and node.modifier.matching else []


def _grouping(node: ast.BinaryExpr) -> tuple[str, list[str]]:
    """`group_left`, `group_right` or "", and the labels that follow it."""
    modifier = node.modifier
    if modifier and modifier.card == ast.VectorMatchCardinality.ManyToOne:
        return "group_left", modifier.group_labels or []
    if modifier and modifier.card == ast.VectorMatchCardinality.OneToMany:
        return "group_right", modifier.group_labels or []
    return "", []


def _is_scalar(node: ast.Expr) -> bool:
    match node:
        case ast.Call():
            return bool(node.func.return_type == ast.ValueType.Scalar)
        case ast.ParenExpr() | ast.UnaryExpr():
            return _is_scalar(node.expr)
        case ast.BinaryExpr():
            return _is_scalar(node.lhs) and _is_scalar(node.rhs)
    return isinstance(node, ast.NumberLiteral)


def _offset(node: ast.VectorSelector | ast.SubqueryExpr) -> str:
    if node.at:
        raise UnusableError("it is pinned to one moment with @")
    if node.offset and node.offset < timedelta(0):
        raise UnusableError("its offset reads the future")
    return f" offset {_duration(node.offset)}" if node.offset else ""


def _duration(length: timedelta | None) -> str:
    return str(Duration(length.total_seconds())) if length else ""


def _labels(names: Iterable[str]) -> str:
    return ", ".join(map(label_name, names))
