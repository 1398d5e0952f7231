"""The queries for well-known exporters. Each TOML file beside this one is a `Preset`."""

from collections.abc import Iterator
from importlib.resources import files

import msgspec
import tomli
from msgspec import Struct

from exporter.config.promql import as_regex, quote
from exporter.init import services, vocabulary
from exporter.init.candidates import Candidate, Skipped
from exporter.init.grouping import Grouping, Survey
from exporter.init.probe import Probe, reason_to_skip
from exporter.init.services import Service
from exporter.source.errors import SourceError

_MACHINES = " or ".join(
    f'{metric}{{namespace=""}}'
    for metric in (
        "node_memory_MemTotal_bytes",
        "windows_cpu_time_seconds_total",
        "windows_cpu_time_total",
    )
)


class PresetQuery(Candidate, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A `[[queries]]` table. Its `subject`, `detect` and `named_by` replace the preset's.

    In `expr` and `limit`, `$by` stands for the labels to keep. `$machines` is a pattern of the
    scrape jobs whose targets are machines outside Kubernetes.
    """

    detect: str = ""
    named_by: tuple[str, ...] | None = None
    critical_deviation: float | str


class Preset(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    title: str
    docs: str
    """Where the exporter describes its metrics."""
    covers: str = ""
    """A regular expression for the metrics that the generic rules must leave to this preset."""
    detect: str = ""
    """PromQL that returns series if the exporter is scraped, with the labels of its metrics."""
    by: tuple[str, ...] = ()
    """Labels to keep if the series have them, beside those of places, namespaces and the name."""
    by_outside_kubernetes: tuple[str, ...] = ()
    """More such labels, left out where the exporter is a Pod, since a rollout changes them."""
    named_by: tuple[str, ...] = vocabulary.NAMES
    """The first of these labels that a series has names its subject, within its namespace."""
    subject: str = ""
    """A template in place of the namespace and the name, such as for a machine."""
    queries: tuple[PresetQuery, ...] = ()
    services: tuple[Service, ...] = ()

    def candidates(self, survey: Survey) -> Iterator[Candidate | Skipped]:
        """Nothing, if Prometheus does not scrape the exporter."""
        for service in self.services:
            yield from services.candidates(service, survey)
        for query in self.queries:
            grouping = survey.group(
                [_with_machines(query.detect or self.detect, survey.probe)],
                by=self.by,
                named_by=self.named_by if query.named_by is None else query.named_by,
                subject=query.subject or self.subject,
                by_outside_kubernetes=self.by_outside_kubernetes,
            )
            if grouping:
                expr = _with_machines(grouping.fill(query.expr), survey.probe)
                limit = _limit(query.limit, grouping, survey.probe)
                yield grouping.stamp(msgspec.structs.replace(query, expr=expr, limit=limit))


def load() -> dict[str, Preset]:
    """By the name of the file. `up` comes first, as every Prometheus has it."""
    paths = sorted(files(__name__).iterdir(), key=lambda path: (path.name != "up.toml", path.name))
    return {
        path.name.removesuffix(".toml"): msgspec.convert(
            tomli.loads(path.read_text(encoding="utf-8")), Preset
        )
        for path in paths
        if path.name.endswith(".toml")
    }


def _limit(limit: float | str | None, grouping: Grouping, probe: Probe) -> float | str | None:
    """PromQL is left out where it gives nothing, as when no container has a limit."""
    if not isinstance(limit, str):
        return limit
    try:
        return grouping.fill(limit) if probe.now(grouping.fill(limit)).keys else None
    except SourceError as error:
        reason_to_skip(error)  # It raises a failure that any query would meet.
        return None


def _with_machines(expr: str, probe: Probe) -> str:
    if "$machines" not in expr:
        return expr
    jobs = sorted(row.get("job", "") for row in probe.label_sets(_MACHINES, ["job"]))
    return expr.replace("$machines", quote("|".join(map(as_regex, jobs))))
