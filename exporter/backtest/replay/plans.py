"""What to run: a config's queries and detectors, changed by --detector, --set and --offline."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import msgspec
import tomli

from detectors.durations import Duration
from detectors.parameters import GroupParameters, Parameters
from detectors.registry import configure
from detectors.settings import SettingError, convert, unknown
from exporter.config.loading import Loader
from exporter.config.schema import Defaults, Part, Prometheus, Query
from exporter.config.values import Limit

_SIDECAR_ONLY = ("detectors", "export", "keep", "shard_by")
POLICY_KEYS = tuple(key for key in Defaults.__struct_fields__ if key not in _SIDECAR_ONLY)


@dataclass(frozen=True)
class Plan:
    query: Query
    detectors: dict[str, Parameters]
    offline: bool = False
    step_is_set: bool = False

    @property
    def groupings(self) -> dict[str, tuple[str, ...]]:
        """The `by` of each detector that judges groups."""
        detectors = self.detectors.items()
        return {name: each.by for name, each in detectors if isinstance(each, GroupParameters)}

    def only(self, *, groups: bool) -> "Plan":
        """With just the detectors that judge groups, or just the others."""
        detectors = self.detectors.items()
        chosen = {name: each for name, each in detectors if (name in self.groupings) == groups}
        return replace(self, detectors=chosen)

    def without_limit(self) -> "Plan":
        return replace(self, query=_changed(self.query, limit=Limit()))

    def at_step(self, step: float) -> "Plan":
        """For samples this far apart, unless the user has said otherwise."""
        if self.step_is_set:
            return self
        return replace(self, query=_changed(self.query, step=Duration(step)))


def make(
    loader: Loader, names: Sequence[str], assignments: Sequence[str], *, offline: bool
) -> tuple[Prometheus, list[Plan]]:
    """The source, and a plan for each query. Every mistake raises a one-line SettingError."""
    config = loader.load()
    # A query's own file has the first say in what a detector's name means.
    known = {name: part for part in reversed(config.parts) for name in part.detectors}
    for name in names:
        if name not in known:
            raise unknown("detector", name, known)
    lineups = []
    for query in config.queries:
        own = config.part_of(query.name)
        wanted = names or query.detectors
        lineups.append({name: own if name in own.detectors else known[name] for name in wanted})
    running = {name: part.detectors[name] for lineup in lineups for name, part in lineup.items()}
    try:
        policy, changes = _sort(assignments, running)
        plans = []
        for query, lineup in zip(config.queries, lineups, strict=True):
            detectors = {
                name: _configured(part, name, changes[name], offline=offline)
                for name, part in lineup.items()
            }
            query = _changed(query, detectors=tuple(lineup), keep=1, **policy)
            # A batch method judges each series whole, so events cannot cut it.
            query = query.with_events(() if offline else config.events)
            plans.append(Plan(query, detectors, offline, "step" in policy))
    except SettingError as error:
        raise SettingError(f"--set: {error}") from None
    return config.prometheus, plans


def _configured(part: Part, name: str, changes: dict[str, Any], *, offline: bool) -> Parameters:
    """From the table, not the struct: offline, what it leaves out has the paper's default."""
    given = {key: value for key, value in part.tuned.get(name, {}).items() if key != "type"}
    return configure(part.detectors[name].method, given | changes, paper=offline)


def _sort(
    assignments: Sequence[str], running: Mapping[str, Parameters]
) -> tuple[dict[str, Any], dict[str, dict[str, Any]]]:
    """The query keys, checked, and each detector's parameters."""
    policy: dict[str, Any] = {}
    shared: dict[str, Any] = {}
    own: dict[str, dict[str, Any]] = {name: {} for name in running}
    parameters = dict.fromkeys(key for each in running.values() for key in each.__struct_fields__)
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        name, _, key = key.rpartition(".")
        if not equals:
            raise SettingError(f"{assignment!r} is not KEY=VALUE, such as tolerance=2")
        if name and name not in running:
            raise SettingError(f"{name!r} is not among the detectors run: {', '.join(running)}")
        if not name and key not in (*POLICY_KEYS, *parameters):
            raise unknown("key", key, (*parameters, *POLICY_KEYS))
        (own[name] if name else policy if key in POLICY_KEYS else shared)[key] = _value(text)
    for name, each in running.items():
        own[name] = {k: v for k, v in shared.items() if k in each.__struct_fields__} | own[name]
    checked = convert(Defaults, policy)
    return {key: getattr(checked, key) for key in policy}, own


def _value(text: str) -> object:
    """As in the config file, but a word needs no quotes."""
    try:
        return tomli.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text


def _changed(query: Query, **changes: Any) -> Query:
    try:
        return Query(**msgspec.structs.asdict(query) | changes)
    except ValueError as error:
        raise SettingError(str(error)) from None
