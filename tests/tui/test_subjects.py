"""Queries with a `subject` and a `unit`, over Pods that come and go."""

from contextlib import ExitStack

import pytest

from exporter.config.values import Shard
from tests.support.rig import running, tables
from tests.support.scripted import between, noisy
from tests.tui import scene
from tests.tui.driving import PATIENCE, in_event_loop, using
from tests.tui.scene import ago, held
from tests.tui.test_incident import rows
from tui.installation import gateway

ERRORS = 'sum by (job) (\n  rate(errors_total{code=~"5.."}[5m])\n)'
QUERIES = [
    {"name": "errors", "expr": ERRORS, "subject": "shop/{job}", "unit": "per_second"},
    {"name": "latency", "expr": "latency", "subject": "shop/{job}", "unit": "milliseconds"},
    {
        "name": "cpu",
        "expr": "cpu",
        "subject": "shop/{container}",
        "unit": "cores",
        "critical_deviation": "never",
    },
    "disk",
]


def script(source):
    """Three signals of cart are a little off, one of mail is far off, and a disk is no subject."""
    source.add(ERRORS, {"job": "cart"}, noisy(seed=1, changes=held(120, 9)))
    source.add(ERRORS, {"job": "mail"}, noisy(seed=2, changes=held(900, 7)))
    source.add("latency", {"job": "cart"}, noisy(seed=3, changes=held(115, 8)))
    source.add("latency", {"job": "auth"}, noisy(seed=4, changes=held(120, 12)))
    source.add("cpu", {"container": "cart", "pod": "cart-c"}, noisy(changes=held(900, 7)))
    source.add("cpu", {"container": "cart", "pod": "cart-a"}, between(0, ago(60), noisy()))
    source.add("cpu", {"container": "mail", "pod": "mail-a"}, noisy())
    source.add("disk", {"device": "sda"}, noisy(seed=5, changes=held(120, 3)))


def config(source):
    return tables(source.url, *QUERIES, history="6h", missing="ignore")


@pytest.fixture(scope="module")
def shop():
    with scene.Selecting() as source:
        script(source)
        with running(config(source)) as rig:
            yield rig.settle()


@in_event_loop
async def test_the_incident_is_grouped_by_subject_with_values_in_their_units(shop):
    async with using(shop.url, size=(80, 30)) as user:
        await user.press("4")
        assert rows(user, 3, 10) == [
            "▶ shop/cart incident: critical 3 series, first 9m ago",
            "▲ 22:05:00 pending errors 120/s",
            "▲ 22:06:00 pending latency 115ms",
            "▲ 22:07:00 pending cpu pod=cart-c 900 cores",
            "shop/mail incident: critical 1 series, first 7m ago",
            "▲ 22:07:00 critical errors 900/s",
            "shop/auth no incident 1 series, first 12m ago",
            "▲ 22:02:00 firing latency 120ms",
            "Others 1 series, first 3m ago",
            "▲ 22:11:00 pending disk 120",
        ]


@in_event_loop
async def test_a_dead_pod_is_listed_only_when_it_is_asked_for(shop):
    async with using(shop.url) as user:
        await user.refresh()
        assert "1 gone (d)" in user.text and "stale" not in user.text
        await user.press("d")
        assert user.line("cart-a").startswith("○ stale")
        await user.press("d")
        await user.type("/cart")
        assert user.line("cart-a").startswith("○ stale")


@in_event_loop
async def test_the_series_of_a_silent_query_have_not_gone():
    with scene.sidecar_of([({}, between(0, ago(60), noisy()))], missing="ignore") as rig:
        async with using(rig.url) as user:
            await user.refresh()
            assert user.selected.startswith("▶ ○ stale")


@in_event_loop
async def test_the_full_text_keeps_the_lines_of_a_query(shop):
    async with using(shop.url) as user:
        await user.type("/errors")
        await user.press("enter", "enter")
        assert user.line("Query") == f"Query {' '.join(ERRORS.split())}"
        await user.press("v")
        assert ERRORS in "\n".join(line.rstrip() for line in user.lines)


@in_event_loop
async def test_an_incident_is_told_from_signals_that_lie_on_different_shards(monkeypatch):
    monkeypatch.setattr(gateway, "GRACE", PATIENCE)
    with scene.Selecting() as source, ExitStack() as stack:
        script(source)
        shards = [running(config(source), shard=Shard(i, 2)) for i in range(2)]
        urls = [stack.enter_context(shard).settle().url for shard in shards]
        for asked, is_incident in [*((url, False) for url in urls), (urls, True)]:
            async with using(asked) as user:
                await user.press("4")
                assert ("shop/cart incident: critical" in user.words) == is_incident


@in_event_loop
async def test_signals_that_may_not_be_critical_make_an_incident_that_warns():
    keys = {"subject": "{node}", "critical_deviation": "never"}
    queries = [{"name": name, "expr": name, **keys} for name in ("cpu", "disk", "memory")]
    with scene.Selecting() as source:
        for seed, query in enumerate(queries):
            source.add(query["expr"], {"node": "a"}, noisy(seed=seed, changes=held(900, 15)))
        with running(tables(source.url, *queries, history="6h", keep=3)) as rig:
            async with using(rig.settle().url) as user:
                await user.press("4")
                assert user.selected == "▶ a incident: warning 3 series, first 15m ago"
                assert user.line("affected").startswith("1 incident, 3 of 3 series affected")
