"""The command line. Each command imports what is heavy only once it runs."""

import sys

import click

from detectors.settings import SettingError
from exporter.cli.backtest import backtest
from exporter.cli.check import check
from exporter.cli.detectors import detectors
from exporter.cli.event import event
from exporter.cli.init import init
from exporter.cli.run import demo, run
from exporter.cli.tui import tui
from exporter.cli.tune import tune
from exporter.source.errors import SourceError
from exporter.text import printable


@click.group(
    commands=[init, run, demo, tui, check, backtest, tune, event, detectors],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(package_name="anomaly-exporter")
def cli() -> None:
    """Score every series of a PromQL query for anomalies, and export the scores to Prometheus."""


def main() -> None:
    """Exits 0 on success, 1 on a failure at run time, and 2 on bad usage or config."""
    try:
        sys.exit(cli(prog_name="anomaly-exporter", standalone_mode=False))
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        sys.exit(2)
    except click.ClickException as error:
        _fail(error.exit_code, error.format_message())
    except SettingError as error:
        _fail(2, *error.mistakes)
    except SourceError as error:
        _fail(1, str(error))
    except click.Abort:
        sys.exit(130)


def _fail(code: int, *messages: str) -> None:
    for message in messages:
        click.echo(f"error: {printable(message)}", err=True)
    sys.exit(code)
