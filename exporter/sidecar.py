"""The running product: queries, a server, and a config that may change under them."""

import logging
from pathlib import Path

from detectors.settings import SettingError
from exporter.checkpoint.checkpointer import Checkpointer
from exporter.clock import Clock
from exporter.config.loading import Loader, Texts
from exporter.config.schema import Config
from exporter.config.values import Shard
from exporter.live.fleet import Fleet
from exporter.logs import log
from exporter.serving.routes import Routes
from exporter.serving.server import Server
from exporter.serving.telemetry import VERSION


class Sidecar:
    """Runs, on threads of its own, inside a `with` block.

    Raises OSError if it cannot listen, and InUseError if another process has its state directory.
    """

    def __init__(
        self, config: Config, *, shard: Shard | None = None, clock: Clock | None = None
    ) -> None:
        self._config = config
        self.fleet = Fleet(clock or Clock(), shard or Shard())
        self._routes = Routes(self.fleet, config.server.bearer_token_file)
        self._routes.page_url = config.server.incident_url
        self.fleet.published = self._routes.render
        self._server = Server(config.server, self._routes)
        self.url = self._server.url
        self._checkpointer = None
        if config.state.dir:
            self._checkpointer = Checkpointer(
                Path(config.state.dir), config.state.interval, self.fleet
            )
            self.fleet.find_checkpoint = self._checkpointer.find

    def __enter__(self) -> "Sidecar":
        log(logging.INFO, "listening", url=self.url, version=VERSION)
        self.fleet.apply(self._config)
        self.fleet.scheduler.start()
        self._server.start()
        if self._checkpointer:
            self._checkpointer.start()
        return self

    def __exit__(self, *error: object) -> None:
        self.save_for_restart()
        self._server.stop()

    def save_for_restart(self) -> None:
        """Stop polling, write the last checkpoints, and give up the state directory."""
        self.fleet.scheduler.stop()
        if self._checkpointer:
            self._checkpointer.stop()

    def apply(self, config: Config) -> None:
        if config.server.listen != self._server.config.listen:
            log(logging.WARNING, "a new listen address needs a restart", url=self.url)
        if config.state.dir != self._config.state.dir:
            log(logging.WARNING, "a new state directory needs a restart")
        if self._checkpointer:
            self._checkpointer.interval = config.state.interval
        self._server.config = config.server
        self._routes.page_url = config.server.incident_url
        self._routes.token_file = config.server.bearer_token_file
        self.fleet.apply(config)


class Reloader:
    """Follows the config's files by their content, which catches a ConfigMap's swapped symlink."""

    def __init__(self, sidecar: Sidecar, loader: Loader, texts: Texts, config: Config) -> None:
        """`config` is what the sidecar runs, and was loaded from `texts`."""
        self._sidecar, self._loader = sidecar, loader
        self._texts = self._glimpsed = texts
        self._config = config
        self._report_included(force=True)

    def check(self, *, force: bool = False) -> None:
        """Reload if a file has changed. A broken main file leaves the old config running."""
        fleet = self._sidecar.fleet
        try:
            texts = self._loader.read_all()
            # A file caught half written could drop queries, so it must look the same twice.
            settled, self._glimpsed = texts == self._glimpsed, texts
            changed = texts != self._texts or self._has_outdated_calendar()
            due = force or (settled and (changed or bool(fleet.config_error)))
            # What a broken file lacks may lie outside it, so it is tried again though unchanged.
            if not due and not (settled and any(fleet.include_errors.values())):
                return
            config = self._loader.load_usable(texts, self._config)
        except SettingError as error:
            if force or str(error) != fleet.config_error:
                log(logging.ERROR, "reload failed; the old config keeps running", error=str(error))
            fleet.config_error = str(error)
            return
        if due or config != self._config:
            self._sidecar.apply(config)
            self._texts, self._config, fleet.config_error = texts, config, ""
            log(logging.INFO, "config reloaded", queries=len(fleet.queries))
            self._report_included(force=force)

    def _has_outdated_calendar(self) -> bool:
        events = (e for part in self._config.parts if not part.mistakes for e in part.events)
        return any(event.schedule.is_outdated() for event in events if event.schedule)

    def _report_included(self, *, force: bool) -> None:
        fleet = self._sidecar.fleet
        errors = {part.name: next(iter(part.mistakes), "") for part in self._config.included}
        for part in self._config.included:
            error = errors[part.name]
            if error and (force or error != fleet.include_errors.get(part.name)):
                kept = len(part.queries)
                log(logging.ERROR, "an included file is rejected", error=error, queries_kept=kept)
        fleet.include_errors = errors
