"""Lines that a command prints. Text from a file or a server cannot steer the terminal."""

import click

from exporter.text import printable


def say(line: str) -> None:
    click.echo(printable(line))


def complain(line: str) -> None:
    """Print a warning or an error, on stderr."""
    click.echo(printable(line), err=True)
