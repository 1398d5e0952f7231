"""`check`."""

import time
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

import click

from exporter.cli import options
from exporter.config import including, promql
from exporter.config.schema import Config, Query
from exporter.logs import printable, stamp
from exporter.source.errors import SourceError

if TYPE_CHECKING:
    from exporter.source.client import Client

STEPS_TO_TRY = 5


@click.command()
@options.config
@options.prometheus_url
@options.query
@click.option(
    "--online", is_flag=True, help="Also run each query, and see that the exporter is scraped."
)
@click.option("--require-scrape", is_flag=True, help="As --online, and fail if it is not scraped.")
def check(
    path: Path | None,
    prometheus_url: str | None,
    expressions: tuple[str, ...],
    online: bool,
    require_scrape: bool,
) -> None:
    """Validate a config."""
    online = online or require_scrape
    loader = options.loader(path, prometheus_url, expressions)
    texts = loader.read_all()
    doubts = _syntax_doubts(loader.promql(texts))
    if not online:  # Otherwise the server is about to say what is wrong, in its own words.
        for doubt in doubts:
            click.echo(printable(f"warning: {doubt}"), err=True)
    config = loader.load(texts.main)
    for pattern in config.include:
        if not including.find(pattern, loader.path):
            click.echo(printable(f"warning: include: no file matches {pattern!r}"), err=True)
    count = len(config.queries)
    queries = f"{count} {'query' if count == 1 else 'queries'}"
    if unparsed := len(doubts):
        _say(f"{loader.path or 'flags'}: has {queries}, and the PromQL of {unparsed} is in doubt")
    else:
        _say(f"{loader.path or 'flags'}: valid, with {queries}")
    if online and not _try_all(config, require_scrape=require_scrape):
        raise click.exceptions.Exit(1)


def _syntax_doubts(expressions: list[tuple[str, str]]) -> list[str]:
    """A line for each that does not parse. That is no error, as a server may know more syntax."""
    causes = [(place, promql.why_unparsed(expr)) for place, expr in expressions]
    return [f"{place}: does not parse as PromQL: {cause}" for place, cause in causes if cause]


def _try_all(config: Config, *, require_scrape: bool) -> bool:
    """Whether every query ran and, if that is required, the exporter is scraped."""
    from exporter.source import scraping
    from exporter.source.client import Client

    label_names = {}
    with closing(Client(config.prometheus)) as client:
        for query in config.queries:
            try:
                label_names[query.name] = _try(client, config, query)
            except SourceError as error:
                click.echo(printable(f"{query.name}: {error}"), err=True)
        if not label_names:
            return False
        try:
            problems = scraping.problems(client, label_names)
        except SourceError as error:
            problems = [f"cannot tell whether Prometheus scrapes the exporter: {error}"]
    for problem in problems:
        _say(f"warning: {problem}")
    if not problems:
        _say("Prometheus scrapes the exporter, with the labels that the rules need.")
    return len(label_names) == len(config.queries) and not (require_scrape and problems)


def _try(client: "Client", config: Config, query: Query) -> set[str]:
    """Say what a query will export, and return the names of its series' labels."""
    from exporter.live import outlook
    from exporter.live.status import DROPS, KEEPS_EMPTY
    from exporter.scoring import counters
    from exporter.scoring.tracker import Tracker
    from exporter.source import ranges

    due = ranges.tick_at(time.time() - query.delay, query.step)
    batch = ranges.fetch(client, query, due - STEPS_TO_TRY + 1, due)
    tracker = Tracker(query, config.detectors_of(query))
    tracker.feed(batch, ranges.time_of(due, query.step))
    series = len(tracker.roster)
    history = f", {outlook.describe(client, tracker)}" if series else ""
    _say(f"{query.name}: {series} series{history}")
    for runner in tracker.runners:
        absent = () if runner.model.has_band else ("expected", "lower", "upper")
        families = [f"anomaly_{family}" for family in query.export if family not in absent]
        _say(f"  {runner.name} exports {series * len(families)} series: {', '.join(families)}")
        if series and families:
            _say(f"    such as {families[0]}{runner.label_text[0].decode().strip()}")
    if not batch.keys:
        _say("  warning: the query returns nothing at present")
        if last := ranges.find_last_sample(client, query, due, tracker.history):
            _say(f"  warning: {KEEPS_EMPTY}; its last sample was at about {stamp(last)}")
    if counters.looks_like_counter(query.expr, batch):
        _say(f"  warning: {counters.ADVICE}")
    for reason, dropped in (+tracker.roster.dropped).items():
        _say(f"  warning: {dropped} series dropped: {DROPS[reason]}")
    return {name for each in tracker.roster.series if each for name in each.labels}


def _say(line: str) -> None:
    click.echo(printable(line))
