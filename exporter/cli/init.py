"""`init`."""

from pathlib import Path

import click

from detectors.durations import Duration
from exporter.api import DEFAULT_ADDRESS
from exporter.cli import options
from exporter.config.loading import Loader
from exporter.config.values import Address


def _step(given: str) -> Duration:
    step = Duration.parse(given)
    if not 1 <= step <= 3600:
        raise ValueError("must be from 1s to 1h")
    return step


@click.command()
@options.prometheus_url
@options.option(
    "--config",
    "path",
    type=Path,
    metavar="FILE",
    help="A config that lends its [prometheus] table.",
)
@click.option(
    "--dashboard",
    "dashboards",
    type=Path,
    multiple=True,
    metavar="FILE",
    help="Take the queries from a Grafana dashboard's JSON, not the presets. May be repeated.",
)
@click.option("--output", type=Path, required=True, metavar="DIR", help="Where to write.")
@options.listen
@click.option(
    "--step",
    default="1m",
    show_default=True,
    metavar="DURATION",
    callback=options.parsed(_step),
    help="How often each series is scored.",
)
@click.option(
    "--by",
    multiple=True,
    metavar="LABEL",
    help="Keep this label's values apart in the presets' queries. May be repeated.",
)
@click.option("--force", is_flag=True, help="Overwrite the files if they exist.")
def init(
    prometheus_url: str | None,
    path: Path | None,
    dashboards: tuple[Path, ...],
    output: Path,
    listen: str | None,
    step: Duration,
    by: tuple[str, ...],
    force: bool,
) -> None:
    """Write a config for what a Prometheus holds.

    Beside it go the scrape job, the alert rules, Alertmanager's routing and the Grafana dashboard.
    """
    from exporter.init import command

    lender = Loader(path, prometheus_url=prometheus_url)
    address = Address.parse(listen or DEFAULT_ADDRESS)
    command.init(command.Request(lender, dashboards, output, address, step, force, by))
