"""Gathers affected series by subject, or else by a label that they share."""

import re
from collections import Counter
from typing import NamedTuple

from exporter.api import Affected, Incident
from exporter.iterables import group_by

USUAL_LABELS = ("pod", "host", "service", "app", "job", "namespace")
"""Between labels that fit a group equally well, the earlier one here names it."""


class Group(NamedTuple):
    places: list[str]
    """The labels that its members share, as `name=value`. Empty for those that fit no group."""
    members: list[Affected]
    """By onset."""
    subject: str = ""
    """Set if the members are all the affected series of one subject."""

    def implies(self, name: str, value: str) -> bool:
        """Whether its heading already gives a member's label."""
        in_subject = re.search(rf"(?<![\w.-]){re.escape(value)}(?![\w.-])", self.subject)
        return bool(in_subject or {f"{name}={value}", f"host={value}"} & set(self.places))


def label_names(incident: Incident) -> list[str]:
    """The labels that the affected series can be grouped by."""
    names = {_name(place) for place in incident.sizes}
    if any(each.series.subject for each in incident.affected):
        names.discard("subject")  # As they are to begin with.
    return sorted(names, key=_preference)


def worst_subjects(incident: Incident) -> list[str]:
    """Those of the affected series, by their highest scores."""
    rows = sorted(
        (each.series for each in incident.affected), key=lambda r: -(r.verdict.score or 0)
    )
    return list(dict.fromkeys(row.subject for row in rows if row.subject))


def groups(incident: Incident, by: str | None = None) -> list[Group]:
    """By onset, with the series that fit no group last. `by` names the one label to use."""
    found = [] if by else _by_subject(incident.affected)
    left = [each for each in incident.affected if by or not each.series.subject]
    while place := _best_place(incident, left, by):
        members = [each for each in left if place in each.places]
        left = [each for each in left if place not in each.places]
        also = [other for other in members[0].places if all(other in m.places for m in members)]
        also = [other for other in also if other != place and _is_distinguishing(incident, other)]
        found.append(Group([place, *(also if len(members) > 1 else [])], members))
    found.sort(key=lambda group: group.members[0].onset)
    return [*found, Group([], left)] if left else found


def _by_subject(affected: list[Affected]) -> list[Group]:
    with_subject = (each for each in affected if each.series.subject)
    members = group_by(with_subject, lambda each: each.series.subject)
    return [Group([f"subject={subject}"], own, subject) for subject, own in members.items()]


def _best_place(incident: Incident, affected: list[Affected], by: str | None) -> str | None:
    """The place that holds many of these series and few healthy ones."""
    counts = Counter(place for each in affected for place in each.places)
    if by:
        return next((place for place in counts if _name(place) == by), None)

    def fit(place: str) -> float:
        return counts[place] * counts[place] / max(incident.sizes[place], counts[place])

    shared = [
        place for place in counts if counts[place] > 1 and _is_distinguishing(incident, place)
    ]
    return max(sorted(shared, key=lambda place: _preference(_name(place))), key=fit, default=None)


def _is_distinguishing(incident: Incident, place: str) -> bool:
    """A label that every series has, such as the cluster's name, says nothing."""
    return incident.sizes[place] < incident.tracked


def _name(place: str) -> str:
    return place.partition("=")[0]


def _preference(name: str) -> tuple[int, str]:
    return USUAL_LABELS.index(name) if name in USUAL_LABELS else len(USUAL_LABELS), name
