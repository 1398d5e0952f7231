"""Which absences are reported. Each story is fed to a tracker, in pieces of several sizes."""

import json

import numpy as np
import pytest

from detectors.parameters import Mdws
from exporter.config.schema import Query
from exporter.config.values import Shard, Subject
from exporter.scoring.missing.workloads import workload_of
from exporter.scoring.tracker import Tracker
from exporter.source.reply import Batch

START = 1_700_006_400
"""A midnight. Times in the stories are minutes from it."""
HOUR, DAY = 60, 1440


def tell(story, minutes, piece=500, shard=None, outages=(), **keys):
    """The label, start and end of each episode. A story lists labels and when they have samples.

    Each outage is the first minute of a piece, and the minute up to which polls of it failed.
    """
    tracker = Tracker(Query(name="q", expr="q", **keys), {"mdws": Mdws()}, shard)
    found = []
    for first in range(0, minutes, piece):
        clock = np.arange(first, min(first + piece, minutes))
        held = [(labels, clock[there(clock)]) for labels, there in story if there(clock).any()]
        times = START + 60.0 * np.concatenate([clock[:0], *(at for _, at in held)])
        offsets = np.cumsum([0, *(len(at) for _, at in held)])
        keys = [json.dumps(labels).encode() for labels, _ in held]
        batch = Batch(keys, offsets, times, np.ones(len(times)))
        if until := dict(outages).get(first):
            tracker.presence.note_outage(START + 60.0 * until)
        found += tracker.feed(batch, START + 60.0 * clock[-1]).went_missing
    return sorted(
        (list(e.series.labels.values())[-1], minute(e.start), None if e.open else minute(e.end))
        for e in found
    )


def minute(time):
    return round((time - START) / 60)


def during(start=0, stop=10**9):
    return lambda t: (t >= start) & (t < stop)


def except_during(*spans):
    return lambda t: ~np.any([during(*span)(t) for span in spans], axis=0)


def daily(start, stop):
    return lambda t: during(start, stop)(t % DAY)


def service(name, there):
    return {"service": name}, there


def machine(name, there):
    return {"app": "web", "instance": name}, there


def pod(owner, number, there):
    return {"namespace": "shop", "pod": f"{owner}-x7k2{'bcdfghjklm'[number]}"}, there


OTHER = service("other", during())
STORIES = {
    "a steady service vanishes": (
        [OTHER, service("cart", during(0, 100))], 200, [("cart", 100, None)]
    ),
    "the only service vanishes": ([service("cart", during(0, 100))], 200, [("cart", 100, None)]),
    "it returns": ([service("cart", except_during((100, 130)))], 200, [("cart", 100, 129)]),
    "it is forgotten": ([service("cart", during(0, 100))], 2 * DAY, [("cart", 100, 99 + DAY)]),
    "a gap under stale_after": ([service("cart", except_during((100, 104)))], 200, []),
    "a gap no longer than an earlier one": (
        [service("cart", except_during((100, 130), (300, 330), (500, 600)))],
        700,
        [("cart", 100, 129), ("cart", 500, 599)],
    ),
    "a service added yesterday vanishes": (
        [OTHER, service("cart", during(100, DAY))], DAY + 30, [("cart", DAY, None)]
    ),
    "a brief visitor": ([OTHER, service("cart", during(0, 10))], 200, []),
    "a nightly job": ([OTHER, service("backup", daily(120, 300))], 4 * DAY, []),
    "a nightly job under a new name each time": (
        [OTHER]
        + [pod(f"dump-2833{n}440", n, during(n * DAY + 60, n * DAY + 200)) for n in range(4)],
        4 * DAY,
        [],
    ),
    "a series that is absent on quiet nights": (
        [OTHER, service("ratio", daily(6 * HOUR, 23 * HOUR))],
        3 * DAY,
        [("ratio", 23 * HOUR, 30 * HOUR - 1)],
    ),
    "a series that is absent at weekends": (
        [OTHER, service("office", lambda t: t % (7 * DAY) < 5 * DAY)],
        15 * DAY,
        [("office", 5 * DAY, 6 * DAY - 1)],
    ),
    "a sparse series": ([OTHER, service("errors", lambda t: (t % 4 == 0) & (t < 300))], 400, []),
    "a rollout": (
        [pod("web-5d9c7b6f4", n, during(0, 100 + 3 * n)) for n in range(3)]
        + [pod("web-7f8b5c9d6", n, during(99 + 3 * n)) for n in range(3)],
        300,
        [],
    ),
    "a Deployment is scaled in": (
        [pod("web-5d9c7b6f4", n, during(0, 100 if n else 300)) for n in range(5)], 300, []
    ),
    "a Deployment vanishes while another rolls out": (
        [pod("cart-5d9c7b6f4", n, during(0, 100 + n)) for n in range(3)]
        + [pod("web-5d9c7b6f4", 0, during(0, 100)), pod("web-7f8b5c9d6", 1, during(99))],
        200,
        [("cart-5d9c7b6f4-x7k2d", 102, None)],
    ),
    "a young release vanishes, and the next one ends that": (
        [
            pod("web-5d9c7b6f4", 0, during(0, 100)),
            pod("web-7f8b5c9d6", 1, during(99, 110)),
            pod("web-6c4d8f7b9", 2, during(150)),
        ],
        200,
        [("web-7f8b5c9d6-x7k2c", 110, 149)],
    ),
    "one machine of three dies": (
        [machine("a", during()), machine("b", during()), machine("c", during(0, 100))],
        200,
        [("c", 100, None)],
    ),
    "another dies after the first is back": (
        [
            machine("a", during()),
            machine("b", except_during((50, 80))),
            machine("c", during(0, 100)),
        ],
        200,
        [("b", 50, 79), ("c", 100, None)],
    ),
    "machines are replaced one by one": (
        [machine(f"old{n}", during(0, 100 + 20 * n)) for n in range(3)]
        + [machine(f"new{n}", during(102 + 20 * n if n else 40)) for n in range(3)],
        300,
        [],
    ),
    "a late replacement ends it": (
        [machine("a", during()), machine("b", during(0, 100)), machine("c", during(160))],
        200,
        [("b", 100, 159)],
    ),
    "a daily scale-in takes the oldest machine": (
        [machine("a", during())]
        + [machine(f"m{n}", during(max(n * DAY - 900, 0), (n + 1) * DAY - 300)) for n in range(4)],
        3 * DAY + 600,
        [],
    ),
    "a machine dies days after the fleet grew": (
        [machine("a", during()), machine("b", during(100)), machine("c", during(0, 3 * DAY))],
        3 * DAY + 30,
        [("c", 3 * DAY, None)],
    ),
    "hundreds of series stop at once": (
        [service(f"s{n}", except_during((50, 80))) for n in range(200)], 100, []
    ),
    "their scrapes are staggered, so that few have the last sample": (
        [service(f"s{n}", during(0, 50 + (n < 2))) for n in range(300)], 100, []
    ),
    "a job vanishes days after a gap that all series shared": (
        [service(f"s{n}", except_during((DAY, DAY + 120))) for n in range(19)]
        + [service("cart", except_during((DAY, DAY + 120), (4 * DAY, 5 * DAY)))],
        4 * DAY + 10,
        [("cart", 4 * DAY, None)],
    ),
    "all series are absent each night": (
        [service(f"s{n}", daily(6 * HOUR, 23 * HOUR)) for n in range(5)], 3 * DAY, []
    ),
    "the only Deployment vanishes": (
        [pod("web-5d9c7b6f4", n, during(0, 100 + (n == 4))) for n in range(5)],
        200,
        [("web-5d9c7b6f4-x7k2g", 101, None)],
    ),
    "a StatefulSet that grows by day stays small, and then loses a Pod": (
        [({"pod": f"db-{n}"}, during(0, 10**9 if n else 4 * DAY + 600)) for n in range(3)]
        + [({"pod": f"db-{n}"}, lambda t: daily(360, 1320)(t) & (t < 3 * DAY)) for n in (3, 4)],
        5 * DAY,
        [("db-0", 4 * DAY + 600, None)],
    ),
    "one of hundreds does not come back": (
        [service(f"s{n}", except_during((50, 80 if n else 100))) for n in range(200)],
        100,
        [("s0", 50, None)],
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", STORIES)
def test_auto(name):
    story, minutes, expected = STORIES[name]
    for piece in minutes, max(minutes // 200, 1), 97:
        assert tell(story, minutes, piece) == expected, f"in pieces of {piece}"


@pytest.mark.parametrize("name", [name for name in STORIES if "machine" in name or "roll" in name])
def test_shards_together_report_what_one_process_does(name):
    story, minutes, expected = STORIES[name]
    shares = [tell(story, minutes, 97, Shard(index, 3)) for index in range(3)]
    assert sorted(episode for share in shares for episode in share) == expected


def test_a_subject_that_names_each_machine_does_not_make_a_replaced_one_missing():
    story = [machine("a", during()), machine("b", during(0, 100)), machine("c", during(95))]
    assert tell(story, 200, subject=Subject("{instance}")) == tell(story, 200) == []


@pytest.mark.parametrize("lookback", [0, 4])
def test_an_outage_that_one_empty_answer_interrupts_is_one_outage(lookback):
    story = [service("cart", except_during((100 + lookback, 170)))]
    assert tell(story, 200, 1, outages=[(100, 160), (162, 169)]) == []


def test_a_series_that_went_with_one_outage_stays_missing_through_the_next():
    story = [service("cart", except_during((100, 130), (300, 500)))]
    episodes = tell(story, 500, 1, outages=[(300, 310), (400, 402)])
    assert episodes == [("cart", 100, 129), ("cart", 300, None)]


def test_flag_reports_every_series_that_stops_and_ignore_none():
    story = [OTHER, service("visitor", during(20, 25)), service("cart", during(0, 100))]
    assert tell(story, 200, missing="flag") == [("cart", 100, None), ("visitor", 25, None)]
    assert tell(story, 200, missing="ignore") == []


@pytest.mark.parametrize(
    ("one", "other", "same"),
    [
        ({"pod": "web-5d9c7b6f4-x7k2b"}, {"pod": "web-7f8b5c9d6-qq2zt"}, True),
        ({"pod": "web-5d9c7b6f4-x7k2b"}, {"pod": "web-api-5d9c7b6f4-x7k2b"}, False),
        ({"pod": "agent-x7k2b", "node": "a"}, {"pod": "agent-qq2zt", "node": "b"}, True),
        ({"pod": "dump-28331440-x7k2b"}, {"pod": "dump-28332880-qq2zt"}, True),
        ({"pod": "db-0", "id": "/a"}, {"pod": "db-1", "id": "/b"}, True),
        ({"name": "a"}, {"name": "b"}, False),
        ({"instance": "a", "route": "/x"}, {"instance": "b", "route": "/x"}, True),
        ({"instance": "a", "route": "/x"}, {"instance": "a", "route": "/y"}, False),
    ],
)
def test_workloads(one, other, same):
    assert (workload_of(one) == workload_of(other)) is same


@pytest.mark.parametrize(
    ("keys", "seconds"),
    [
        ({}, 2 * 86_400),
        ({"step": 1}, 20_000),
        ({"step": 300, "forget_after": 365 * 86_400}, 15 * 86_400),
        ({"missing": "ignore"}, 0),
    ],
)
def test_the_history_that_it_asks_for_is_bounded(keys, seconds):
    assert Tracker(Query(name="q", expr="q", **keys), {}).history == seconds
