"""Draws docs/screenshot.svg from the incident in the demo.

Run it from the repository's root: python -m scripts.screenshot
"""

import asyncio
import re
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from html import escape
from pathlib import Path

from rich.style import Style
from textual.geometry import Region
from textual.strip import Strip

from exporter.clock import Clock
from exporter.config.loading import Loader
from exporter.demo.source import NOTICE, Source
from exporter.sidecar import Sidecar
from tui.app import AnomalyApp
from tui.chart.braille import BITS, BLANK
from tui.client import Client
from tui.drawing.marks import BLOCKS
from tui.screens.incident import IncidentScreen

PICTURE = Path(__file__).parent.parent / "docs" / "screenshot.svg"
SIZE = (128, 38)
SELECTED = "latency_p99_seconds"
MOMENT = datetime(2025, 3, 11, 14, 7, 30, tzinfo=UTC).timestamp()
INTO_THE_DEMO = 50
PATIENCE = 600
"""Both in seconds."""
WIDTH, HEIGHT = 9, 18
"""Of a cell, in pixels."""
FONTS = "'DejaVu Sans Mono',Menlo,Consolas,monospace"


class StoppedClock(Clock):
    """Makes the picture the same each time."""

    def now(self) -> float:
        return MOMENT


def svg(strips: Sequence[Strip]) -> str:
    """Rich's own export loads a web font, and braille drifts out of line in any other."""
    width, height = strips[0].cell_length * WIDTH, len(strips) * HEIGHT
    papers, inks = list[str](), list[str]()
    for row, strip in enumerate(strips):
        x, y = 0, row * HEIGHT
        for segment in strip:
            style = segment.style or Style()
            ink, paper = (c.get_truecolor().hex if c else "" for c in (style.color, style.bgcolor))
            if style.reverse:
                ink, paper = paper, ink
            papers.append(_box(x, y, segment.cell_length * WIDTH, HEIGHT, paper))
            inks += _glyphs(segment.text, x, y, ink, bool(style.bold))
            x += segment.cell_length * WIDTH
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" width="{width}"'
        f' font-family="{FONTS}" font-size="15">\n'
        f'<g shape-rendering="crispEdges">{"".join(papers)}</g>\n' + "\n".join(inks) + "\n</svg>\n"
    )


def _box(x: float, y: float, width: float, height: float, colour: str) -> str:
    return f'<path d="M{x:g} {y:g}h{width:g}v{height:g}h-{width:g}z" fill="{colour}"/>'


def _glyphs(text: str, left: int, y: int, ink: str, bold: bool) -> Iterator[str]:
    weight = ' font-weight="bold"' if bold else ""
    for found in re.finditer(rf"[\u2800-\u28ff{BLOCKS}]|[^\s\u2800-\u28ff{BLOCKS}]+", text):
        word, x = found[0], left + found.start() * WIDTH
        if word in BLOCKS:
            tall = (BLOCKS.index(word) + 1) * (HEIGHT - 2) / 8
            yield _box(x, y + HEIGHT - 1 - tall, WIDTH, tall, ink)
        elif 0 <= (bits := ord(word[0]) - BLANK) <= 0xFF:
            dots = "".join(
                f"M{x + 2.25 + 4.5 * across:g} {y + 2.25 + 4.5 * down:g}h0"
                for across, column in enumerate(BITS)
                for down, bit in enumerate(column)
                if bits & bit
            )
            yield f'<path d="{dots}" stroke="{ink}" stroke-width="2.6" stroke-linecap="round"/>'
        else:
            place = f'x="{x}" y="{y + 14}" textLength="{len(word) * WIDTH}"'
            yield f'<text {place} fill="{ink}"{weight}>{escape(word)}</text>'


async def shoot(url: str) -> str:
    """The incident screen, once the sidecar has warmed up."""
    app = AnomalyApp(Client(url), zone=UTC)
    async with app.run_test(size=SIZE) as pilot, asyncio.timeout(PATIENCE):
        while min((query.progress for query in app.link.queries), default=0) < 1:
            await pilot.pause(0.2)
        app.action_tab("incident")
        await pilot.pause(2)
        screen = app.get_screen("incident", IncidentScreen)
        for _ in range(screen.window.total):
            if screen.pick and screen.pick.query == SELECTED:
                break
            screen.action_move(1)
        else:
            raise SystemExit(f"{SELECTED} is not anomalous at that moment; change INTO_THE_DEMO")
        await pilot.pause(2)  # For the chart to catch up.
        return svg(app.page.canvas.render_lines(Region(0, 0, *SIZE)))


def main() -> None:
    with Source() as source:
        source.started = MOMENT - INTO_THE_DEMO
        config = Loader(listen="127.0.0.1:0").build(source.tables())
        with Sidecar(config, clock=StoppedClock()) as sidecar:
            sidecar.fleet.source = f"demo: {NOTICE}"
            PICTURE.write_text(asyncio.run(shoot(sidecar.url)), "utf-8")
    print(PICTURE)


if __name__ == "__main__":
    main()
