"""The health screen, and what all screens do when the sidecar or its source is in trouble."""

import threading

from exporter.live import compiling
from tests.support.rig import NOW, running, tables, until
from tests.support.scripted import between, noisy
from tests.support.servers import free_port
from tests.tui import scene
from tests.tui.driving import in_event_loop, using
from tui.drawing.times import duration

HOSTILE = "[b]x[/]\n\x1b[2J\x9b\u202e"
SPELLED = r"[b]x[/]\n\x1b[2J\x9b\u202e"


@in_event_loop
async def test_health_shows_each_query(incident):
    async with using(incident.url) as user:
        await user.press("3", "j", "j")
        assert user.selected.startswith("▶ ● up memory 0s ago")
        assert user.selected.endswith("3 done")
        assert scene.MEMORY in user.text and "● 1 ok ◐ 1 warming ○ 1 stale" in user.words


@in_event_loop
async def test_a_failing_query_is_announced_everywhere_and_explained_in_health():
    with scene.incident(history="4h") as rig:
        rig.source.fault = lambda handler: (
            handler.asked.form["query"] == "orders" and handler.refuse(422, "too many samples")
        )
        rig.clock.time += 60
        until(lambda: rig.fleet.queries["orders"].status.error)
        async with using(rig.url) as user:
            assert "Query orders is failing (see 3 Health)" in user.text
            await user.press("3")
            assert user.selected.startswith("▶ ✗ failing orders")
            await user.press("enter")
            assert "too many samples" in user.words
            rig.source.fault = None
            rig.advance(600)
            until(lambda: rig.fleet.queries["orders"].status.up)
            await user.press("escape")
            assert "over: " in user.line("● up      orders")


@in_event_loop
async def test_a_first_start_says_that_it_compiles_and_then_when_scores_will_come(
    source, monkeypatch
):
    compiled = threading.Event()
    source.fault = lambda handler: not compiled.wait(60)
    source.add("up", {}, between(NOW - 600, NOW, noisy()))
    monkeypatch.setattr(compiling, "is_busy", lambda: not compiled.is_set())
    with running(tables(source.url)) as rig:
        async with using(rig.url) as user:
            assert "Compiling the detectors" in user.text
            compiled.set()
            rig.settle()
            await user.press("2", "1")
            lacking = rig.fleet.queries["up"].snapshot.tracker.runners[0].model.warmup + 1 - 11
            assert f"what is normal, and needs about {duration(60 * lacking)} more" in user.text


@in_event_loop
async def test_a_query_that_keeps_coming_back_empty_is_announced():
    with scene.sidecar_of([({}, between(0, NOW, noisy()))], history="4h") as rig:
        async with using(rig.advance(60).advance(900).url) as user:
            assert "Query up keeps coming back empty. Its last sample was at 22:14:00" in user.words
            await user.press("3")
            assert user.selected.startswith("▶ ○ empty up")


@in_event_loop
async def test_provisional_scores_are_marked(incident, monkeypatch):
    monkeypatch.setattr(incident.fleet.queries["latency"].snapshot, "provisional", True)
    async with using(incident.url) as user:
        assert "~11.1" in user.selected and "~" not in user.line("eu-west")
        assert "~ provisional" in user.lines[1] and "provisional" in user.line("anomalous since")


@in_event_loop
async def test_before_any_series_it_says_warming_and_then_that_there_are_none(source):
    asked = threading.Event()
    source.fault = lambda handler: not asked.wait(60)
    with running(tables(source.url)) as rig:
        async with using(rig.url) as user:
            assert "Warming up: 0%" in user.text
            await user.press("3")
            assert user.selected.startswith("▶ ◐ warming up")
            asked.set()
            rig.settle()
            await user.press("2")
            assert "No episodes yet" in user.text
            await user.press("1")
            assert "The queries return no series" in user.text


@in_event_loop
async def test_it_waits_for_the_sidecar_marks_old_data_and_reconnects_by_itself(source):
    source.add("up", {"pod": "a"}, noisy())
    address, seconds = f"127.0.0.1:{free_port()}", [0.0]
    config = tables(source.url, server={"listen": address}, history="4h")
    async with using(address, settled=False, period=0.1, clock=lambda: seconds[0]) as user:
        await user.sees("connection refused")
        assert "Nothing to show yet" in user.text
        with running(config):
            await user.sees("▶ ● ok up")
            await user.sees("score├")
        await user.sees("✗ offline")
        seconds[0] = 90
        await user.sees("OLD DATA from 22:14:00, 1m30s ago. Reconnecting.")
        assert user.selected.startswith("▶ ● ok up")
        user.burst("enter")
        await user.sees("Newest 22:14:00")
        assert "OLD DATA" in user.text
        with running(config) as rig:
            rig.settle().advance(60)
            await user.sees("Newest 22:15:00")
            await user.until(lambda: "● live 22:15:00" in user.words)
            assert "OLD DATA" not in user.text


@in_event_loop
async def test_keys_and_quitting_do_not_wait_for_a_sidecar_that_hangs():
    with scene.sidecar_of([({}, noisy())], history="1h") as rig:
        async with using(rig.url) as user:
            with rig.fleet.queries["up"].snapshot.tracker.lock:
                user.app.tick()
                user.burst("?")
                await user.sees("Keys on this screen")
                assert not user.app.link.fetcher.idle
                user.burst("q")
                await user.until(lambda: user.app.return_code == 0)


@in_event_loop
async def test_markup_newlines_and_escape_codes_stay_text_on_every_screen(source):
    source.add(HOSTILE, {"note": HOSTILE}, noisy(changes={scene.NOW: 500}))
    source.add(HOSTILE, {"note": "plain"}, noisy())
    with running(tables(source.url, HOSTILE, history="5h")) as rig:
        async with using(rig.settle().url, size=(160, 24)) as user:
            for key in ["g", "m", "M", "enter", "v", "2", "w", "4", "3", "enter"]:
                await user.press(key)
                assert SPELLED in user.text
                assert all(line.isprintable() for line in user.lines)
