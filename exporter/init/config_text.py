"""Spells the config that `init` writes. Text from a server or a dashboard stays text in it."""

import re
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import tomlkit

from exporter.config.schema import Defaults
from exporter.event_text import NewEvent, toml_string
from exporter.init.candidates import Section
from exporter.init.trial import Accepted
from exporter.text import printable

WIDTH = 100
MAX_SERIES = 1_000_000
HEADING = """\
# Written by `anomaly-exporter init`. Edit it freely: a running exporter reloads it.
#
# Each series that a query returns gets a score, and a score above 1 is anomalous.
#   subject             what a series is about. One subject's anomalies make one incident
#   direction           "up" or "down" ignores a change the other way; "both" ignores neither
#   min_deviation       a smaller change than this is never flagged; raise it to quieten a query
#   critical_deviation  a larger change than this pages. Symptoms have one, and resources "never"
#   limit               what it must not reach. A climb towards it warns a day ahead
#   missing             "auto" warns when a series that was steadily there has gone. It is set on
#                       few queries, so that what vanishes is not reported by each
# A label_replace() makes `workload` from a Pod's name, which all of a service's metrics share.
# docs/configuration.md describes every key.
"""


def render(
    settings: Mapping[str, Any],
    sections: Mapping[Section, Sequence[Accepted]],
    rollouts: NewEvent | None,
) -> str:
    """`settings` are the tables that come before the queries."""
    groupings = [query.group_by for queries in sections.values() for query in queries]
    distinct = dict.fromkeys(by for by in groupings if by is not None)
    detectors = {by: f"siblings_{n}" if n > 1 else "siblings" for n, by in enumerate(distinct, 1)}
    blocks = [HEADING, tomlkit.dumps(settings)]
    for by, name in detectors.items():
        about = _comment("Judges each series against the others that share these labels.")
        blocks.append(f"{about}[detectors.{name}]\n" + tomlkit.dumps({"type": "peers", "by": by}))
    for section, queries in sections.items():
        blocks.append(_comment(f"---- {section.title}") + _comment(section.docs))
        for query in queries:
            detector = None if query.group_by is None else detectors[query.group_by]
            blocks.append(_query(query, detector))
    if rollouts:
        about = "---- Events. This one names a rollout beside an incident; see docs/events.md"
        blocks.append(_comment(about) + rollouts.toml)
    return "\n".join(blocks)


def _query(query: Accepted, detector: str | None) -> str:
    candidate, usual = query.candidate, Defaults()
    # The config would read ${NAME} as an environment variable.
    expr = re.sub(r"\$\{[A-Za-z_]\w*\}", r"$\g<0>", candidate.expr)
    lines = [
        "[[queries]]",
        f"name = {toml_string(candidate.name)}",
        f"expr = {toml_string(expr)}",
    ]
    if candidate.subject:
        lines.append(f"subject = {toml_string(candidate.subject)}")
    if candidate.unit:
        lines.append(f"unit = {toml_string(candidate.unit)}")
    lines.append(f'direction = "{candidate.direction}"')
    lines.append(f"min_deviation = {_deviation(candidate.min_deviation)}")
    if candidate.critical_deviation is not None:
        lines.append(f"critical_deviation = {_deviation(candidate.critical_deviation)}")
    if candidate.limit is not None:
        lines.append(f"limit = {_deviation(candidate.limit)}")
    if detector:
        lines.append(f'detectors = ["{detector}"]')
    if candidate.missing != "ignore":
        lines.append(f'missing = "{candidate.missing}"')
    if 2 * query.series > usual.max_series:
        lines.append(f"max_series = {min(2 * query.series, MAX_SERIES):_}")
    return _comment(candidate.about) + "\n".join(lines) + "\n"


def _deviation(least: float | str) -> str:
    if isinstance(least, str):
        return toml_string(least)
    return f"{int(least):_}" if least == int(least) else str(least)


def _comment(text: str) -> str:
    return "".join(f"# {line}\n" for line in textwrap.wrap(printable(text), WIDTH - 2))
