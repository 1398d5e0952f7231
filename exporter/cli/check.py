"""`check`."""

import time
from pathlib import Path

import click

from exporter.cli import options
from exporter.config import including, promql
from exporter.console import complain, say


@click.command()
@options.config
@options.prometheus_url
@options.query
@click.option(
    "--online", is_flag=True, help="Also run each query, and look for the scrapes and the rules."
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
            complain(f"warning: {doubt}")
    config = loader.load(texts.main)
    for pattern in config.include:
        if not including.find(pattern, loader.path):
            complain(f"warning: include: no file matches {pattern!r}")
    if config.events:
        from exporter.events import checks

        for doubt in checks.offline(config, time.time()):
            complain(f"warning: {doubt}")
    count = len(config.queries)
    queries = f"{count} {'query' if count == 1 else 'queries'}"
    if unparsed := len(doubts):
        say(f"{loader.path or 'flags'}: has {queries}, and the PromQL of {unparsed} is in doubt")
    else:
        say(f"{loader.path or 'flags'}: valid, with {queries}")
    if online:
        from exporter.cli.check_online import try_all

        if not try_all(config, require_scrape=require_scrape):
            raise click.exceptions.Exit(1)


def _syntax_doubts(expressions: list[tuple[str, str]]) -> list[str]:
    """A line for each that does not parse. That is no error, as a server may know more syntax."""
    causes = [(place, promql.why_unparsed(expr)) for place, expr in expressions]
    return [f"{place}: does not parse as PromQL: {cause}" for place, cause in causes if cause]
