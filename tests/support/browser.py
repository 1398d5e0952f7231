"""A real browser: the Chromium on PATH, driven by Playwright."""

from contextlib import contextmanager

from playwright.sync_api import sync_playwright

from tests.support.servers import binary

PHONE, DESKTOP = {"width": 390, "height": 844}, {"width": 1100, "height": 800}
# Left alone, Chromium looks up its maker's hosts at every start.
LOOPBACK_ONLY = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
ARGUMENTS = ["--disable-gpu", "--disable-quic", LOOPBACK_ONLY]


@contextmanager
def browser_tab(viewport=PHONE, **options):
    """The tab's `asked` are the addresses it has requested, and `errors` those of its console."""
    program = binary("chromium", "chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=ARGUMENTS)
        tab = browser.new_page(viewport=viewport, **options)
        tab.set_default_timeout(120_000)
        tab.asked, tab.errors = [], []
        tab.on("request", lambda request: tab.asked.append(request.url))
        tab.on("console", lambda said: said.type == "error" and tab.errors.append(said.text))
        try:
            yield tab
        finally:
            browser.close()


def fits_its_width(tab):
    return tab.evaluate("document.documentElement.scrollWidth <= innerWidth")
