"""Flags that several commands share. Each can also be set as ANOMALY_EXPORTER_<FLAG>."""

from collections.abc import Callable
from contextlib import suppress
from datetime import datetime, tzinfo
from pathlib import Path
from typing import Any

import click

from detectors.durations import Duration
from exporter.config.loading import Loader
from exporter.config.values import URL_ADVICE, Address, is_http_url

DEFAULT_CONFIG = Path("config.toml")


def option(flag: str, *names: str, **settings: Any) -> Callable[[Any], Any]:
    variable = "ANOMALY_EXPORTER_" + flag.removeprefix("--").replace("-", "_").upper()
    return click.option(flag, *names, envvar=variable, **settings)


def parsed(parse: Callable[[str], object]) -> Callable[..., object]:
    """A callback that reads a flag with `parse`, whose ValueError names the mistake."""

    def callback(context: click.Context, parameter: click.Parameter, given: str | None) -> object:
        try:
            return None if given is None else parse(given)
        except ValueError as error:
            raise click.BadParameter(str(error)) from None

    return callback


def _url(given: str) -> str:
    if not is_http_url(given):
        raise ValueError(URL_ADVICE)
    return given


class _Expression(click.types.StringParamType):
    envvar_list_splitter = "\n"  # PromQL has spaces in it.


config = option(
    "--config", "path", type=Path, metavar="FILE", help="The config.  [default: config.toml]"
)
listen = option(
    "--listen",
    metavar="ADDR",
    callback=parsed(lambda given: str(Address.parse(given))),
    help="Where to serve.  [default: 127.0.0.1:9855]",
)
prometheus_url = option(
    "--prometheus-url",
    metavar="URL",
    callback=parsed(_url),
    help="The source.  [default: http://localhost:9090]",
)
query = option(
    "--query",
    "expressions",
    type=_Expression(),
    multiple=True,
    metavar="EXPR",
    help="PromQL to score, in place of the config's queries. May be repeated.",
)
log_level = option(
    "--log-level",
    type=click.Choice(["debug", "info", "warning", "error"], case_sensitive=False),
    default="info",
    show_default=True,
)
log_format = option(
    "--log-format", type=click.Choice(["logfmt", "json"]), default="logfmt", show_default=True
)


def loader(
    path: Path | None,
    prometheus_url: str | None,
    expressions: tuple[str, ...] = (),
    listen: str | None = None,
    state_dir: str | None = None,
    external_url: str | None = None,
) -> Loader:
    if path is None and not expressions:
        if not DEFAULT_CONFIG.exists():
            raise click.UsageError(f"there is no {DEFAULT_CONFIG} here; give --config or --query")
        path = DEFAULT_CONFIG
    return Loader(path, listen, prometheus_url, expressions, state_dir, external_url)


def since(given: str, zone: tzinfo) -> float:
    """A Duration before the end of a range, or else a time."""
    with suppress(ValueError):
        return Duration.parse(given)
    return moment("--since", given, zone, "a length such as 7d, nor ")


def moment(flag: str, given: str, zone: tzinfo, other: str = "") -> float:
    if given.isdecimal() and len(given) in (9, 10):
        return float(given)
    try:
        moment = datetime.fromisoformat(given)
        return moment.replace(tzinfo=moment.tzinfo or zone).timestamp()
    except ValueError:
        cause = f"{given!r} is not {other}a time such as 2025-01-31T12:00 or Unix seconds"
        raise click.UsageError(f"{flag}: {cause}") from None
