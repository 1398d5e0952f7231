"""Finds the label that tells apart the services behind one target, such as a proxy's backends."""

import re
from collections import defaultdict
from collections.abc import Sequence

from exporter.init import vocabulary
from exporter.init.probe import Labels, Probe, labels_of, listed

MAX_SAMPLED, MAX_BACKENDS = 2000, 500
_TARGET = ("job", *vocabulary.REPLICAS)
_ADDRESS = re.compile(r"(.*//)?(\d+(\.\d+){3}|\[.*\])(:\d+)?/?")


def labels(probe: Probe, selectors: Sequence[str]) -> list[str]:
    """For each scrape job, the most telling label under which one target has several names.

    A `host` or the like that has one value on each target only names a replica.
    """
    choices = vocabulary.named_for(vocabulary.BACKEND_NOUNS, probe.labels or ())
    if not choices:
        return []
    target = probe.labels_named(*_TARGET)
    of_job: dict[str, list[Labels]] = defaultdict(list)
    for selector in selectors:
        sample = f"topk({MAX_SAMPLED}, count by ({listed([*target, *choices])}) ({selector}))"
        for row in labels_of(probe.now(sample)):
            of_job[row.get("job", "")].append(row)
    firsts = {
        next((label for label in choices if _names_backends(label, rows, target)), "")
        for rows in of_job.values()
    }
    return [label for label in choices if label in firsts]


def _names_backends(label: str, rows: Sequence[Labels], target: Sequence[str]) -> bool:
    pairs = {(tuple(map(row.get, target)), row[label]) for row in rows if label in row}
    targets, names = {each for each, _ in pairs}, {name for _, name in pairs}
    # Addresses come and go, and each would take its history along.
    lasting = [name for name in names if not _ADDRESS.fullmatch(name)]
    # A proxy's only backend counts too, or else that backend's servers would be taken for services.
    has_several = len(pairs) > len(targets) or label in vocabulary.BEHIND_A_PROXY
    return has_several and len(names) / 2 < len(lasting) <= MAX_BACKENDS
