"""The log of episodes, driven by keys against a running sidecar."""

import threading

import pytest

from exporter.scoring import tracker
from tests.support.scripted import noisy
from tests.tui import scene
from tests.tui.driving import in_event_loop, using


@in_event_loop
async def test_newest_first_with_those_that_began_together_bracketed(incident):
    async with using(incident.url) as user:
        await user.press("2")
        assert [" ".join(line.split()) for line in user.lines[2:8]] == [
            "▶ 3 ┌ 22:11:00 ▲ 3m orders region=eu-west 2.21 drop",
            "│ 22:10:00 ▲ 4m latency service=checkout 4.98 spike by wide",
            "└ 22:10:00 ▲ 4m latency service=checkout 11.2 spike by quick",
            "2 ┌ 20:44:00 1m latency service=search 3.45 spike by wide",
            "└ 20:44:00 1m latency service=search 7.02 spike by quick",
            "18:54:00 1m latency service=search 1.78 spike by quick",
        ]
        assert "began 3m ago with 2 others, still open" in user.text


@in_event_loop
async def test_enter_opens_the_chart_on_the_peak_and_escape_leads_back(incident):
    async with using(incident.url) as user:
        await user.press("2", "j", "j", "j", "enter")
        assert user.line("Cursor").startswith("Cursor 20:44:00 value 450ms")
        assert "wide" in user.selected
        await user.press("escape")
        assert "20:44:00" in user.selected
        await user.press("escape")
        assert "RECENT" in user.text


@in_event_loop
async def test_an_episode_older_than_the_kept_history_opens_on_its_own_chart():
    with scene.incident(keep=60) as rig:
        async with using(rig.url) as user:
            asked = len(rig.source.requests)
            await user.press("2", "G")
            assert "Older than the history in memory" in user.text
            assert len(rig.source.requests) == asked, "passing over a row fetches nothing"
            await user.press("enter")
            await user.sees("Cursor 18:54:00 value 250ms")
            assert "2h up to 19:54:00" in user.text and "◆" in user.line("250ms┤")


@in_event_loop
async def test_a_chart_that_is_still_being_fetched_does_not_count_zero_alerts():
    answer = threading.Event()
    with scene.incident(keep=60) as rig:
        rig.source.fault = lambda handler: not answer.wait(60)
        async with using(rig.url) as user:
            await user.press("2", "G", "enter")
            assert "Fetching" in user.text and "0 alerts" not in user.text
            answer.set()
            await user.sees("Cursor 18:54:00")
            assert "1 episode in" in user.line("Tuning")


@pytest.mark.parametrize("log_length", [2000, 60], ids=["growing log", "full log"])
@in_event_loop
async def test_the_selection_outlasts_a_flood_of_newer_episodes(log_length, monkeypatch):
    monkeypatch.setattr(tracker, "MAX_EPISODES", log_length)
    spikes = dict.fromkeys([scene.ago(20), scene.ago(10), scene.ago(-1)], 200)
    series = [({"pod": f"p{i}"}, noisy(seed=i, changes=spikes)) for i in range(30)]
    with scene.sidecar_of(series, history="5h") as rig:
        async with using(rig.url) as user:
            await user.press("2", "j", "j")
            chosen = user.selected.partition("22:04:00")[2]
            rig.advance(60)
            await user.refresh()
            assert chosen and user.selected.endswith(f"22:04:00{chosen}")
            assert f"33 of {min(log_length, 90)}" in user.text
