"""The queries for well-known exporters. Each TOML file beside this one is a `Preset`."""

from collections.abc import Iterator
from importlib.resources import files

import msgspec
import tomli
from msgspec import Struct

from exporter.init import services
from exporter.init.candidates import Candidate, Skipped
from exporter.init.probe import Probe
from exporter.init.services import Service
from exporter.scoring.labels import POD_LABELS


class Preset(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    title: str
    docs: str
    """Where the exporter describes its metrics."""
    covers: str = ""
    """A regular expression for the metrics that the generic rules must leave to this preset."""
    detect: str = ""
    """PromQL that returns series if the exporter is scraped. `queries` are tried only then."""
    by: tuple[str, ...] = ()
    """`$by` in a query stands for those of these labels that the series of `detect` have."""
    by_outside_kubernetes: tuple[str, ...] = ()
    """More such labels, left out where the exporter is a Pod, since a rollout changes them."""
    queries: tuple[Candidate, ...] = ()
    services: tuple[Service, ...] = ()

    def candidates(self, probe: Probe) -> Iterator[Candidate | Skipped]:
        """Nothing, if Prometheus does not scrape the exporter."""
        for service in self.services:
            yield from services.candidates(service, probe)
        if not self.queries:
            return
        wanted = (*self.by, *self.by_outside_kubernetes)
        used = probe.labels_in_use(self.detect, (*wanted, *POD_LABELS))
        if used is None:
            return
        in_kubernetes = any(label in used for label in POD_LABELS)
        by = [label for label in (self.by if in_kubernetes else wanted) if label in used]
        for query in self.queries:
            yield msgspec.structs.replace(query, expr=_group(query.expr, by))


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


def _group(expr: str, by: list[str]) -> str:
    if "instance" in by:
        expr = expr.replace("$by, instance", "$by")
    if not by:
        expr = expr.replace("$by, ", "")
    return expr.replace("$by", ", ".join(by))
