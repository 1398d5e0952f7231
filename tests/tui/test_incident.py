"""What is wrong now, what else moved and what would alert, driven by keys against a sidecar."""

import math

import pytest

from tests.support.rig import NOW, running, tables
from tests.support.scripted import between, noisy
from tests.tui import scene
from tests.tui.driving import in_event_loop, using
from tests.tui.scene import ago, held

LONG_AGO = 400


@pytest.fixture(scope="module")
def outage():
    """A host went bad 12 minutes ago and a service 7 minutes ago. Both had a bad minute earlier."""
    series = {
        "disk": [
            ({"instance": "db-1:9100"}, held(180, 12) | {ago(LONG_AGO): 190}),
            ({"instance": "db-2:9100"}, {}),
        ],
        "load": [
            ({"node": "db-1"}, held(120, 11) | {ago(LONG_AGO): 108}),
            ({"node": "db-2"}, held(107, 12)),
        ],
        "errors": [({"service": "cart"}, held(900, 7)), ({"service": "mail"}, held(125, 2))],
        "latency": [({"service": "cart"}, held(130, 5)), ({"service": "auth"}, {})],
    }
    with scene.Selecting() as source:
        for query, members in series.items():
            for seed, (labels, changes) in enumerate(members):
                source.add(query, labels | {"cluster": "prod"}, noisy(seed=seed, changes=changes))
        newcomer = between(ago(12), math.inf, noisy())
        source.add("latency", {"service": "new", "cluster": "prod"}, newcomer)
        with running(tables(source.url, *series, history="12h")) as rig:
            yield rig.settle()


def rows(user, first, count):
    """With single spaces, and without their sparklines."""
    return [" ".join(line.rstrip("▁▂▃▄▅▆▇· ").split()) for line in user.lines[first:][:count]]


@in_event_loop
async def test_the_incident_is_grouped_by_host_and_service_in_order_of_onset(outage):
    async with using(outage.url) as user:
        await user.press("4")
        assert rows(user, 3, 8) == [
            "▶ host=db-1 2 series, first 12m ago",
            "▲ 22:02:00 critical disk instance=db-1:9100 180",
            "▲ 22:03:00 firing load 120",
            "service=cart 2 series, first 7m ago",
            "▲ 22:07:00 critical errors 900",
            "▲ 22:09:00 pending latency 130",
            "Others 1 series, first 2m ago",
            "▲ 22:12:00 pending errors service=mail 125",
        ]
        rises = [user.lines[y].index("▇") for y in (4, 5, 7, 8, 10)]
        assert [column - rises[0] for column in rises] == [0, 1, 5, 7, 10], "a cell is a minute"
        await user.press("enter")
        assert user.text.count("score") == 2 and "disk" in user.text and "load" in user.text
        await user.press("escape", "s", "s")
        assert "by service" in user.text and "service=mail 1 series" in user.words


@in_event_loop
async def test_one_key_lists_what_else_moved_flagged_or_not(outage):
    async with using(outage.url) as user:
        await user.press("4", "j", "w")
        assert "Moved at 22:02:00 with disk" in user.text
        assert user.selected.startswith("▶ ▲ disk instance=db-1:9100")
        assert user.line("node=db-1").startswith("▲ load")
        assert user.line("node=db-2").startswith("load") and "101 107 ↑ 6.4%" in user.line(
            "node=db-2"
        )
        assert "appeared" in user.line("service=new")
        assert "auth" not in user.text and "db-2:9100" not in user.text


@in_event_loop
async def test_what_moved_with_an_old_episode_comes_from_prometheus(outage):
    async with using(outage.url) as user:
        await user.press("2", "G", "w")
        await user.sees("2 of 8 series")
        assert user.line("node=db-1").startswith("load") and " 108 " in user.line("node=db-1")
        await user.press("m", "j", "m", "enter")
        await user.sees("Cursor 15:34:00 value 108")
        await user.press("M")
        await user.sees("load node=db-1 108")
        await user.sees("disk instance=db-1:9100 190")
        assert "Cursor 15:34:00" in user.text


@in_event_loop
async def test_each_row_follows_the_shipped_rules_as_a_fault_lasts_and_ends():
    minutes = range(1, 13)
    mild, severe = ({NOW + 60 * minute: value for minute in minutes} for value in (120, 900))
    series = [({"pod": "mild"}, noisy(changes=mild)), ({"pod": "severe"}, noisy(changes=severe))]
    with scene.sidecar_of(series, history="6h") as rig:
        async with using(rig.url) as user:
            for wait, states in [
                (6, ["▲ pending", "▲ pending"]),
                (1, ["▲ pending", "▲ critical"]),
                (4, ["▲ firing", "▲ critical"]),
                (4, ["● firing", "● critical"]),
                (5, ["● ok", "● ok"]),
            ]:
                rig.advance(60 * wait)
                await user.refresh()
                shown = [user.line(f"  pod={pod}").lstrip("▶ ") for pod in ("mild", "severe")]
                assert [" ".join(row.split()[:2]) for row in shown] == states
            await user.press("4")
            assert "Nothing is anomalous or missing" in user.text


@in_event_loop
async def test_an_episode_longer_than_the_kept_history_is_still_known_to_fire():
    with scene.sidecar_of([({}, noisy(changes=held(900, 15)))], history="6h", keep=3) as rig:
        async with using(rig.url) as user:
            assert user.selected.startswith("▶ ▲ critical 15m")
