"""The running product: pollers, a server, and a config that may change under them."""

import logging
from pathlib import Path

from detectors.settings import SettingError
from exporter.checkpoint.keeper import Keeper
from exporter.clock import Clock
from exporter.config.loading import Loader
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
        self.fleet.published = self._routes.render
        self._server = Server(config.server, self._routes)
        self.url = self._server.url
        self._keeper = None
        if config.state.dir:
            self._keeper = Keeper(Path(config.state.dir), config.state.interval, self.fleet)
            self.fleet.find_checkpoint = self._keeper.find

    def __enter__(self) -> "Sidecar":
        log(logging.INFO, "listening", url=self.url, version=VERSION)
        self.fleet.apply(self._config)
        self._server.start()
        if self._keeper:
            self._keeper.start()
        return self

    def __exit__(self, *error: object) -> None:
        self.save_for_restart()
        self._server.stop()
        self.fleet.stop()

    def save_for_restart(self) -> None:
        """Write the last checkpoints, and give up the state directory."""
        if self._keeper:
            self._keeper.stop()

    def apply(self, config: Config) -> None:
        if config.server.listen != self._server.config.listen:
            log(logging.WARNING, "a new listen address needs a restart", url=self.url)
        if config.state.dir != self._config.state.dir:
            log(logging.WARNING, "a new state directory needs a restart")
        if self._keeper:
            self._keeper.interval = config.state.interval
        self._server.config = config.server
        self._routes.token_file = config.server.bearer_token_file
        self.fleet.apply(config)


class Reloader:
    """Follows a config file by its content, which also catches a ConfigMap's swapped symlink."""

    def __init__(self, sidecar: Sidecar, loader: Loader, content: bytes) -> None:
        self._sidecar, self._loader = sidecar, loader
        self._content = self._glimpsed = content

    def check(self, *, force: bool = False) -> None:
        """Reload if the file has changed. A broken one leaves the old config running."""
        fleet = self._sidecar.fleet
        try:
            content = self._loader.read()
            # A file caught half written could drop queries, so it must look the same twice.
            settled, self._glimpsed = content == self._glimpsed, content
            if not force and (not settled or (content == self._content and not fleet.config_error)):
                return
            self._sidecar.apply(self._loader.load(content))
        except SettingError as error:
            if force or str(error) != fleet.config_error:
                log(logging.ERROR, "reload failed; the old config keeps running", error=str(error))
            fleet.config_error = str(error)
        else:
            self._content, fleet.config_error = content, ""
            log(logging.INFO, "config reloaded", queries=len(fleet.pollers))
