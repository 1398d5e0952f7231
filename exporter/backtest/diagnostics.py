"""What the user is told besides the results."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from exporter.text import counted

MAX_QUOTED, MAX_LISTED = 40, 5


class InputError(Exception):
    """A file, or a part of one, that cannot be read. The message names the cause."""


@dataclass(frozen=True)
class Notes:
    """Where messages go. An error costs one file, query or series, and the rest go on."""

    warn: Callable[[str], None]
    refuse: Callable[[str], None]
    """For input that the user has to mend."""
    fail: Callable[[str], None]
    """For what went wrong at run time."""

    def at(self, place: str) -> "Notes":
        def placed(say: Callable[[str], None]) -> Callable[[str], None]:
            return lambda message: say(f"{place}: {message}")

        return Notes(placed(self.warn), placed(self.refuse), placed(self.fail))

    def about_lines(self, lines: Sequence[int], cause: str) -> None:
        """One warning for all the lines with one kind of fault. `cause` describes the first."""
        more = f" (likewise {counted(len(lines) - 1, 'line')}: {listed(lines[1:])})"
        self.warn(f"line {lines[0]}: {cause}{more if len(lines) > 1 else ''}")


def quoted(cell: str) -> str:
    cell = cell.strip()
    return repr(cell[:MAX_QUOTED] + "..." * (len(cell) > MAX_QUOTED))


def listed(items: Sequence[object]) -> str:
    return ", ".join(map(str, items[:MAX_LISTED])) + ", ..." * (len(items) > MAX_LISTED)
