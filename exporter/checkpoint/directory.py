"""The state directory: one process's, with a file for each query that is only ever whole."""

import hashlib
import os
import re
import tempfile
import threading
import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from detectors.durations import DAY

SUFFIX, UNFINISHED, LOCK = ".checkpoint", ".checkpoint-unfinished", "anomaly-exporter.lock"
UNUSED_FOR = DAY
"""How long the checkpoint of a removed query is kept, in case the removal was a mistake."""


class InUseError(Exception):
    """Another process has the directory."""


class Directory:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._lock: int | None = None
        self._claiming = threading.Lock()

    def claim(self) -> None:
        """Make and lock it, and clear what a killed process left. Raises InUseError or OSError."""
        import fcntl  # Windows lacks it, and can run without a state directory.

        if self._lock is not None and (self.path / LOCK).exists():
            return
        self.release()
        self.path.mkdir(parents=True, exist_ok=True)
        lock = os.open(self.path / LOCK, os.O_RDWR | os.O_CREAT, 0o660)
        try:
            # The kernel drops this lock when the process ends, however it ends.
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(lock)
            raise InUseError(
                f"another anomaly-exporter is using the state directory {self.path}; "
                "give each process its own with --state-dir"
            ) from None
        except OSError:
            pass  # A file system without locks. Files are still replaced whole.
        self._lock = lock
        for leftover in self.path.glob(f"*{UNFINISHED}"):
            leftover.unlink()

    def release(self) -> None:
        if self._lock is not None:
            os.close(self._lock)
            self._lock = None

    def file_of(self, query: str) -> Path:
        """A name can hold anything, so the hash tells queries apart and the rest is for people."""
        readable = re.sub(r"[^A-Za-z0-9_]", "_", query)[:60]
        digest = hashlib.blake2b(query.encode(), digest_size=6).hexdigest()
        return self.path / f"{readable}-{digest}{SUFFIX}"

    @contextmanager
    def replacing(self, query: str) -> Iterator[BinaryIO]:
        """A new file, which takes the place of the query's checkpoint once it is all on disk."""
        with self._claiming:
            self.claim()
        descriptor, name = tempfile.mkstemp(UNFINISHED, dir=self.path)
        unfinished = Path(name)
        try:
            with os.fdopen(descriptor, "wb") as file:
                yield file
                file.flush()
                os.fsync(descriptor)
                if hasattr(os, "posix_fadvise"):  # A container is charged for cached pages.
                    os.posix_fadvise(descriptor, 0, 0, os.POSIX_FADV_DONTNEED)
            unfinished.replace(self.file_of(query))
        finally:
            with suppress(OSError):
                unfinished.unlink()

    def remove_unused(self, queries: Collection[str]) -> None:
        """Delete old checkpoints of all but these queries."""
        with suppress(OSError, UnicodeError):
            found = set(self.path.glob(f"*-{'[0-9a-f]' * 12}{SUFFIX}"))
            for path in found - set(map(self.file_of, queries)):
                if time.time() - path.stat().st_mtime > UNUSED_FOR:
                    path.unlink()
