"""Decides which labels a query keeps, and what each of its series is about."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

from msgspec import structs

from exporter.config.promql import STRING, quote
from exporter.init import backends, targets
from exporter.init import vocabulary as words
from exporter.init.candidates import Candidate
from exporter.init.probe import Labels, Probe, labels_of, listed, plain
from exporter.source.errors import SourceError

MAX_SAMPLED = 2000
"""Label sets in which to look for what a query merges."""
_MEANT_TO_MERGE = (*words.REPLICAS, *words.CHANGE_WITH_THE_POD, *words.PARTS)
_AGGREGATION = re.compile(r"by \(\$by[^()]*\) \(")
_BRACKET = re.compile(rf"{STRING}|[()]")
_WHOLE = "(.+)"


@dataclass(frozen=True)
class Naming:
    """A subject's template, and how to make those of its labels that the series lack."""

    subject: str
    labels: tuple[str, ...]
    replacements: tuple[tuple[str, str, str], ...] = ()
    """The label to make, the one to make it from, and the pattern. A later one wins."""

    def relabel(self, expr: str) -> str:
        for made, source, pattern in self.replacements:
            how = f'"{made}", "$1", {quote(source)}, {quote(pattern)}'
            expr = f"label_replace({expr},\n      {how})"
        return expr


@dataclass(frozen=True)
class Grouping:
    by: tuple[str, ...]
    naming: Naming
    replicas: tuple[str, ...]
    """The labels that tell a group's replicas apart."""
    most_replicas: int
    scrapers: tuple[str, ...]
    jobs: frozenset[str]
    merged: frozenset[str]
    """The labels that have several values in some group, other than its replicas'."""

    def sum(self, expr: str, *, once: bool = True) -> str:
        """`once` counts what two scrapers saw only once, which a quantile does not need."""
        series = self._each_once(expr) if once else self.naming.relabel(expr)
        return f"sum by ({listed(self.by)}) ({series})"

    def fill(self, template: str) -> str:
        """PromQL from a preset's, in which each `by ($by)` stands for this grouping."""
        for opening in reversed(list(_AGGREGATION.finditer(template))):
            start, end = opening.end(), _closing_bracket(template, opening.end())
            if "$by" not in (series := template[start:end]):
                template = template[:start] + self._each_once(series) + template[end:]
        return re.sub(r"\(\$by([^()]*)\)", self._with_more, template)

    def split_by(self, *labels: str) -> "Grouping":
        return replace(self, by=(*self.by, *labels))

    def of_each_replica(self) -> "Grouping":
        """Its result is yet to be relabelled, which costs far less than relabelling each input."""
        made = {made for made, _, _ in self.naming.replacements}
        sources = [source for _, source, _ in self.naming.replacements]
        by = [*(label for label in self.by if label not in made), *sources, *self.replicas]
        return replace(self, by=tuple(by), naming=replace(self.naming, replacements=()))

    def expecting(self, labels: Iterable[str]) -> "Grouping":
        """For queries that are meant to merge these labels."""
        return replace(self, merged=self.merged.difference(labels))

    def stamp(self, candidate: Candidate) -> Candidate:
        merged = self.merged.difference(re.findall(r"\w+", candidate.expr))
        return structs.replace(
            candidate, subject=self.naming.subject, jobs=self.jobs, merged=merged
        )

    def _with_more(self, brackets: re.Match[str]) -> str:
        return f"({listed([*self.by, *re.findall(r'[a-z_]+', brackets[1])])})"

    def _each_once(self, expr: str) -> str:
        once = f"max without ({listed(self.scrapers)}) ({expr})" if self.scrapers else expr
        return self.naming.relabel(once)


class Survey:
    """Finds the grouping that suits some series, in such a way that all queries agree."""

    def __init__(self, probe: Probe, more_labels: Sequence[str] = ()) -> None:
        self.probe = probe
        self.more_labels = tuple(more_labels)

    def group(
        self,
        selectors: Sequence[str],
        *,
        by: Sequence[str] | None = None,
        named_by: Sequence[str] = words.NAMES,
        subject: str = "",
        by_outside_kubernetes: Sequence[str] = (),
    ) -> Grouping | None:
        """None if there are no such series. `subject` is for what is not in a namespace.

        Without `by`, it keeps the labels that tell services apart, and their backends.
        """
        named = self.probe.labels_named
        behind = backends.labels(self.probe, selectors) if by is None else []
        by = [*words.SERVICES, *words.SIDES, *behind] if by is None else by
        if named_by and named_by[-1] == "job":
            named_by = [*named_by[:-1], *self._services, "job"]
        kept = [*self._kept_everywhere, *by]
        asked = named(*kept, *words.NAMESPACES, *named_by, *words.REPLICAS, *self._scrapers, "job")
        rows = [row for each in selectors for row in self.probe.label_sets(each, asked)]
        if not rows:
            return None
        used = set(chain(*rows))
        own = [] if _each_instance_is_a_pod(rows) else named(*by_outside_kubernetes)
        own += [label for label in behind if plain(label) not in words.SERVICES]
        naming = self.name(rows, named_by, subject, own)
        # Alertmanager's routes often go by the namespace, so it stays even if it is relabelled.
        namespaces = [] if subject else _first_of_each(rows, named(*words.NAMESPACES))
        lasting = [*namespaces, *(label for label in named(*kept) if label in used)]
        sources = [source for _, source, _ in naming.replacements]
        replicas = _first_of_each(rows, named(*words.REPLICAS))
        identity = [*lasting, *naming.labels, *(s for s in sources if s not in replicas)]
        members = {(_values(row, identity), _values(row, replicas)) for row in rows}
        return Grouping(
            by=tuple(dict.fromkeys([*lasting, *naming.labels])),
            naming=naming,
            replicas=tuple(replicas),
            most_replicas=max(Counter(group for group, _ in members).values()),
            scrapers=tuple(label for label in self._scrapers if label in used),
            jobs=frozenset(row.get("job", "") for row in rows),
            merged=frozenset(chain(*(self._merged(each, identity) for each in selectors))),
        )

    def name(
        self,
        rows: Sequence[Labels],
        named_by: Sequence[str] = words.NAMES,
        subject: str = "",
        last: Sequence[str] = (),
    ) -> Naming:
        """Such as "{cluster}/{namespace}/{workload}", for series with these labels."""
        named, used = self.probe.labels_named, set(chain(*rows))
        labels = [label for label in self._places if label in used]
        replacements: list[tuple[str, str, str]] = []
        parts = {"workload_namespace": named(*words.NAMESPACES), "workload": named(*named_by)}
        for made, choices in () if subject else parts.items():
            sources = _first_of_each(map(_with_telling_pods, rows), choices)
            if [_pattern(source) for source in sources] == [_WHOLE]:
                labels += sources
            elif sources:
                labels.append(made)
                replacements += [(made, source, _pattern(source)) for source in reversed(sources)]
        labels += [label for label in last if all(label in row for row in rows)]
        labels = list(dict.fromkeys(labels))
        template = "/".join(filter(None, [*(f"{{{label}}}" for label in labels), subject]))
        return Naming(template, tuple(labels), tuple(replacements))

    @cached_property
    def _places(self) -> list[str]:
        """The labels that begin a subject: of places, and the user's that belong to targets."""
        more = self.probe.labels_named(*self.more_labels)
        rows = self.probe.label_sets("up", more) if more else []
        more = [label for label in more if any(label in row for row in rows)]
        return [*targets.places_worth_naming(self.probe), *more]

    @cached_property
    def _kept_everywhere(self) -> list[str]:
        return [*targets.places(self.probe), *self.more_labels]

    @cached_property
    def _services(self) -> list[str]:
        return targets.services(self.probe)

    @cached_property
    def _scrapers(self) -> list[str]:
        alike = [label for label in self.probe.labels or () if words.SCRAPER.fullmatch(label)]
        return self.probe.labels_named(*words.SCRAPERS, *alike)

    def _merged(self, selector: str, identity: Sequence[str]) -> set[str]:
        meant = self.probe.labels_named(*_MEANT_TO_MERGE, *self._scrapers)
        dropped = [label for label in meant if label not in identity]
        sample = f"topk({MAX_SAMPLED}, count without ({listed(dropped)}) ({selector}))"
        values = defaultdict(set)
        with suppress(SourceError):  # This is only for the report.
            for row in labels_of(self.probe.now(sample)):
                for label, value in row.items():
                    values[label, _values(row, identity)].add(value)
        return {label for (label, _), seen in values.items() if len(seen) > 1}


def _first_of_each(rows: Iterable[Labels], choices: Sequence[str]) -> list[str]:
    """Those of the labels that are the first choice of some series, in the order given."""
    firsts = {next((label for label in choices if label in row), "") for row in rows}
    return [label for label in choices if label in firsts]


def _each_instance_is_a_pod(rows: Sequence[Labels]) -> bool:
    """Not so on machines, or where one exporter's Pod watches several servers."""
    pods = {
        (row.get("namespace"), *_values(row, words.PODS)) for row in rows if row.keys() & words.PODS
    }
    return len(pods) >= len({row.get("instance") for row in rows})


def _with_telling_pods(row: Labels) -> Labels:
    """A Pod that was named by hand or by an operator does not say which workload it is of."""
    return {
        label: value
        for label, value in row.items()
        if re.fullmatch(_pattern(label), value, re.DOTALL)
    }


def _pattern(label: str) -> str:
    if plain(label) in words.PODS:
        return words.WORKLOAD_OF_POD
    return words.WORKLOAD_OF_CONTROLLER if plain(label) in words.CONTROLLERS else _WHOLE


def _values(row: Labels, labels: Iterable[str]) -> tuple[str | None, ...]:
    return tuple(map(row.get, labels))


def _closing_bracket(expr: str, start: int) -> int:
    depth = 1
    for token in _BRACKET.finditer(expr, start):
        depth += {"(": 1, ")": -1}.get(token[0], 0)
        if not depth:
            return token.start()
    raise ValueError(f"a bracket is not closed in {expr}")
