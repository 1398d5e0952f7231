"""Gives a panel's query a subject, from the labels of the series that it returns."""

import re
from collections.abc import Sequence
from itertools import chain

from msgspec import structs

from exporter.init import vocabulary
from exporter.init.candidates import Candidate, with_suffix
from exporter.init.grouping import Survey
from exporter.init.probe import Labels

_EXTREMES = {"up": ("max", "highest"), "down": ("min", "lowest")}
_OF_A_MACHINE = re.compile(r"(?<!\w)(node|windows)_")
_NAMES = (*vocabulary.CONTROLLERS, "ingress", *vocabulary.NAMES, "instance")


def name(panel: Candidate, series: Sequence[Labels], survey: Survey) -> list[Candidate]:
    """A series of one Pod would lose its history in each rollout, so take the extremes of them."""
    used = set(chain(*series))
    is_machine = bool(_OF_A_MACHINE.search(panel.expr)) and "instance" in used
    naming = survey.name(series, _NAMES, subject="{instance}" if is_machine else "")
    named = structs.replace(panel, expr=naming.relabel(panel.expr), subject=naming.subject)
    if used.isdisjoint(vocabulary.PODS):
        return [named]
    lasting = ("instance", "node") if is_machine else ()  # The Pod is only its exporter.
    passing = [
        label
        for label in (*vocabulary.PODS, *vocabulary.CHANGE_WITH_THE_POD)
        if label in used and label not in (*lasting, *naming.labels)
    ]
    both = panel.direction == "both"
    return [
        structs.replace(
            named,
            name=with_suffix(panel.name, word) if both else panel.name,
            expr=f"{operator} without ({', '.join(passing)}) (\n{named.expr}\n)",
            about=f"{panel.about} It takes the {word} of the Pods, to last through a rollout.",
            direction=direction,
            critical_deviation="never",  # One Pod is enough to move it.
        )
        for direction, (operator, word) in _EXTREMES.items()
        if both or direction == panel.direction
    ]
