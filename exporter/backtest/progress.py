"""Shows how far long work has come: a bar on a terminal, and elsewhere a line now and then."""

import time

from rich import progress
from rich.console import Console
from rich.table import Column

from exporter.text import printable

LINE_EVERY = 15.0


class Progress:
    """Shown inside a `with` block, and wiped at its end."""

    def __init__(self, console: Console, *, hidden: bool = False) -> None:
        name = Column(no_wrap=True, overflow="ellipsis", max_width=console.width // 2)
        self._bar = progress.Progress(
            progress.SpinnerColumn(),
            progress.TextColumn("{task.description}", markup=False, table_column=name),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeRemainingColumn(),
            console=console,
            transient=True,
            redirect_stdout=False,
            disable=hidden or not console.is_interactive,
        )
        self._task = self._bar.add_task("", total=None)
        self._said = time.monotonic()

    def __enter__(self) -> "Progress":
        self._bar.start()
        return self

    def __exit__(self, *error: object) -> None:
        if not self._bar.disable:
            self._bar.stop()

    def begin(self, total: int | None) -> None:
        """Start a new stage, whose size may be unknown."""
        self._bar.remove_task(self._task)
        self._task = self._bar.add_task("", total=total)

    def describe(self, text: str) -> None:
        self._bar.update(self._task, description=printable(text))

    def advance(self, amount: int) -> None:
        self._bar.advance(self._task, amount)
        if not self._bar.console.is_interactive and time.monotonic() - self._said > LINE_EVERY:
            self._said = time.monotonic()
            (task,) = self._bar.tasks
            self._bar.console.out(f"{task.percentage:3.0f}% {task.description}", highlight=False)
