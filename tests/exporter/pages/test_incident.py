"""`/incident` and `/`, on a real Prometheus that holds a small shop's last eight days."""

import tomllib
from datetime import UTC, datetime

import numpy as np
import pytest
import requests

from exporter.config.loading import Loader
from exporter.config.values import Shard, Subject
from tests.support import pages
from tests.support.rig import NOW, ManualClock, running, tables, until
from tests.support.scripted import between, noisy
from tests.support.servers import prometheus

DAY = 86400
RELEASE = NOW - 2 * DAY
"""Sun 12 Nov 22:14. A release of checkout fails for 40 minutes, and its Pod is then replaced."""
ONGOING = NOW - 1800
"""Mon 14 Nov 21:44. Payments has lost most of its traffic."""
ROLLOUT = {
    "name": "rollout of {job}",
    "kind": "change",
    "when": "changes(generation[2m]) > 0",
}


def history():
    times = np.r_[NOW - 10 * DAY : NOW - 3 * DAY : 240, NOW - 3 * DAY : NOW + 1 : 60]
    rng = np.random.default_rng(1)

    def series(name, labels, level, start=0, minutes=0, factor=1, there=None):
        values = level * rng.normal(1, 0.01, len(times))
        values[(times >= start) & (times < start + 60 * minutes)] *= factor
        there = times > 0 if there is None else there
        return name, labels, list(zip(times[there].tolist(), values[there].tolist(), strict=True))

    checkout, payments, early = {"job": "checkout"}, {"job": "payments"}, times < RELEASE + 3600
    return [
        series("errors", checkout, 0.002, RELEASE, 40, 50),
        series("errors", payments, 0.002, RELEASE + 300, 20, 50),
        series("latency", checkout | {"pod": "old"}, 0.2, RELEASE + 180, 30, 5, there=early),
        series("latency", checkout | {"pod": "new"}, 0.2, there=~early),
        series("traffic", checkout, 100),
        series("traffic", payments, 100, ONGOING, 60, 0.2),
        ("generation", checkout, [(t, 1 + (t >= RELEASE - 120)) for t in times.tolist()]),
    ]


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with prometheus(tmp_path_factory.mktemp("prometheus"), history=history()) as started:
        yield started


def config(url, **defaults):
    units = {"errors": "ratio", "latency": "seconds", "traffic": "per_second"}
    queries = [{"name": name, "expr": name, "unit": unit} for name, unit in units.items()]
    usual = {"detectors": ["auto"], "history": "3d", "subject": "shop/{job}", "missing": "ignore"}
    usual |= {"min_deviation": "20%", "critical_deviation": "50%"}
    return tables(url, *queries, **usual | defaults) | {"events": [ROLLOUT]}


@pytest.fixture(scope="module")
def shop(server):
    with running(config(server.url)) as rig:
        yield rig.settle()


def assert_tells_of_the_release(page):
    assert (
        "Critical Over. It lasted 39 min Began Sun 12 Nov 2023, 22:14 UTC, 2 days ago" in page.text
    )
    account = page.text[page.text.index("22:12") : page.text.index("Affected")]
    assert account.startswith("22:12 ◆ rollout of checkout change, 2 min earlier 22:14 ▲ errors")
    assert (
        "errors rose to 10.2%, usually 0.2% 22:17 ▲ latency rose to 1.02s, usually 200ms" in account
    )
    affected = page.section("affected")
    assert [len(affected.paths(kind)) for kind in ("band", "flagged", "last_week")] == [2, 2, 2]
    assert page.section("normal").text == "Stayed normal traffic"


def test_the_list_leads_to_each_incident(shop):
    for path in "/", "/incident":
        listed = pages.get(shop.url + path)
        assert listed.section("ongoing").links == [f"incident?subject=shop%2Fpayments&at={ONGOING}"]
        assert (
            "Critical shop/checkout Sun 12 Nov 22:14, lasted 39 min errors, latency" in listed.text
        )
        assert "metrics" in listed.links


def test_a_page_tells_what_broke_in_order_and_what_else_did(shop):
    page = pages.loaded(f"{shop.url}/incident", subject="shop/checkout", at=RELEASE)
    assert_tells_of_the_release(page)
    assert page.section("others").links == [f"incident?subject=shop%2Fpayments&at={RELEASE + 300}"]
    for at in RELEASE + 1200, "2023-11-12T23:14:00+01:00", "1.69982724e+09":
        again = pages.loaded(f"{shop.url}/incident", subject="shop/checkout", at=at, utm_source="x")
        assert again.markup == page.markup


def test_an_ongoing_incident_is_drawn_before_prometheus_answers(server):
    with running(config(server.url, history="1d")) as rig:
        page = pages.get(f"{rig.settle().url}/incident", subject="shop/payments")
    assert page.is_loading and "History is still loading" in page.text
    assert "Critical Ongoing for 30 min Began Tue 14 Nov 2023, 21:44 UTC" in page.text
    assert "traffic fell to 19." in page.text and "Since 21:44, and now " in page.text
    assert len(page.paths("flagged")) == 1 and not page.paths("last_week")


def test_history_fetched_before_an_incident_does_not_hide_what_memory_has(server):
    with running(config(server.url, history="1d", keep=100), ManualClock(ONGOING - 3000)) as rig:
        url = f"{rig.settle().url}/incident"
        pages.loaded(url, subject="shop/payments", at=ONGOING - 3 * 3600)
        rig.advance(NOW - rig.clock.time)
        page = pages.loaded(url, subject="shop/payments")
    assert page.section("normal").text == "Stayed normal errors"


def test_the_offered_toml_is_a_config_that_selects_the_subject(shop):
    page = pages.get(f"{shop.url}/incident", subject="shop/payments")
    blocks = [part.partition("</pre>")[0] for part in page.markup.split("<pre>")[1::2]]
    events = [tomllib.loads(pages.html.unescape(block))["events"][0] for block in blocks]
    assert [(each["kind"], each["start"]) for each in events] == [
        ("accept", datetime.fromtimestamp(NOW, UTC)),
        ("incident", datetime.fromtimestamp(ONGOING, UTC)),
    ]
    for event in Loader().build(tables(shop.url) | {"events": events}).events:
        assert event.selects({"subject": "shop/payments"})
        assert not event.selects({"subject": "shop/checkout"})


def test_a_link_works_when_neither_the_episodes_nor_the_pod_are_remembered(server, monkeypatch):
    for module in "scoring.tracker", "serving.incidents.sources":
        monkeypatch.setattr(f"exporter.{module}.MAX_EPISODES", 1)
    forgetful = config(server.url)
    forgetful["queries"][1]["history"] = "1d"
    with running(forgetful) as rig:
        assert "checkout" not in pages.get(rig.settle().url).text
        page = pages.loaded(f"{rig.url}/incident", subject="shop/checkout", at=RELEASE)
    assert_tells_of_the_release(page)


def test_every_shard_shows_the_whole_subject_and_says_that_it_is_one(server):
    for index in range(2):
        with running(config(server.url), shard=Shard(index, 2)) as rig:
            url = f"{rig.settle().url}/incident"
            page = pages.loaded(url, subject="shop/checkout", at=RELEASE)
            assert f"This is shard {index}/2." in pages.get(url).text
        assert f"This is shard {index}/2. Other shards may hold part of this subject" in page.text
        assert_tells_of_the_release(page)


def test_series_with_no_subject_have_pages_of_their_own(server):
    with running(config(server.url, subject="", history="1d")) as rig:
        (link,) = pages.get(rig.settle().url).section("ongoing").links
        page = pages.loaded(f"{rig.url}/{link}")
        whole = pages.loaded(f"{rig.url}/incident", query="traffic", at=ONGOING)
    assert "traffic job=payments Critical Ongoing for 30 min" in page.text
    assert len(page.paths("last_week")) == len(whole.paths("siblings")) == 1


def test_a_quiet_time_an_unknown_subject_and_a_bad_time_each_say_so(shop):
    url = f"{shop.url}/incident"
    quiet = pages.loaded(url, subject="shop/checkout", at=NOW - DAY)
    assert "No anomaly found from Mon 13 Nov 2023, 21:14 UTC to 23:14" in quiet.text
    assert len(quiet.section("normal").paths("values")) == 3
    for subject in "shop/nobody", "nobody":
        unknown = pages.loaded(url, subject=subject)
        assert unknown.status == 404 and f"No subject {subject!r} is known" in unknown.text
    for at in "yesterday", "nan", "-5", "1e400", "0001-01-01T00:00:00+01:00":
        assert pages.get(url, subject="shop/checkout", at=at).status == 400


def test_a_muted_signal_is_not_said_to_have_stayed_normal(server):
    start, end = (datetime.fromtimestamp(NOW - hours * 3600, UTC) for hours in (14, 10))
    work = {"name": "upgrade", "kind": "maintenance", "match": '{query="traffic"}'}
    muting = config(server.url, history="1d") | {"events": [work | {"start": start, "end": end}]}
    with running(muting) as rig:
        url = f"{rig.settle().url}/incident"
        page = pages.loaded(url, subject="shop/checkout", at=NOW - 12 * 3600)
    assert "08:14 ◆ upgrade maintenance" in page.text
    assert page.section("unscored").text == "Muted, or with too few scores to tell traffic"


def test_a_failing_source_is_never_told_as_all_clear(source):
    source.add("up", {"job": "a"}, noisy())
    with running(tables(source.url, subject="{job}")) as rig:
        rig.settle()
        source.fault = lambda handler: handler.send_error(500) or True
        rig.attempt(3600)
        asked = len(source.requests)
        page, listed = pages.loaded(f"{rig.url}/incident", subject="a"), pages.get(rig.url)
    assert "Polls of up are failing" in page.text and "Polls of up are failing" in listed.text
    assert "Too few scores to tell" in page.text and "Stayed normal" not in page.text
    assert not any("job" in each.form["query"] for each in source.requests[asked:])


def test_a_subject_of_hundreds_of_series_makes_a_small_page_and_few_requests(source):
    signal = noisy(changes={NOW - 60 * n: 500 + n for n in range(4)})
    for pod in range(300):
        source.add("up", {"job": "a", "pod": f"pod-{pod}"}, signal)
    many = tables(source.url, subject="{job}", history="90m", keep=30, detectors=["auto"])
    with running(many) as rig:
        rig.settle()
        page = pages.loaded(f"{rig.url}/incident", subject="a")
    assert "300 of 300 series" in page.text and "and 294 more" in page.text
    assert len(page.markup) < 30_000
    narrowed = {each.form["query"] for each in source.requests} - {"up"}
    assert len(narrowed) == 3 and all("pod=" in expr for expr in narrowed)


def test_signals_that_are_only_missing_are_listed_as_the_warning_that_they_raise(source):
    for name in "xyz":
        source.add(name, {"job": "a"}, between(0, NOW - 1800, noisy()))
    with running(tables(source.url, *"xyz", subject="{job}")) as rig:
        ongoing = pages.get(rig.settle().url).section("ongoing").text.lower()
    assert "warning" in ongoing and "critical" not in ongoing


def test_a_page_reloads_during_a_warm_up(source):
    source.fault = lambda handler: source.closed.wait()
    with running(tables(source.url, subject="{job}", prometheus={"timeout": "1h"})) as rig:
        until(lambda: source.requests)
        response = requests.get(f"{rig.url}/incident?subject=a", timeout=30)
    page = pages.Page(response.text)
    assert page.is_loading and "history is still being replayed for up" in page.text
    assert response.headers["Content-Security-Policy"].startswith("default-src 'none'; style-src")


@pytest.mark.parametrize(
    ("template", "text", "labels"),
    [
        ("{namespace}/{job}", "shop/web", {"namespace": "shop", "job": "web"}),
        ("{namespace}/{job}", "shop/team/web", {}),
        ("{namespace}/{job}", "web", {"job": "web"}),
        ("k8s:{namespace}/{job}", "web", None),
        ("db (.*) {host}", "db (.*) a|b", {"host": "a|b"}),
        ("shop", "shop", {}),
    ],
)
def test_a_subject_gives_back_the_labels_that_are_certain(template, text, labels):
    assert Subject.parse(template).labels_in(text) == labels
