"""Drives the app as a user does, and reads back what is painted."""

import asyncio
import functools
import time
from contextlib import asynccontextmanager
from datetime import UTC

from textual.events import Key
from textual.geometry import Region

from tui.app import AnomalyApp
from tui.client import Client

NEVER = 1e6
PATIENCE = 60
KEY_NAMES = {"/": "slash", "?": "question_mark"}


def in_event_loop(test):
    @functools.wraps(test)
    def run(*args, **kwargs):
        asyncio.run(test(*args, **kwargs))

    return run


def still_app(*clients, clock=lambda: 0.0, period=NEVER):
    """By default it refreshes only when a test says so."""
    return AnomalyApp(*clients, period=period, clock=clock, zone=UTC)


@asynccontextmanager
async def using(client, size=(80, 24), settled=True, **options):
    """`client` may be just a URL, or a list of several."""
    given = client if isinstance(client, list) else [client]
    app = still_app(*(Client(c) if isinstance(c, str) else c for c in given), **options)
    async with app.run_test(size=size) as pilot:
        user = User(pilot)
        if settled:
            await user.settle()
        yield user


@asynccontextmanager
async def charting(rig, word, **options):
    """On the chart of the first series that a word matches."""
    async with using(rig.url, **options) as user:
        await user.type(f"/{word}")
        await user.press("enter", "enter")
        yield user


class User:
    def __init__(self, pilot):
        self.pilot, self.app = pilot, pilot.app

    @property
    def lines(self):
        canvas = self.app.page.canvas
        return [strip.text for strip in canvas.render_lines(Region(0, 0, *canvas.size))]

    @property
    def text(self):
        return "\n".join(self.lines)

    @property
    def words(self):
        """The screen with its layout taken out, for text that may wrap."""
        return " ".join(self.text.split())

    @property
    def selected(self):
        return self.line("▶")

    def inked(self, ink):
        """The text that is drawn in one of the palette's colours."""
        spans = [span for line in self.app.page.canvas.lines for span in line]
        return "".join(text for text, style in spans if ink in style.split())

    def line(self, text):
        """The first line that holds `text`, with single spaces."""
        found = [line for line in self.lines if text in line]
        assert found, f"no {text!r} in\n{self.text}"
        return " ".join(found[0].split())

    async def press(self, *keys):
        """Each key, and the answers that it leads to.

        The pilot's own `press` waits for the process to go idle, which a sidecar never does.
        """
        for key in keys:
            self.burst(key)
            await self.settle()

    async def type(self, text):
        self.burst(*text)
        await self.settle()

    def burst(self, *keys):
        """All at once, as a slow link delivers them."""
        for key in keys:
            self.app.post_message(Key(KEY_NAMES.get(key, key), key if len(key) == 1 else None))

    async def refresh(self):
        self.app.tick()
        await self.settle()

    async def settle(self):
        """Until nothing is asked or unhandled, twice running, since an answer may ask again."""
        fetcher, calm = self.app.link.fetcher, 0
        while calm < 2:
            await self.until(lambda: fetcher.idle)
            await self.pilot.pause(0)
            calm = calm + 1 if fetcher.idle and self.lines else 0

    async def until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < deadline, f"waited in vain at\n{self.text}"
            await asyncio.sleep(0.005)

    async def sees(self, text):
        await self.until(lambda: text in self.words)
