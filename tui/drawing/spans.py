"""Lines of styled text. Text and style never share a string, so nothing is read as markup."""

import re
from functools import lru_cache

from rich.cells import cell_len, chop_cells, set_cell_size

from exporter.text import printable

Span = tuple[str, str]
"""Text, and the names of its styles in the palette, separated by spaces."""
Line = list[Span]
_LAST_NUMBER = re.compile(r"(?<![^\s(])[-+~]?\d\S*$")


def length(line: Line) -> int:
    return sum([_cells(text) for text, _ in line])


@lru_cache(maxsize=4096)
def _cells(text: str) -> int:
    return cell_len(printable(text))


def clip(line: Line, width: int) -> Line:
    """At most `width` cells, with an ellipsis if anything was cut. No number is left half there."""
    if length(line) <= width:
        return line
    kept, room = [], width - 1
    for text, style in line:
        if room < 0:
            break
        text = printable(text)
        size = cell_len(text)
        kept.append((text if size <= room else _cut(text, room), style))
        room -= size
    return kept


def _cut(text: str, width: int) -> str:
    """In `width` cells and one for the ellipsis."""
    head = set_cell_size(text, width)
    if text[len(head) : len(head) + 1] != " ":
        head = _LAST_NUMBER.sub("", head)
    return set_cell_size(f"{head}…", width + 1)


def fit(line: Line, width: int, *, right: bool = False) -> Line:
    """Exactly `width` cells."""
    spare = width - length(line)
    if spare <= 0:
        return clip(line, width)
    return [(" " * spare, ""), *line] if right else [*line, (" " * spare, "")]


def shorten(text: str, width: int) -> str:
    """Cuts out the middle, since pods and hosts tend to differ at the end."""
    text = printable(text)
    if cell_len(text) <= width:
        return text
    head, tail = max(width - 1, 0) // 2, width // 2
    return f"{set_cell_size(text, head)}…{set_cell_size(text[::-1], tail)[::-1]}"


def spread(left: Line, right: Line, width: int) -> Line:
    """One part at each end of the line. The left one gives way."""
    return [*fit(left, width - length(right) - 1), (" ", ""), *right]


def join(parts: list[Line], gap: str = "  ") -> Line:
    """The parts that are not empty, with a gap between each two."""
    return [span for part in parts if part for span in ((gap, "muted"), *part)][1:]


def restyle(line: Line, style: str) -> Line:
    """Lays `style` under the line's own styles."""
    return [(text, f"{style} {own}") for text, own in line]


def wrap(text: str, width: int, style: str = "") -> list[Line]:
    """Breaks at spaces, and inside words that are longer than a line."""
    rows = [""]
    for word in printable(text).split(" "):
        longer = f"{rows[-1]} {word}" if rows[-1] else word
        if cell_len(longer) <= width:
            rows[-1] = longer
        elif cell_len(word) <= width:
            rows.append(word)
        else:
            rows[-1:] = chop_cells(longer, max(width, 2))
    return [[(row, style)] for row in rows]


def field(name: str, text: str, width: int, *, most: int, style: str = "") -> list[Line]:
    """A name, and beside it a text wrapped to `most` lines at most."""
    room = width - len(name)
    rows = wrap(text, room, style)
    if len(rows) > most:
        rows[most - 1 :] = [clip(join(rows[most - 1 :], " "), room)]
    return [[(" " * len(name) if i else name, "muted"), *row] for i, row in enumerate(rows)]


def rule(title: Line, width: int) -> Line:
    title = [("── ", "faint"), *clip(title, width - 5), (" ", "")] if title else []
    return [*title, ("─" * (width - length(title)), "faint")]


def pad(lines: list[Line], height: int) -> list[Line]:
    """Exactly `height` lines."""
    return lines[: max(height, 0)] + [[] for _ in range(height - len(lines))]


def notice(title: str, advice: str, width: int, height: int) -> list[Line]:
    """Says, in the middle of an empty space, why it is empty."""
    room = min(width - 4, 72)
    rows = [*wrap(title, room, "bold"), *wrap(advice, room, "muted")]
    centred = [[(" " * ((width - length(row)) // 2), ""), *row] for row in rows]
    return pad(pad([], (height - len(rows)) // 2) + centred, height)
