"""Pictures of the main screens. After a change that is meant, run with --snapshot-update."""

import pytest

from exporter.serving.views import queries
from tests.tui.driving import User, still_app
from tui.client import Client

SMALL, LARGE = (80, 24), (200, 50)
STORIES = {
    "overview": (SMALL, "dark", []),
    "overview-large": (LARGE, "light", ["j"]),
    "detail": (SMALL, "light", ["/", *"search", "enter", "enter", "b"]),
    "what-if-large": (LARGE, "dark", ["enter", "plus", "plus", "i"]),
    "incident": (SMALL, "light", ["4"]),
    "moved": (SMALL, "dark", ["w"]),
    "side-by-side": (SMALL, "dark", ["m", "j", "m", "M", "H"]),
    "episodes": (SMALL, "dark", ["2", "G"]),
    "health": (SMALL, "light", ["3"]),
    "help": (SMALL, "dark", ["?"]),
}


@pytest.fixture
def app(incident, monkeypatch):
    """With all pinned that would differ between runs or machines."""
    monkeypatch.delenv("NO_COLOR", raising=False)
    monkeypatch.setattr(queries, "VERSION", "1.2.3")
    monkeypatch.setattr(incident.fleet, "source", "http://prometheus:9090")
    for live in incident.fleet.queries.values():
        monkeypatch.setattr(live.status, "duration", 0.025)
    app = still_app(Client(incident.url))
    app.link.url = "http://127.0.0.1:9855"
    return app


@pytest.mark.parametrize("story", STORIES)
def test_screen(story, app, snap_compare):
    size, theme, keys = STORIES[story]

    async def tell(pilot):
        app.theme = f"textual-{theme}"
        user = User(pilot)
        await user.settle()
        await user.press(*keys)

    assert snap_compare(app, terminal_size=size, run_before=tell)
