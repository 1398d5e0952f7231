"""The help for a screen, made from its bindings so that the two cannot drift apart."""

from collections.abc import Sequence

from textual.binding import BindingType

from tui.screens.chrome import documented
from tui.screens.page import Page
from tui.screens.sheet import Section, Sheet

SIGNS = [
    ("score", "Distance from the expected value, where 1 is the edge of the expected range"),
    ("▲", "Anomalous: an episode is open. It ends once no sample has been flagged for a while"),
    ("●", "Ok"),
    ("◐", "Warming: the detector has too little history to score"),
    ("○", "Stale: the series has stopped reporting"),
    ("∅", "Missing: the series should be reporting, and is not"),
    ("⇥", "Running out: the time left until the series reaches its limit"),
    ("pending", "A shipped alert rule would be waiting to see whether this lasts"),
    ("firing", "It would be firing a warning"),
    ("critical", "It would be firing a critical alert"),
    ("~", "A provisional score, from recent history, while the sidecar warms up"),
    ("*", "Marked with m, to be drawn side by side with M"),
    ("◆", "Flagged samples, whose score is above 1. They are drawn in red"),
    ("╌╌", "The threshold. Above it the score's axis is logarithmic"),
    ("3 ┌", "Three episodes that began together, and so may share a cause"),
]


class Help(Sheet):
    def __init__(self, page: Page) -> None:
        sections = [
            Section("Keys on this screen", _entries(page.BINDINGS)),
            Section("Keys everywhere", _entries(page.app.BINDINGS)),
            Section("Signs", SIGNS),
        ]
        super().__init__(page.link, page.tab, sections)


def _entries(bindings: Sequence[BindingType]) -> list[tuple[str, str]]:
    return [(binding.key_display or "", binding.tooltip) for binding in documented(bindings)]
