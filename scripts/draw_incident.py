"""Draws docs/incident.png: the page of the demo's incident, on a desktop and on a phone.

Run it from the repository's root: python -m scripts.draw_incident
"""

import io

from PIL import Image

from exporter.config.loading import Loader
from exporter.demo.source import Source
from exporter.sidecar import Sidecar
from scripts.screenshot import MOMENT, PICTURE, StoppedClock
from tests.support import pages
from tests.support.browser import browser_tab

INTO_THE_DEMO = 420
HEIGHT, GAP = 820, 16
VIEWS = (820, "light"), (390, "dark")


def shoot(url: str, width: int, scheme: str) -> Image.Image:
    with browser_tab({"width": width, "height": HEIGHT}, color_scheme=scheme) as tab:
        tab.goto(url)
        return Image.open(io.BytesIO(tab.screenshot()))


def main() -> None:
    with Source() as source:
        source.started = MOMENT - INTO_THE_DEMO
        config = Loader(listen="127.0.0.1:0").build(source.tables())
        with Sidecar(config, clock=StoppedClock()) as sidecar:
            url = f"{sidecar.url}/incident?subject=shop/checkout"
            pages.loaded(url)
            desktop, phone = (shoot(url, *view) for view in VIEWS)
    both = Image.new("RGB", (desktop.width + GAP + phone.width, HEIGHT), "white")
    both.paste(desktop)
    both.paste(phone, (desktop.width + GAP, 0))
    path = PICTURE.with_name("incident.png")
    both.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=3).save(path, optimize=True)
    print(path)


if __name__ == "__main__":
    main()
