"""The application: the keys that work everywhere, and the timer that refreshes the screen."""

import time
from collections.abc import Callable, Sequence
from datetime import tzinfo
from typing import ClassVar

from textual.app import App
from textual.binding import BindingType
from textual.events import Event, Key, Paste

from exporter.api import SeriesDetail
from tui.client import Client
from tui.drawing.palette import THEMES
from tui.fetcher import Fetcher
from tui.history import Period, Pick
from tui.installation import Installation
from tui.link import Link, Receipt
from tui.screens.chrome import key
from tui.screens.detail import Detail
from tui.screens.episodes import Episodes
from tui.screens.health import HealthScreen
from tui.screens.help import Help
from tui.screens.incident import IncidentScreen
from tui.screens.moved import Moved
from tui.screens.new_event import NewEventScreen
from tui.screens.overview import Overview
from tui.screens.page import Page
from tui.screens.side_by_side import SideBySide


class AnomalyApp(App[None]):
    """The overview is the bottom of the stack, so Esc always leads back to it."""

    TITLE = "anomaly-exporter"
    ENABLE_COMMAND_PALETTE = False
    BINDINGS: ClassVar[list[BindingType]] = [
        key("1", "tab('')", "1 2 3 4", "Series, episodes, health, incident"),
        key("2", "tab('episodes')", "", ""),
        key("3", "tab('health')", "", ""),
        key("4", "tab('incident')", "", ""),
        key("M", "marked", "M", "Draw the marked series side by side"),
        key("t", "toggle_dark", "t", "Dark or light theme"),
        key("question_mark,f1", "help", "?", "Open or close this help", "help"),
        key("q,ctrl+c", "quit", "q", "Quit (also ^c)", "quit"),
    ]

    def __init__(
        self,
        *clients: Client,
        period: float = 1.0,
        clock: Callable[[], float] = time.time,
        zone: tzinfo | None = None,
    ) -> None:
        super().__init__()
        installation = Installation(clients)
        urls = ", ".join(client.url for client in installation.clients)
        self.link = Link(urls, Fetcher(installation), clock, zone)
        self._period = period
        for theme in THEMES:
            self.register_theme(theme)
        self.install_screen(Episodes(self.link), "episodes")
        self.install_screen(HealthScreen(self.link), "health")
        self.install_screen(IncidentScreen(self.link), "incident")

    @property
    def page(self) -> Page:
        assert isinstance(self.screen, Page)
        return self.screen

    def get_default_screen(self) -> Overview:
        return Overview(self.link)

    def on_mount(self) -> None:
        self.link.fetcher.start()
        self.set_interval(self._period, self.tick)

    def on_unmount(self) -> None:
        self.link.fetcher.close()

    async def on_event(self, event: Event) -> None:
        if isinstance(event, Key | Paste) and self.screen_stack and self.page.typed(event):
            return
        await super().on_event(event)

    def tick(self) -> None:
        # The timer can fire once more after the screens have closed.
        if self.screen_stack:
            self.page.tick()

    def action_tab(self, name: str) -> None:
        keep = [self.screen_stack[0], self.get_screen(name) if name else None]
        while self.screen not in keep:
            self.pop_screen()
        if name and self.screen is not keep[1]:
            self.push_screen(name)

    def chart(
        self, pick: Pick, series: SeriesDetail | None = None, receipt: Receipt | None = None
    ) -> None:
        detail = Detail(self.link, self.page.tab, pick)
        if series and receipt:
            detail.show(series, receipt)
            detail.failure = self.page.failure
        self.push_screen(detail)

    def side_by_side(self, picks: Sequence[Pick]) -> None:
        self.push_screen(SideBySide(self.link, self.page.tab, picks))

    def what_moved(self, pick: Pick, period: Period) -> None:
        self.push_screen(Moved(self.link, self.page.tab, pick, period))

    def new_event(self, pick: Pick, *, whole_subject: bool = False) -> None:
        screen = NewEventScreen(self.link, self.page.tab, pick, whole_subject=whole_subject)
        self.push_screen(screen)

    def action_marked(self) -> None:
        if not self.link.marked:
            self.page.flash("No series is marked. Press m on each one first")
            return
        if isinstance(self.screen, SideBySide):
            self.pop_screen()
        self.side_by_side(list(self.link.marked.values()))

    def action_help(self) -> None:
        if isinstance(self.screen, Help):
            self.pop_screen()
        else:
            self.push_screen(Help(self.page))
