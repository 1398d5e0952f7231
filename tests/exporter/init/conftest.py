import sys
import time
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from functools import cached_property, partial
from io import StringIO
from pathlib import Path
from unittest.mock import patch

import pytest

from exporter.cli import main
from exporter.config.loading import Loader
from tests.exporter.init.world import World
from tests.support.servers import prometheus


@pytest.fixture(scope="package")
def world():
    return World(int(time.time()) // 60 * 60)


@pytest.fixture(scope="package")
def server(world, tmp_path_factory):
    with prometheus(tmp_path_factory.mktemp("prometheus"), history=world.history) as server:
        yield server


@dataclass
class Done:
    code: int
    out: str
    err: str
    folder: Path

    @cached_property
    def config(self):
        assert self.code == 0, self.err
        return Loader(self.folder / "config.toml").load()

    @property
    def queries(self):
        return {query.name: query for query in self.config.queries}

    @property
    def skipped(self):
        lines = [line.partition(" skipped: ") for line in self.out.splitlines()]
        return {name.strip(): reason for name, found, reason in lines if found}


def run_init(folder, *arguments):
    """Runs the command in this process."""
    line = list(map(str, ["anomaly-exporter", "init", "--output", folder, *arguments]))
    with (
        patch.object(sys, "argv", line),
        redirect_stdout(StringIO()) as out,
        redirect_stderr(StringIO()) as err,
        pytest.raises(SystemExit) as stop,
    ):
        main()
    return Done(stop.value.code or 0, out.getvalue(), err.getvalue(), folder)


@pytest.fixture
def init(tmp_path):
    return partial(run_init, tmp_path / "out")
