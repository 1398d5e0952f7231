"""`event add` and `event list`, and events in `check` and `backtest`."""

import shlex
import time

import pytest
import tomlkit

from exporter.config.loading import Loader
from exporter.event_text import NewEvent, match_series
from exporter.events.adding import read_time
from tests.exporter.backtest.support import run
from tests.exporter.events.test_sidecar import HOUR, config, event, shifted
from tests.support.rig import NOW, ManualClock, running
from tests.support.scripted import between, noisy

CONFIG = '# Ours, café\n[[queries]]\nname = "a"  # The first\nexpr = "up"'


@pytest.fixture
def path(tmp_path):
    (path := tmp_path / "config.toml").write_text(CONFIG)
    return path


def add(path, *flags):
    return run("add", "--config", path, *flags, command="event")


@pytest.mark.parametrize(
    ("given", "as_start", "as_end"),
    [
        ("now", 0, 0),
        ("2h", -7200, 6600),
        ("2h ago", -7200, -7200),
        ("now-1h30m", -5400, -5400),
        ("+2h", 7200, 7200),
        ("2023-11-14 22:15", 60, 60),
        ("2023-11-14T23:15+01:00", 60, 60),
        ("2023-11-15", 6360, 6360 + 86400),
        (str(NOW + 5), 5, 5),
    ],
)
def test_times(given, as_start, as_end):
    assert read_time(given, NOW, None) - NOW == as_start
    assert read_time(given, NOW, None, start=NOW - 600) - NOW == as_end


@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8", "\n"), ("utf-16", "\r\n"), ("cp1252", "\r\n")]
)
def test_add_keeps_every_byte_and_adds_nothing_twice(path, encoding, newline):
    before = CONFIG.replace("\n", newline).encode(encoding)
    path.write_bytes(before)
    new = NewEvent('it\'s "new"', "accept", match_series("a", {"job": "x y"}), start=NOW)
    for _ in range(2):
        assert not add(path, *shlex.split(new.command)[3:]).code
    assert path.read_bytes() == f"{CONFIG}\n\n{new.toml}".replace("\n", newline).encode(encoding)
    assert len(Loader(path).load().events) == 1


def test_list_says_when_each_is_in_force(path):
    add(path, "--kind", "maintenance", "--name", "upgrade", "--end", "2h", "--match", 'job="db"')
    add(path, "--kind", "special", "--holidays", "GB")
    [period] = Loader(path).load().events[0].schedule.near(0)
    assert (period.start, period.end - period.start) == (pytest.approx(time.time(), abs=60), 7200)
    lines = [
        line.split() for line in run("list", "--config", path, command="event").out.splitlines()
    ]
    assert lines[:2] == [["maintenance", "upgrade"], ['{job="db"}']]
    assert lines[2][0] == "now:"
    assert lines[5][0] in ("now:", "next:")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--end", "soon"], "--end: 'soon' is not now, 2h"),
        (["--end", "-1h"], "end: must be later than start"),
        (["--match", "payments"], "match: expected label matchers"),
        (["--holidays", "DE", "--start", "now"], "give start or holidays, not both"),
    ],
)
def test_a_mistake_changes_nothing(path, flags, message):
    result = add(path, "--kind", "maintenance", *flags)
    assert (result.code, path.read_text()) == (2, CONFIG)
    assert message in result.err


def test_an_event_goes_to_the_file_of_its_query(path):
    path.write_text(f'include = ["team.toml"]\n{CONFIG}')
    path.with_name("team.toml").write_text('[[queries]]\nname = "b"\nexpr = "up"\n')
    for name, match in ("own", 'query="b"'), ("shared", 'job="x"'):
        add(path, "--kind", "accept", "--name", name, "--match", match)
    parts = Loader(path).load().parts
    assert [[each.name for each in part.events] for part in parts] == [["shared"], ["own"]]


def test_check_warns_of_events_that_match_nothing_or_never_end(source, path):
    source.add("up", {"job": "a"}, noisy())
    source.add("always", {"job": "a"}, lambda time: 1)
    source.add("foreign", {"job": "a", "node": "n"}, lambda time: 1)
    conditions = [
        {"name": n, "kind": "maintenance", "when": n} for n in ("always", "foreign", "no")
    ]
    events = [
        event("maintenance", NOW),
        event("accept", NOW, match='{query="other"}'),
        event("incident", NOW, NOW + 60, '{job="b"}'),
    ]
    path.write_text(tomlkit.dumps(config(source, *events, *conditions)))
    result = run("--config", path, "--online", command="check")
    said = [line for line in (result.err + result.out).splitlines() if "warning: event" in line]
    assert [line.removeprefix("warning: event ")[:56] for line in said] == [
        "'some maintenance': it never ends, so its series stay mu",
        "'some accept': {query=\"other\"} matches no query",
        "'some incident': {job=\"b\"} matches no series now",
        "'always': when: has held for the last 24 hours, so the e",
        "'foreign': when: no series shares the labels of its resu",
    ]


@pytest.mark.parametrize("kind", ["maintenance", "special", "incident", "accept", "change"])
@pytest.mark.parametrize("by_condition", [False, True])
def test_the_sidecar_and_backtest_give_equal_verdicts(source, path, kind, by_condition):
    for job in "ab":
        source.add("up", {"job": job}, shifted(NOW + 300, 1.8, end=NOW + 2400))
    source.add("holds", {"job": "a"}, between(NOW + 240, NOW + 1140, lambda time: 1))
    told = event(kind, NOW + 240, None if kind == "accept" else NOW + 1200)
    tables = config(source, {"name": "x", "kind": kind, "when": "holds"} if by_condition else told)
    path.write_text(tomlkit.dumps(tables))
    with running(tables, ManualClock(NOW)) as rig:
        rig.settle()
        for _ in range(10):
            rig.advance(HOUR // 10)
        rows = {row["labels"]["job"]: row["id"] for row in rig.api("series")["rows"]}
        live = {
            job: rig.api(f"series/{id}")["traces"][0]["score"][-61:] for job, id in rows.items()
        }
    result = run("--config", path, "--since", "1h", "--until", NOW + HOUR, "--output", "-")
    for job, scores in live.items():
        replayed = result.column("score", series=f'{{job="{job}",subject="{job}"}}')
        expected = [float("nan") if score is None else score for score in scores]
        assert replayed.tolist() == pytest.approx(expected, rel=1e-5, nan_ok=True)
    assert live["b"][10] > 1
    assert ((live["a"][10] or 0) > 1) == (kind in ("incident", "change"))
    assert ("Events" in result.err) == (kind != "change")


def test_backtest_names_the_rollout_before_an_incident(source, path):
    source.add("up", {"job": "a"}, shifted(NOW - 1800, 0))
    source.add("rollouts", {"job": "a"}, between(NOW - 1920, NOW - 1800, lambda time: 1))
    rollout = {"name": "rollout of {job}", "kind": "change", "when": "rollouts"}
    path.write_text(tomlkit.dumps(config(source, rollout)))
    result = run("--config", path, "--since", "1h", "--until", NOW)
    assert "rollout of a 2 minutes earlier" in result.out


def test_an_event_matches_a_files_series_by_their_columns(source, path):
    signal, file = shifted(NOW - 1800, 3), path.with_name("export.csv")
    rows = (f"{t},{job},{signal(t)}\n" for t in range(NOW - 9 * HOUR, NOW, 60) for job in "ab")
    file.write_text("time,job,value\n" + "".join(rows))
    tables = config(source, event("maintenance", NOW - HOUR, NOW))
    path.write_text(tomlkit.dumps(tables))
    result = run(file, "--config", path)
    assert [row[-2:] for row in result.table("Events")] == [["1", "muted"]]
    assert not [row for row in result.table("Episodes") if any('"a"' in w or w == "a" for w in row)]
    assert result.table("Episodes")
