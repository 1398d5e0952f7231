"""Keeps the network off the thread that answers keys."""

import threading
from contextlib import closing
from dataclasses import dataclass
from typing import Any

from textual.message import Message
from textual.message_pump import MessagePump

from tui.client import Failure, Question
from tui.installation import Installation


@dataclass
class Answered(Message, bubble=False):
    question: Question[Any]
    answer: Any
    """A value of the question's `answer_type`, or a Failure."""


class Fetcher:
    """Puts questions to the sidecar in turn, and posts each answer to whoever asked.

    Textual joins its own thread workers on exit, so quitting would wait for a hung request.
    This one is a daemon.
    """

    def __init__(self, installation: Installation) -> None:
        self.installation = installation
        self._queued: dict[tuple[MessagePump, type, int], Question[Any]] = {}
        self._changed = threading.Condition()
        self._working = False
        self._closed = False
        self._thread = threading.Thread(target=self._work, name="tui-fetcher", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify()

    def ask(self, asker: MessagePump, question: Question[Any], number: int = 0) -> None:
        """Replaces the asker's queued question of the same type and number, if there is one."""
        with self._changed:
            self._queued[asker, question.answer_type, number] = question
            self._changed.notify()

    @property
    def idle(self) -> bool:
        with self._changed:
            return not (self._queued or self._working)

    def _work(self) -> None:
        with closing(self.installation):
            while job := self._take():
                asker, question = job
                try:
                    answer = self.installation.get(question)
                except Failure as failure:
                    answer = failure
                except Exception as error:
                    # A dead thread would freeze the screen while it still looked live.
                    answer = Failure(f"Asking the sidecar failed: {type(error).__name__}")
                if not self._closed:
                    asker.post_message(Answered(question, answer))

    def _take(self) -> tuple[MessagePump, Question[Any]] | None:
        with self._changed:
            self._working = False
            self._changed.wait_for(lambda: self._queued or self._closed)
            if self._closed:
                return None
            self._working = True
            oldest = next(iter(self._queued))
            return oldest[0], self._queued.pop(oldest)
