"""Ranges older than the kept history, driven by keys against a running sidecar."""

import threading

import pytest

from exporter.serving.history import loader, selection
from tests.support.rig import NOW
from tests.support.scripted import between, noisy
from tests.tui import scene
from tests.tui.driving import charting, in_event_loop, using

DAY = 1440
"""In minutes."""
OUT_TO_TWO_WEEKS = ["o"] * 5


def pods():
    """Pod a had a lasting fault 3 days ago, a smaller one 10 days ago, and a brief spike."""
    faults = scene.held(200, 3 * DAY + 12, 3 * DAY) | scene.held(116, 10 * DAY + 12, 10 * DAY)
    others = {scene.ago(5 * DAY): 300, scene.ago(DAY): 104.5, scene.ago(7 * DAY): 95.5}
    return [({"pod": "a"}, noisy(changes=faults | others)), ({"pod": "b"}, noisy(seed=1))]


def history_requests(rig):
    return [request for request in rig.source.requests if request.form["query"] != "up"]


@pytest.fixture(scope="module")
def rig():
    with scene.sidecar_of(pods(), history="6h") as rig:
        yield rig


@in_event_loop
async def test_the_what_if_counts_alerts_over_the_range_shown(rig):
    async with charting(rig, "pod=a") as user:
        assert "Last 4h" in user.text and "0 alerts from 0 episodes in 4h" in user.text
        await user.press(*OUT_TO_TWO_WEEKS)
        await user.sees("2 alerts from 3 episodes in 14d")
        assert "Last 14d" in user.text and "┴Nov 0" in user.text
        asked = history_requests(rig)
        assert {request.form["query"] for request in asked} == {'up{pod="a"}'}
        await user.press(*["plus"] * 6)
        assert user.line("What if") == "What if tolerance 3: 1 alert from 2 episodes in 14d"
        assert user.line("Against") == "Against tolerance 1: 2 alerts from 3 episodes"
        await user.press("0", "i")
        assert "1 alert from 2 episodes in 7d" in user.text
        assert history_requests(rig) == asked, "one replay serves every range and tolerance"


@in_event_loop
async def test_the_cursor_finds_old_flags_and_zooms_in_on_them(rig):
    async with charting(rig, "pod=a") as user:
        await user.press("o")
        await user.sees("in 12h")
        await user.press("b", "b")
        assert user.line("Cursor").startswith("Cursor Nov 09 22:14 value 300")
        await user.press("i", "i", "i", "l")
        assert user.line("Cursor").startswith("Cursor Nov 09 22:15") and " 1h up to" in user.text
        await user.press("g", "h", "h")
        assert user.line("Cursor").startswith("Cursor Nov 09 21:43"), "the edge pans the chart"
        await user.press("G")
        assert "Last 1h" in user.text and "22:14:00" in user.line("Newest")


@in_event_loop
async def test_yesterday_and_last_week_lie_under_the_line(rig):
    async with charting(rig, "pod=a") as user:
        await user.press("y")
        await user.sees("a day earlier")
        assert "was 104" in user.line("Newest") and len(user.inked("earlier")) > 20
        await user.press("y")
        assert "a week earlier" in user.text and "was 95.5" in user.line("Newest")
        await user.press("y")
        assert not user.inked("earlier")


@in_event_loop
async def test_the_screen_and_the_polls_go_on_while_prometheus_hangs_and_then_fails(monkeypatch):
    answer = threading.Event()

    def fault(handler):
        is_poll = handler.asked.form["query"] == "up"
        return not is_poll and answer.wait(60) and handler.refuse(503, "the store is down")

    with scene.sidecar_of(pods(), history="6h") as rig:
        rig.source.fault = fault
        async with charting(rig, "pod=a") as user:
            await user.press("o")
            assert "Last 12h ◐ fetching from Prometheus 0%" in user.words
            rig.advance(60)
            await user.sees("Newest 22:15:00")
            assert len(history_requests(rig)) == 1
            answer.set()
            await user.sees("Older history did not load: HTTP 503: the store is down")
            await user.press("o", "o")
            assert "● live" in user.text and len(history_requests(rig)) == 1
            rig.source.fault = None
            monkeypatch.setattr(loader, "RETRY_AFTER", 0)
            await user.refresh()
            await user.sees("episodes in 2d")


@in_event_loop
async def test_a_query_too_costly_for_two_weeks_zooms_less_far_and_says_why(monkeypatch):
    monkeypatch.setattr(selection, "MAX_SAMPLES", 1500)
    with scene.sidecar_of(pods(), history="6h") as rig:
        async with charting(rig, "pod=a") as user:
            await user.press("o")
            await user.sees("in 11h4")
            await user.press("o")
            assert "would be too many samples" in user.text
        assert sum(len(request.times) for request in history_requests(rig)) <= 1502


@in_event_loop
async def test_an_old_episode_that_the_replay_does_not_flag_says_so():
    changes = {scene.ago(30): 250}
    with scene.sidecar_of([({}, noisy(changes=changes))], history="6h", keep=10) as rig:
        changes.clear()
        async with using(rig.url) as user:
            await user.press("2", "enter")
            await user.sees("This episode is not flagged when replayed")


@in_event_loop
async def test_the_episode_of_a_forgotten_series_still_opens():
    short_lived = between(0, NOW, noisy(changes={scene.ago(30): 250}))
    series = [({"pod": "a"}, short_lived), ({"pod": "b"}, noisy(seed=1))]
    with scene.sidecar_of(series, history="6h", forget_after="5m", missing="ignore") as rig:
        async with using(rig.advance(600).url) as user:
            await user.press("2", "enter")
            await user.sees("Cursor 21:44:00 value 250")
            assert "not flagged" not in user.text
