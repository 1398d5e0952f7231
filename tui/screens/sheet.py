"""A screen of text that scrolls: the help, or what another screen had to cut short."""

from typing import ClassVar, NamedTuple

from textual.binding import BindingType

from tui.drawing import promql
from tui.drawing.spans import Line, fit, length, rule, wrap
from tui.link import Link
from tui.screens.chrome import key
from tui.screens.page import Page


class Section(NamedTuple):
    title: str
    entries: list[tuple[str, str]]
    """Terms and their texts. Without terms, texts start at the edge and so copy cleanly."""
    is_promql: bool = False


class Sheet(Page):
    BINDINGS: ClassVar[list[BindingType]] = [
        key("escape,enter,v", "app.back", "esc", "Back", "back"),
        key("down,j", "scroll(1)", "↑↓", "Scroll", "scroll"),
        key("up,k", "scroll(-1)", "", ""),
        key("pagedown,space,ctrl+f", "scroll(15)", "", ""),
        key("pageup,ctrl+b", "scroll(-15)", "", ""),
    ]

    def __init__(self, link: Link, tab: str, sections: list[Section]) -> None:
        super().__init__(link)
        self.tab = tab
        self._sections = [section for section in sections if section.entries]
        self._top = 0

    def body(self, width: int, height: int) -> list[Line]:
        lines = [line for section in self._sections for line in _lines(section, width)][:-1]
        self._top = max(min(self._top, len(lines) - height), 0)
        shown = lines[self._top : self._top + height]
        if self._top + height < len(lines):
            shown[-1] = [(" ↓ more", "warn")]
        return shown

    def action_scroll(self, by: int) -> None:
        self._top += by
        self.redraw()


def _lines(section: Section, width: int) -> list[Line]:
    longest = max(length([(term, "")]) for term, _ in section.entries)
    indent = min(max(longest, 9) + 3, width // 2) if longest else 0
    lines = [rule([(section.title, "bold")], width)]
    break_up = promql.wrap if section.is_promql else wrap
    for term, text in section.entries:
        for i, row in enumerate(break_up(text, width - indent)):
            lines.append([*fit([("" if i else f" {term}", "accent bold")], indent), *row])
    return [*lines, []]
