"""Says what the presets' queries leave unwatched, so that a config does not just look complete."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

from exporter.init.candidates import Candidate, wrapped
from exporter.init.grouping import Survey
from exporter.text import some_of

_READS_UP = re.compile(r"(?<!\w)up\{")


def gaps(queries: Sequence[Candidate], survey: Survey) -> Iterator[str]:
    """Lines for the report, each part after an empty one."""
    targets = survey.probe.label_sets('up{job!="anomaly-exporter", job!=""}', ["job"])
    watched = {job for query in queries if not _READS_UP.search(query.expr) for job in query.jobs}
    if jobs := sorted({target["job"] for target in targets} - watched):
        yield ""
        yield "Only `up` is watched of these scrape jobs; give them queries, or use --dashboard"
        yield from wrapped(", ".join(jobs))
    for label in survey.more_labels:
        if not survey.probe.labels_named(label):
            yield ""
            yield f"warning: --by {label} changed nothing, since no series has that label"
    merging = defaultdict(list)
    for query in queries:
        for label in query.merged:
            merging[label].append(query.name)
    if merging:
        yield ""
        yield "These labels' values are merged; to keep them apart, add --by LABEL"
    for label, names in sorted(merging.items()):
        yield f"  {label:24} in {some_of(names, 2)}"
