"""`backtest`."""

import os
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import UTC, datetime, tzinfo
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TextIO
from zoneinfo import ZoneInfo

import click
from click.core import ParameterSource

from exporter.backtest.inputs.files.hints import SPREADSHEET, STREAM, TIME_UNITS, Hints
from exporter.backtest.replay import plans
from exporter.cli import options

PLOT_SUFFIXES = (".png", ".svg", ".pdf")
_MARKS = {"point": ".", ".": ".", "comma": ",", ",": ","}


def _zone(name: str) -> tzinfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f'{name!r} is not an IANA zone such as "Europe/Berlin"') from None


def _encoding(name: str) -> str:
    try:
        "a".encode(name)
    except LookupError:
        raise ValueError(f"{name!r} is not an encoding such as utf-8 or cp1252") from None
    return name


def _delimiter(given: str) -> str:
    delimiter = "\t" if given in ("tab", r"\t") else given
    if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n':
        raise ValueError('expected one character such as ";", or "tab"')
    return delimiter


def _decimal(given: str) -> str:
    if given not in _MARKS:
        raise ValueError("expected point or comma")
    return _MARKS[given]


def _time_format(given: str) -> str:
    if given in (*TIME_UNITS, SPREADSHEET):
        return given
    with suppress(Exception):  # A repeated directive raises the regex module's own error.
        if datetime.strptime(datetime.now(UTC).strftime(given), given).year > 1900:
            return given
    units = ", ".join((*TIME_UNITS, SPREADSHEET))
    raise ValueError(f"expected {units}, or a pattern with a year such as '%d.%m.%Y %H:%M'")


def _plot(given: str) -> Path:
    if Path(given).suffix.lower() not in PLOT_SUFFIXES:
        raise ValueError(f"the name must end in one of {', '.join(PLOT_SUFFIXES)}")
    if not find_spec("matplotlib"):
        raise ValueError('this needs matplotlib: pip install ".[plot]"')
    return Path(given)


def _flag(
    name: str, metavar: str, parse: Callable[[str], object], help: str, **settings: Any
) -> Callable[[Any], Any]:
    return click.option(
        name, metavar=metavar, callback=options.parsed(parse), help=help, **settings
    )


def _repeated(flag: str, name: str, metavar: str, help: str) -> Callable[[Any], Any]:
    return click.option(flag, name, metavar=metavar, multiple=True, help=f"{help} May be repeated.")


@click.command()
@click.argument("files", nargs=-1, type=Path, metavar="[FILE]...")
@options.query
@options.config
@options.prometheus_url
@click.option("--since", metavar="WHEN", help="A length such as 7d, or a time such as 2025-01-31.")
@click.option("--until", metavar="TIME", help="Where the range ends.  [default: now]")
@_repeated("--detector", "names", "NAME", "A detector to run, in place of the configured ones.")
@_repeated("--set", "assignments", "KEY=VALUE", "A query key, PARAMETER or DETECTOR.PARAMETER.")
@click.option("--offline", is_flag=True, help="Run the papers' batch forms, which see it all.")
@click.option("--output", type=Path, metavar="FILE", help="Write the verdicts as CSV; - is stdout.")
@click.option("--alerts", type=Path, metavar="FILE", help="Write the alerts as CSV; - is stdout.")
@click.option("--report", type=Path, metavar="FILE", help="Write the incidents as one HTML file.")
@_flag("--plot", "FILE", _plot, "Draw a PNG, SVG or PDF.")
@click.option(
    "--top",
    type=click.IntRange(0),
    default=20,
    metavar="N",
    show_default=True,
    help="Rows in each list.",
)
@_flag("--timezone", "ZONE", _zone, "Of times that name none.  [default: UTC]", default="UTC")
@click.option("--day-first/--month-first", default=None, help="How to read 01/02/2025.")
@_flag("--time-format", "FORMAT", _time_format, "s, ms, us, ns, spreadsheet or a strptime pattern.")
@_flag("--decimal", "point|comma", _decimal, "The decimal mark.")
@_flag("--delimiter", "CHARACTER", _delimiter, 'What separates cells, such as ";" or "tab".')
@_flag("--encoding", "NAME", _encoding, "Such as cp1252.")
@click.option("--time-column", metavar="COLUMN", help="By name, or by number from 1.")
@_repeated("--column", "columns", "COLUMN", "A column to score.")
@_repeated("--series-column", "series_columns", "COLUMN", "A column that names each row's series.")
def backtest(
    files: tuple[Path, ...],
    expressions: tuple[str, ...],
    path: Path | None,
    prometheus_url: str | None,
    since: str | None,
    until: str | None,
    names: tuple[str, ...],
    assignments: tuple[str, ...],
    offline: bool,
    output: Path | None,
    alerts: Path | None,
    report: Path | None,
    plot: Path | None,
    top: int,
    **about_files: Any,
) -> None:
    """Replay history, and summarise the incidents and alerts that it would have raised.

    A FILE is an export as CSV or JSON, gzipped or not; - is stdin. Without one, the
    range comes from Prometheus. The flags from --day-first on settle what a file leaves open.

    \b
      anomaly-exporter backtest export.csv --detector mdws --detector shesd --plot out.png
      anomaly-exporter backtest --query 'rate(errors_total[5m])' --since 7d --set direction=up
    """
    hints = Hints(**about_files)
    _check_source(files, since, until)
    # A file is a query that nobody runs, and so takes the config's [defaults].
    loader = options.loader(path, prometheus_url, ("file",) if files else expressions)
    prometheus, planned = plans.make(loader, names, assignments, offline=offline)
    inputs = [*files, *filter(None, [loader.path])]
    targets = _check_targets(inputs, output=output, alerts=alerts, report=report, plot=plot)
    start = options.since(since, hints.timezone) if since else 0.0
    end = options.moment("--until", until, hints.timezone) if until else None
    from exporter.backtest.command import Command, Files, Range, Targets

    paths = list(dict.fromkeys(files))
    source = Files(paths, hints, planned) if files else Range(prometheus, planned, start, end)
    try:
        raise click.exceptions.Exit(Command(hints, top, Targets(**targets)).run(source))
    except BrokenPipeError:
        raise  # As after `| head`, which click ends quietly.
    except OSError as error:
        raise click.ClickException(f"cannot write the results: {error.strerror}") from None


def _check_source(files: Sequence[Path], since: str | None, until: str | None) -> None:
    queried = click.get_current_context().get_parameter_source("expressions")
    if files and (since or until or queried == ParameterSource.COMMANDLINE):
        raise click.UsageError("--query, --since and --until are for Prometheus, not for files")
    if not files and not since:
        raise click.UsageError("give a FILE, or --since with --query or --config")


def _check_targets(inputs: Sequence[Path], **given: Path | None) -> dict[str, Path]:
    """The files to write, by their flags' names."""
    targets: dict[str, Path] = {}
    for flag, target in given.items():
        if not target:
            continue
        if target != STREAM and any(_is_same(target, path, sys.stdin) for path in inputs):
            raise click.UsageError(f"--{flag}: {target} is also an input; choose another name")
        if flag != "plot" and _is_same(target, STREAM, sys.stdout):
            target = STREAM  # Such as /dev/stdout, which may stand for a log that is appended to.
        for other, path in targets.items():
            if os.path.realpath(path) == os.path.realpath(target):
                raise click.UsageError(f"--{other} and --{flag} name the same file")
        targets[flag] = target
    return targets


def _is_same(target: Path, path: Path, stream: TextIO) -> bool:
    with suppress(OSError, ValueError):
        source = os.fstat(stream.fileno()) if path == STREAM else path.stat()
        return target.is_file() and os.path.samestat(source, target.stat())
    return False
