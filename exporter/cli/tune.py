"""`tune`."""

import math
from datetime import UTC
from pathlib import Path

import click

from exporter.backtest.replay import plans
from exporter.cli import options


def _budget(given: str) -> float:
    try:
        if 0 <= (number := float(given)) < math.inf:
            return number
    except ValueError:
        pass
    raise ValueError(f"{given!r} is not a number of at least 0, such as 1 or 0.5")


@click.command()
@options.config
@options.prometheus_url
@click.option(
    "--since",
    metavar="WHEN",
    default="14d",
    show_default=True,
    help="A length, or a time such as 2025-01-31.",
)
@click.option("--until", metavar="TIME", help="Where the range ends.  [default: now]")
@click.option(
    "--alerts-per-week",
    metavar="N",
    default="1",
    show_default=True,
    callback=options.parsed(_budget),
    help="The budget of each query, over all its series.",
)
@click.option("--write", is_flag=True, help="Put the result in the config file.")
def tune(
    path: Path | None,
    prometheus_url: str | None,
    since: str,
    until: str | None,
    alerts_per_week: float,
    write: bool,
) -> None:
    """Fit each query's min_deviation and tolerance to a budget of alerts.

    It replays history, and shows the past alerts and the faults that would no longer alert.
    Outages, incidents that paged and those that the config declares all keep their alerts.
    """
    path = path or options.DEFAULT_CONFIG
    loader = options.loader(path, prometheus_url)
    prometheus, planned = plans.make(loader, (), (), offline=False)
    files = {name: part.path or path for part in loader.load().parts for name in part.query_names}
    start = options.since(since, UTC)
    end = options.moment("--until", until, UTC) if until else None
    from exporter.backtest.command import Range
    from exporter.tune.command import Command
    from exporter.tune.editing import WriteError

    command = Command(Range(prometheus, planned, start, end), alerts_per_week)
    try:
        raise click.exceptions.Exit(command.run(files, write=write))
    except WriteError as error:
        raise click.ClickException(str(error)) from None
