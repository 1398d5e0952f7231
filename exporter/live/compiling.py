"""Has a first start's compiling done in child processes, and says how it is going."""

import logging
import os
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from detectors import kernels
from detectors.durations import Duration
from detectors.parameters import Parameters
from exporter.config.schema import Config, Query
from exporter.live.compiler import Compiler
from exporter.logs import log
from exporter.scoring.tracker import Tracker
from exporter.source.reply import Batch

NOTICE = "compiling the detectors, which takes under a minute and is kept for the next start"
MAX_CHILDREN = 2
"""Each takes some 400 MB while it lasts."""
LINGER = 2.0
"""Seconds for which the children wait for more work, and still count as busy."""
PROGRESS_EVERY = 5.0


class Compilers:
    """Starts children as there is work for them, and ends them once there is none."""

    def __init__(self, on_first_work: Callable[[], None]) -> None:
        self.is_busy = False
        self._on_first_work: Callable[[], None] | None = on_first_work
        self._changed = threading.Condition()
        self._turns = threading.Semaphore(min(MAX_CHILDREN, os.cpu_count() or 1))
        self._idle: list[Compiler] = []
        self._asked = self._done = 0

    def compile(self, function: Callable[..., Any], signature: object) -> None:
        with self._changed:
            self._asked += 1
            self._changed.notify()
            if not self.is_busy:
                self.is_busy = True
                threading.Thread(target=self._watch, name="compiling", daemon=True).start()
        try:
            with self._turns, suppress(OSError):  # With no child, the caller does the compiling.
                with self._changed:
                    compiler = self._idle.pop() if self._idle else Compiler()
                if compiler.compile(function, signature):
                    self._idle.append(compiler)
                else:
                    compiler.close()
        finally:
            with self._changed:
                self._done += 1
                self._changed.notify()

    def _watch(self) -> None:
        began = time.monotonic()
        if start := self._on_first_work:
            self._on_first_work = None
            log(logging.INFO, NOTICE)
            start()
        with self._changed:
            while self._changed.wait_for(lambda: self._done < self._asked, LINGER):
                if not self._changed.wait_for(lambda: self._done == self._asked, PROGRESS_EVERY):
                    done, elapsed = f"{self._done}/{self._asked}", round(time.monotonic() - began)
                    log(logging.INFO, "compiling", done=done, elapsed=Duration(elapsed))
            while self._idle:
                self._idle.pop().close()
            self.is_busy = False


_compilers: Compilers | None = None


def delegate(config: Config) -> None:
    """From now on, this process compiles nothing that a child can."""
    global _compilers
    _compilers = Compilers(lambda: _precompile(config))
    kernels.delegate_to(_compilers.compile)


def is_busy() -> bool:
    return _compilers is not None and _compilers.is_busy


def _precompile(config: Config) -> None:
    """Ask for all the loops at once, on threads. A query would meet them only one by one."""

    def feed(query: Query, detectors: dict[str, Parameters]) -> None:
        one = np.ones(1)
        with suppress(Exception):  # The query itself will meet that, and report it.
            Tracker(query, detectors).feed(Batch([b"{}"], np.arange(2), one, one), 1.0)

    by_method = {
        each.method: (query, {name: each})
        for query in config.queries
        for name, each in config.detectors_of(query).items()
    }
    by_limit = {bool(query.limit): (query, dict[str, Parameters]()) for query in config.queries}
    for parts in (*by_method.values(), *by_limit.values()):
        threading.Thread(target=feed, args=parts, name="precompile", daemon=True).start()
