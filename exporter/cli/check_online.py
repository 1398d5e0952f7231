"""`check --online`: what each query will export, and whether Prometheus is ready to alert on it."""

import time
from contextlib import closing
from dataclasses import dataclass, field

from exporter.alerting import rule_documents
from exporter.config.schema import Config, Query
from exporter.console import complain, say
from exporter.events import checks
from exporter.init.history_held import describe
from exporter.live.status import DROPS, KEEPS_EMPTY
from exporter.scoring import counters
from exporter.scoring.tracker import Tracker
from exporter.source import loaded_rules, ranges, scraping
from exporter.source.client import Client
from exporter.source.errors import SourceError
from exporter.text import some_of, stamp

STEPS_TO_TRY = 5
MAX_NAMED = 5


@dataclass
class Findings:
    series: int = 0
    label_names: dict[str, set[str]] = field(default_factory=dict)
    """Of each query that ran."""
    labels: dict[str, list[dict[str, str]]] = field(default_factory=dict)
    """Of the series of each query that has events."""
    queries_by_trouble: dict[str, list[str]] = field(default_factory=dict)

    def note(self, trouble: str, query: Query) -> None:
        self.queries_by_trouble.setdefault(trouble, []).append(query.name)


def try_all(config: Config, *, require_scrape: bool) -> bool:
    """Whether every query ran and, if that is required, the exporter is scraped."""
    found = Findings()
    with closing(Client(config.prometheus)) as client:
        for query in config.queries:
            try:
                _try(client, config, query, found)
            except SourceError as error:
                complain(f"{query.name}: {error}")
                found.note("failed", query)
        ran = len(found.label_names)
        say("")
        say(f"Summary: {ran} of {len(config.queries)} queries ran, with {found.series} series.")
        for trouble, names in found.queries_by_trouble.items():
            say(f"  {len(names)} {trouble}: {some_of(names, MAX_NAMED)}")
        if not ran:
            return False
        for doubt in checks.online(client, config, found.labels, time.time()):
            say(f"warning: {doubt}")
        _check_rules(client)
        is_scraped = _check_scrapes(client, found)
    return ran == len(config.queries) and (is_scraped or not require_scrape)


def _try(client: Client, config: Config, query: Query, found: Findings) -> None:
    """Say what a query will export."""
    due = ranges.tick_at(time.time() - query.delay, query.step)
    batch = ranges.fetch(client, query, due - STEPS_TO_TRY + 1, due)
    tracker = Tracker(query, config.detectors_of(query))
    tracker.feed(batch, ranges.time_of(due, query.step))
    series = len(tracker.roster)
    history, wait = describe(client, tracker) if series else ("", 0.0)
    say(f"{query.name}: {series} series{history and f', {history}'}")
    for runner in tracker.runners:
        absent = () if runner.model.has_band else ("expected", "lower", "upper")
        families = [f"anomaly_{family}" for family in query.export if family not in absent]
        say(f"  {runner.name} exports {series * len(families)} series: {', '.join(families)}")
        if series and families:
            say(f"    such as {families[0]}{runner.label_text[0].decode().strip()}")
    if wait:
        found.note("too young to score yet", query)
    if not batch.keys:
        say("  warning: the query returns nothing at present")
        if last := ranges.find_last_sample(client, query, due, tracker.history):
            say(f"  warning: {KEEPS_EMPTY}; its last sample was at about {stamp(last)}")
        found.note("with no series at present", query)
    if counters.looks_like_counter(query.expr, batch):
        say(f"  warning: {counters.ADVICE}")
        found.note("on a raw counter", query)
    for reason, dropped in (+tracker.roster.dropped).items():
        say(f"  warning: {dropped} series dropped: {DROPS[reason]}")
        found.note(f"with series dropped for {reason}", query)
    found.series += series
    tracked = list(filter(None, tracker.roster.series))
    found.labels[query.name] = [each.labels for each in tracked if query.events]
    found.label_names[query.name] = {name for each in tracked for name in each.labels}


def _check_rules(client: Client) -> None:
    try:
        errors = loaded_rules.alerts(client)
    except SourceError as error:
        say(f"warning: cannot tell whether the alert rules are loaded: {error}")
        return
    shipped = rule_documents.alert_names()
    lacking = [name for name in shipped if name not in errors]
    failing = [name for name in shipped if errors.get(name)]
    if lacking == shipped:
        say(
            "warning: the alert rules are not loaded, so nothing will alert unless Grafana or "
            "another ruler has them; add the rules.yml that `anomaly-exporter init` writes"
        )
    elif lacking:
        names = some_of(lacking, MAX_NAMED)
        say(f"warning: the loaded rules lack {names}; they may be an older release's")
    for name in failing:
        say(f"warning: the rule {name} fails: {errors[name]}")
    if not lacking and not failing:
        say("Prometheus has loaded the alert rules.")


def _check_scrapes(client: Client, found: Findings) -> bool:
    try:
        problems = scraping.problems(client, found.label_names)
    except SourceError as error:
        problems = [f"cannot tell whether Prometheus scrapes the exporter: {error}"]
    for problem in problems:
        say(f"warning: {problem}")
    if not problems:
        say("Prometheus scrapes the exporter, with the labels that the rules need.")
    return not problems
