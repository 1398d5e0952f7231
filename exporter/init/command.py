"""What `init` does, from its flags to the files and the advice."""

import shlex
import socket
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import click

from detectors.durations import Duration
from detectors.settings import SettingError
from exporter.alerting import files
from exporter.atomic_file import Draft
from exporter.config import document
from exporter.config.loading import Loader
from exporter.config.schema import Config, Prometheus
from exporter.config.values import Address
from exporter.console import say
from exporter.init import config_text, coverage, history_held, rollouts, selection
from exporter.init.candidates import Section
from exporter.init.dashboards import panels, reading
from exporter.init.grouping import Survey
from exporter.init.probe import Probe
from exporter.init.trial import Accepted
from exporter.scoring.tracker import Tracker
from exporter.source.client import Client
from exporter.source.transport import LOOPBACK

FILE_NAMES = ("config.toml", "scrape.yml", "rules.yml", "alertmanager.yml", "dashboard.json")
BASE_MB, MB_A_SERIES = 200, 0.037
"""From docs/performance.md."""


@dataclass(frozen=True)
class Request:
    lender: Loader
    """Of the [prometheus] table."""
    dashboards: Sequence[Path]
    output: Path
    listen: Address
    step: Duration
    force: bool
    by: Sequence[str] = ()
    """Further labels that the presets' queries keep."""


def init(request: Request) -> None:
    """Nothing is written unless at least one query works."""
    _check_output(request)
    prometheus, table = _source(request.lender)
    dashboards = [reading.read(path) for path in request.dashboards]
    with closing(Client(prometheus)) as client:
        probe = Probe(client, request.step)
        say(f"Looking at {prometheus.public_url}")
        probe.run("vector(1)")  # A wrong URL should fail once, and not for each query.
        imported = [Section(f"Dashboard {d.title}", panels.candidates(d)) for d in dashboards]
        survey = Survey(probe, request.by)
        sections = selection.select(imported or selection.preset_sections(survey), survey, say)
        if not sections:
            raise click.ClickException(
                "no query returns anything, so nothing was written; "
                "a new Prometheus needs about two minutes of samples"
            )
        settings = {
            "prometheus": table,
            "server": {"listen": str(request.listen)},
            "defaults": {"step": str(request.step), "missing": "ignore"},
        }
        text = config_text.render(settings, sections, None if imported else rollouts.event(survey))
        config = Loader().load(text.encode())
        accepted = [query for queries in sections.values() for query in queries]
        for line in (
            () if imported else coverage.gaps([each.candidate for each in accepted], survey)
        ):
            say(line)
        say("")
        _say_size(config, accepted)
        _say_history(config, client)
    target = _reachable(request.listen)
    texts = text, files.scrape_yaml([target]), files.rules_yaml(f"http://{target}/runbook")
    contents = dict(
        zip(FILE_NAMES, (*texts, files.alertmanager_yaml(), files.dashboard_json()), strict=True)
    )
    _write(request.output, contents, private=_holds_secret(table))
    _say_next_steps(request, prometheus, target)


def _check_output(request: Request) -> None:
    if request.output.exists() and not request.output.is_dir():
        raise SettingError(f"--output: {request.output} is not a folder")
    there = [name for name in FILE_NAMES if (request.output / name).exists()]
    if there and not request.force:
        advice = "choose another folder, or overwrite with --force"
        raise SettingError(f"{request.output} already holds {', '.join(there)}; {advice}")


def _source(lender: Loader) -> tuple[Prometheus, dict[str, Any]]:
    """The checked settings, and the table to write, in which ${NAME} still hides its secret."""
    content = lender.read()
    try:
        tables = document.parse(content)
        prometheus = lender.prometheus(tables)
    except SettingError as error:
        raise SettingError(*(f"{lender.path}: {line}" for line in error.mistakes)) from None
    table = {"url": prometheus.url} | _with_full_paths(tables.get("prometheus", {}), prometheus)
    if lender.prometheus_url:
        table["url"] = lender.prometheus_url
    return prometheus, table


def _with_full_paths(table: Mapping[str, Any], checked: object) -> dict[str, Any]:
    """A relative path would lead elsewhere from the new config's folder."""
    full = dict(table)
    for key, value in table.items():
        if isinstance(value, dict):
            full[key] = _with_full_paths(value, getattr(checked, key, None))
        elif key.endswith("_file") and not value.startswith("${"):
            full[key] = getattr(checked, key, value)
    return full


def _holds_secret(table: Mapping[str, Any]) -> bool:
    url = urlsplit(table["url"])
    values = [url.password or url.username, url.query]
    values += [*table.get("headers", {}).values(), *table.get("params", {}).values()]
    return any(value and "${" not in value for value in values)


def _reachable(listen: Address) -> str:
    """The address at which Prometheus should find the exporter."""
    everywhere = listen.host in ("", "0.0.0.0", "::")
    return str(Address(socket.gethostname(), listen.port) if everywhere else listen)


def _write(folder: Path, contents: Mapping[str, str], *, private: bool) -> None:
    """All the files are whole on the disk before any takes its place."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with ExitStack() as stack:
            drafts = {name: stack.enter_context(Draft(folder / name)) for name in contents}
            if private:
                Path(drafts["config.toml"].file.name).chmod(0o600)
            for name, draft in drafts.items():
                draft.file.write(contents[name].encode())
                draft.file.flush()
            for draft in drafts.values():
                draft.keep(complete=True)
    except OSError as error:
        raise click.ClickException(f"cannot write to {folder}: {error.strerror}") from None
    say(f"Wrote {', '.join(contents)} to {folder}.")
    if private:
        say("Only you can read config.toml, since its [prometheus] table may hold a secret.")


def _say_size(config: Config, queries: Sequence[Accepted]) -> None:
    series = sum(query.series for query in queries)
    exported = series * len(config.queries[0].export)
    memory = round(BASE_MB + MB_A_SERIES * series, -1)
    count = "1 query gives" if len(queries) == 1 else f"{len(queries)} queries give"
    say(f"{count} {series:,} series.")
    say(f"Expect about {memory:,.0f} MB of memory, and {exported:,} more series in Prometheus.")


def _say_history(config: Config, client: Client) -> None:
    query = config.queries[0]
    summary, _ = history_held.describe(client, Tracker(query, config.detectors_of(query)))
    say(f"For {query.name}, Prometheus has {summary}.")


def _say_next_steps(request: Request, prometheus: Prometheus, target: str) -> None:
    folder = request.output.absolute()
    config = shlex.quote(str(request.output / "config.toml"))
    steps = (
        "",
        "Next:",
        f"  1. anomaly-exporter run --config {config}",
        f"  2. In prometheus.yml, add the job in {folder / 'scrape.yml'} to scrape_configs",
        f"     and {folder / 'rules.yml'} to rule_files. Then reload Prometheus.",
        f"  3. anomaly-exporter check --config {config} --online",
        f"  4. In Alertmanager's config, add the routing in {folder / 'alertmanager.yml'}.",
        f"  5. If you use Grafana, import {folder / 'dashboard.json'}.",
    )
    for line in steps:
        say(line)
    is_remote = urlsplit(prometheus.url).hostname not in LOOPBACK
    if is_remote and request.listen.host in LOOPBACK:
        say("")
        say(f"warning: a Prometheus on another machine or in a container cannot scrape {target};")
        say(f"run init again with --force --listen :{request.listen.port} to be reachable.")
