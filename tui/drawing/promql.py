"""Lays PromQL out so that what is selected on the screen can be pasted."""

import re

from rich.cells import cell_len, chop_cells

from exporter.text import printable
from tui.drawing.spans import Line

_STRING = r""""(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|`[^`]*`"""
_COMMENT = re.compile(rf"({_STRING})|#.*")
_WORD = re.compile(rf"\s+|(?:{_STRING}|\S)+")
_PIECE = re.compile(rf"(?:{_STRING}|[^,({{])+[,({{]?|.")
"""A part of a word, after which PromQL allows a line to end."""


def one_line(expr: str) -> str:
    return " ".join(word for word in _words(expr) if not word.isspace())


def wrap(expr: str, width: int) -> list[Line]:
    """Keeps the author's lines, and breaks long ones at a space, or else a comma or a bracket."""
    rows = [""]
    for word in _words(expr.strip()):
        if word.isspace() and "\n" in word:
            rows.append(word.rpartition("\n")[2].expandtabs(2))
            continue
        text = " " if word.isspace() else printable(word)
        for piece in [text] if cell_len(text) <= width else _PIECE.findall(text):
            if cell_len(rows[-1] + piece) <= width:
                rows[-1] += piece
            else:
                rows += chop_cells(piece.strip(), max(width, 2)) or [""]
    return [[(row.rstrip(), "")] for row in rows if row.strip()]


def _words(expr: str) -> list[str]:
    """The words and the spaces between. Comments are left out, since wrapping would end one."""
    return _WORD.findall(_COMMENT.sub(r"\1", expr))
