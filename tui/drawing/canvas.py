"""The widget that puts lines on the screen."""

from functools import lru_cache
from itertools import groupby
from operator import itemgetter

from rich.segment import Segment
from textual.geometry import Region
from textual.strip import Strip
from textual.widget import Widget

from exporter.text import printable
from tui.drawing.palette import resolve
from tui.drawing.spans import Line, Span, pad


class Canvas(Widget):
    """Repaints only the lines that changed, which matters over a slow link."""

    DEFAULT_CSS = "Canvas { width: 100%; height: 100%; }"
    ALLOW_SELECT = False

    def __init__(self) -> None:
        super().__init__()
        self.lines: list[Line] = []

    def show(self, lines: list[Line]) -> None:
        before, self.lines = self.lines, lines
        if len(before) != len(lines):
            self.refresh()
        elif changed := [y for y, line in enumerate(lines) if line != before[y]]:
            self.refresh(*(Region(0, y, self.size.width, 1) for y in changed))

    def render_lines(self, crop: Region) -> list[Strip]:
        """Skips Textual's pass for borders, padding and opacity, of which there are none."""
        dark, width = self.app.current_theme.dark, self.size.width
        lines = pad(self.lines, crop.bottom)[crop.y :]
        strips = [_strip(tuple(line), width, dark).crop(crop.x, crop.right) for line in lines]
        for each in self.get_line_filters():
            strips = [strip.apply_filter(each, self.styles.background) for strip in strips]
        return strips


@lru_cache(maxsize=512)
def _strip(line: tuple[Span, ...], width: int, dark: bool) -> Strip:
    segments = [
        Segment(printable("".join([text for text, _ in spans])), resolve(style, dark))
        for style, spans in groupby(line, itemgetter(1))
    ]
    return Strip(segments).adjust_cell_length(width, resolve("", dark))
