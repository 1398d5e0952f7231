"""`run` and `demo`."""

import logging
import os
import queue
import signal
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

import click

from exporter import logs
from exporter.cli import options
from exporter.config.loading import Loader
from exporter.config.schema import Config
from exporter.config.values import Shard

if TYPE_CHECKING:
    from exporter.sidecar import Sidecar

Handler = Callable[[int, object], None]

WATCH_EVERY = 1.0
GIL_TURN = 0.001
"""Seconds. A scrape needs many turns, and Python's default makes it wait 5 ms for each."""


@click.command()
@options.config
@options.listen
@options.prometheus_url
@options.query
@options.option(
    "--shard",
    metavar="I/N",
    callback=options.parsed(Shard.parse),
    help="Take share I, counted from 0, of work split N ways.",
)
@options.option(
    "--state-dir", metavar="DIR", help="Keep checkpoints here, so that a restart needs no replay."
)
@options.option("--external-url", metavar="URL", help="Where links in alerts lead.")
@options.log_level
@options.log_format
def run(
    path: Path | None,
    listen: str | None,
    prometheus_url: str | None,
    expressions: tuple[str, ...],
    shard: Shard | None,
    state_dir: str | None,
    external_url: str | None,
    log_level: str,
    log_format: str,
) -> None:
    """Poll Prometheus and serve scores.

    Flags beat ANOMALY_EXPORTER_* variables, which beat the file.
    """
    logs.configure(log_level, log_format)
    signals = queue.SimpleQueue[int]()

    def enqueue(number: int, frame: object) -> None:
        signals.put(number)

    _catch_signals(on_hangup=enqueue)
    loader = options.loader(path, prometheus_url, expressions, listen, state_dir, external_url)
    texts = loader.read_all()
    config = loader.load_usable(texts)
    from exporter.sidecar import Reloader

    with _open(config, shard) as sidecar:
        reloader = Reloader(sidecar, loader, texts, config)
        if config.state.dir:
            _catch_signals(on_hangup=enqueue, on_stop=enqueue)
        while True:
            try:
                number = signals.get(timeout=WATCH_EVERY)
            except queue.Empty:
                reloader.check()
                continue
            if number in (signal.SIGTERM, signal.SIGINT):
                break
            reloader.check(force=True)
        _catch_signals(on_hangup=enqueue)  # A second Ctrl-C does not wait for the disk.
        logs.log(logging.INFO, "stopping", signal=signal.Signals(number).name)
        sidecar.save_for_restart()
        _exit()


@click.command()
@click.option("--no-tui", is_flag=True, help="Log episodes instead of opening the terminal UI.")
@options.listen
@options.log_level
@options.log_format
def demo(no_tui: bool, listen: str | None, log_level: str, log_format: str) -> None:
    """Score synthetic metrics, with no Prometheus needed."""
    from exporter.demo.source import NOTICE, Source

    with_tui = not no_tui and sys.stdin.isatty() and sys.stdout.isatty()
    if not with_tui:
        logs.configure(log_level, log_format)
        _catch_signals(on_hangup=_stop)
    with Source() as source, _open(Loader(listen=listen).build(source.tables())) as sidecar:
        sidecar.fleet.source = f"demo: {NOTICE}"
        addresses = {"metrics": f"{sidecar.url}/metrics", "incidents": f"{sidecar.url}/incident"}
        logs.log(logging.INFO, f"scoring {NOTICE}", **addresses)
        if with_tui:
            import tui

            tui.run(sidecar.url)
            _exit()
        while True:
            time.sleep(WATCH_EVERY)


def _open(config: Config, shard: Shard | None = None) -> "Sidecar":
    from exporter.checkpoint.directory import InUseError
    from exporter.live import compiling
    from exporter.sidecar import Sidecar

    compiling.delegate(config)
    sys.setswitchinterval(GIL_TURN)
    try:
        return Sidecar(config, shard=shard)
    except InUseError as error:
        raise click.ClickException(str(error)) from None
    except OSError as error:
        cause = f"cannot listen on {config.server.listen}: {error.strerror}"
        raise click.ClickException(f"{cause}; choose another address with --listen") from None


def _catch_signals(on_hangup: Handler, on_stop: Handler | None = None) -> None:
    """Called first, because a container's first process ignores what it does not catch."""
    on_stop = on_stop or _stop
    for name, handler in (("SIGTERM", on_stop), ("SIGINT", on_stop), ("SIGHUP", on_hangup)):
        if number := getattr(signal, name, None):
            signal.signal(number, handler)


def _stop(number: int, frame: object) -> NoReturn:
    """Exits from inside the handler: the main thread may be seconds deep in an import."""
    logs.log(logging.INFO, "stopping", signal=signal.Signals(number).name)
    _exit()


def _exit() -> NoReturn:
    # No thread is waited for: one may be deep in a request.
    sys.stdout.flush()
    os._exit(0)
