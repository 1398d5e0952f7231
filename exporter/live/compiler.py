"""A child process that fills numba's cache, and whose end frees the compiler's memory."""

import gc
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from typing import Any

Request = tuple[str, str, bytes]
"""A kernel's module and name, and its pickled argument types."""


class Compiler:
    """For one thread at a time."""

    def __init__(self) -> None:
        self._child = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,  # What fails there is tried again here, and reported.
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
            start_new_session=True,  # Ctrl-C is for the parent, which it does not outlive.
        )

    def compile(self, function: Callable[..., Any], signature: object) -> bool:
        """Returns False if the child has died, and is of no more use."""
        requests, replies = self._child.stdin, self._child.stdout
        assert requests and replies
        request: Request = function.__module__, function.__name__, pickle.dumps(signature)
        with suppress(OSError):
            pickle.dump(request, requests)
            requests.flush()
        return bool(replies.read(1))

    def close(self) -> None:
        self._child.communicate()


def _serve() -> None:
    requests = queue.SimpleQueue[Request]()

    def listen() -> None:
        try:
            while True:
                requests.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)  # The parent has closed the pipe, or has ended.

    threading.Thread(target=listen, daemon=True).start()
    gc.set_threshold(100_000)  # numba makes millions of objects, and keeps most of them.
    while True:
        module, name, signature = requests.get()
        getattr(import_module(module), name).compile(pickle.loads(signature))
        os.write(sys.stdout.fileno(), b".")


if __name__ == "__main__":
    try:
        _serve()
    finally:
        os._exit(1)  # A clean exit would wait for the thread that reads.
