"""Tries every candidate, and says of each whether it is kept."""

import re
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from msgspec import structs

from exporter.config.promql import STRING
from exporter.init import floors, generic, presets
from exporter.init.candidates import Candidate, Section, Skipped, with_suffix, wrapped
from exporter.init.grouping import Survey
from exporter.init.probe import reason_to_skip
from exporter.init.trial import Accepted, try_out
from exporter.source.errors import SourceError
from exporter.text import some_of

NAME_WIDTH, MAX_NAMED = 44, 40
MAX_FITTING_SECONDS = 20
"""Reading history for the floors is what costs a large server most."""


def preset_sections(survey: Survey) -> Iterator[Section]:
    """Each is to be tried before the next is asked for."""
    known = presets.load().values()
    covered: set[str] = set()

    def candidates(preset: presets.Preset) -> Iterator[Candidate | Skipped]:
        """A preset that finds nothing covers nothing: an Envoy need not be Istio's."""
        for candidate in preset.candidates(survey):
            covered.add(preset.covers)
            yield candidate

    for preset in known:
        yield Section(preset.title, candidates(preset), preset.docs)
    services = [service for preset in known for service in preset.services]
    used = [metric for service in services for metric in (*service.counters, *service.histograms)]
    yield Section("Other counters and histograms", generic.candidates(survey, used, covered))


def select(
    sections: Iterable[Section], survey: Survey, say: Callable[[str], None]
) -> dict[Section, list[Accepted]]:
    """The queries that work, by their section. No two have the same name or PromQL."""
    selection = _Selection(survey)
    kept: dict[Section, list[Accepted]] = {}
    not_found = []
    for section in sections:
        found = False
        for outcome in selection.try_all(section):
            if not found:
                say("")
                say(section.title)
                found = True
            if isinstance(outcome, Accepted):
                kept.setdefault(section, []).append(outcome)
                say(f"  {outcome.candidate.name:{NAME_WIDTH}} {outcome.series:,} series")
            else:
                say(f"  {outcome.name:{NAME_WIDTH}} skipped: {outcome.reason}")
                for line in wrapped(some_of(outcome.which, MAX_NAMED), indent=4):
                    say(line)
        if not found:
            not_found.append(section.title)
    if not_found:
        say("")
        say("Not found")
    for line in wrapped("; ".join(not_found)):
        say(line)
    return kept


class _Selection:
    def __init__(self, survey: Survey) -> None:
        self._survey = survey
        self._fitting_seconds = 0.0
        self._name_of_expr: dict[str, str] = {}
        self._names: set[str] = set()

    def try_all(self, section: Section) -> Iterator[Accepted | Skipped]:
        try:
            for candidate in section.candidates:
                yield from [candidate] if isinstance(candidate, Skipped) else self._try(candidate)
        except SourceError as error:
            yield Skipped("the search for its metrics", reason_to_skip(error))

    def _try(self, candidate: Candidate) -> Iterator[Accepted | Skipped]:
        compact = re.sub(rf"({STRING})|\s+", r"\1", candidate.expr)
        if twin := self._name_of_expr.get(compact):
            yield candidate.skipped(f"it repeats {twin}")
            return
        for outcome in try_out(candidate, self._survey):
            if isinstance(outcome, Skipped):
                yield outcome
                continue
            name = self._claim(outcome.candidate.name)
            self._name_of_expr.setdefault(compact, name)
            fitted = self._with_fitted_floor(outcome.candidate, outcome.series)
            yield replace(outcome, candidate=structs.replace(fitted, name=name))

    def _with_fitted_floor(self, candidate: Candidate, series: int) -> Candidate:
        if candidate.finest_deviation is None or self._fitting_seconds > MAX_FITTING_SECONDS:
            return candidate
        began = time.monotonic()
        try:
            return floors.fit(candidate, series, self._survey.probe)
        except SourceError as error:
            reason_to_skip(error)
            return candidate
        finally:
            self._fitting_seconds += time.monotonic() - began

    def _claim(self, wanted: str) -> str:
        """The name, with a number if it is taken."""
        name, number = wanted, 1
        while name in self._names:
            number += 1
            name = with_suffix(wanted, str(number))
        self._names.add(name)
        return name
