"""Finds the labels that say where a target runs, and of which service it is."""

import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import chain

from exporter.init import vocabulary
from exporter.init.probe import Probe, plain
from exporter.source.errors import SourceError


def places(probe: Probe) -> list[str]:
    """Such as the cluster and the environment."""
    return list(chain(*_synonyms_of_places(probe)))


def places_worth_naming(probe: Probe) -> list[str]:
    """The only cluster is not, and some of its metrics may lack the label."""
    return list(chain(*(each for each in _synonyms_of_places(probe) if _has_several(probe, each))))


def services(probe: Probe) -> list[str]:
    """For one scrape job that finds many services, under a label that is not a usual one."""
    usual = [*places(probe), *probe.labels_named(*vocabulary.NAMES)]
    return _splitting_a_job(probe, vocabulary.SERVICE_NOUNS, usual)


def _synonyms_of_places(probe: Probe) -> list[list[str]]:
    found = []
    for usual in vocabulary.PLACES:
        pattern = re.compile(vocabulary.PLACE.format("|".join(usual)))
        alike = [
            each for each in probe.labels or () if pattern.fullmatch(vocabulary.words_of(each))
        ]
        found.append(probe.labels_named(*usual, *alike))
    more = _splitting_a_job(probe, vocabulary.PLACE_NOUNS, list(chain(*found)))
    return [*found, *([label] for label in more)]


def _splitting_a_job(probe: Probe, nouns: Sequence[str], usual: Sequence[str]) -> list[str]:
    """Labels named for these nouns, each of which tells apart targets that no earlier one does."""
    known = ["job", *probe.labels_named(*vocabulary.NAMESPACES), *usual]
    choices = [
        each for each in vocabulary.named_for(nouns, probe.labels or ()) if each not in known
    ]
    targets = probe.label_sets("up", [*known, *choices]) if choices else []

    def groups(by: Sequence[str]) -> int:
        return len({tuple(map(target.get, by)) for target in targets})

    found: list[str] = []
    for label in choices:
        if groups([*known, *found, label]) > groups([*known, *found]):
            found.append(label)
    return found


def _has_several(probe: Probe, synonyms: Sequence[str]) -> bool:
    if probe.labels is None or any(label != plain(label) for label in synonyms):
        return True  # Servers differ in how they list the values of such a label.
    with suppress(SourceError):  # Not every server lists a label's values.
        return len({value for label in synonyms for value in probe.values(label)}) > 1
    return True
