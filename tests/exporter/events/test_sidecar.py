"""Events in a running sidecar: what it exports, and what it learns again."""

from datetime import UTC, datetime
from functools import partial

import pytest

from exporter.config.loading import Loader
from tests.support.rig import NOW, ManualClock, running, said, tables, until
from tests.support.scripted import between, noisy, shifted

HOUR = 3600


def event(kind, start, end=None, match='{job="a"}'):
    times = {"start": start} | ({} if end is None else {"end": end})
    times = {key: datetime.fromtimestamp(time, UTC) for key, time in times.items()}
    return {"name": f"some {kind}", "kind": kind, "match": match} | times


def config(source, *events, queries=("up",), **keys):
    queries = [{"name": name, "expr": name, "subject": "{job}"} | keys for name in queries]
    return tables(source.url, *queries, detectors=["auto"]) | {"events": list(events)}


def reload(rig, tables):
    rig.sidecar.apply(Loader().build(tables))
    until(lambda: all(live.warm_model for live in rig.fleet.queries.values()))
    return rig.advance(60)


def verdicts(rig):
    return {row["labels"]["job"]: row["verdict"] for row in rig.api("series")["rows"]}


def test_a_muted_series_is_never_ok_or_missing_and_its_signal_is_calm(source):
    source.add("up", {"job": "a"}, between(0, NOW + 60, shifted(NOW - 900, 9)))
    source.add("up", {"job": "b"}, shifted(NOW - 900, 9))
    with running(config(source, event("maintenance", NOW + 90, NOW + HOUR))) as rig:
        before = rig.settle().scrape()
        assert before.value("anomaly_signal_level", subject="a") == 3
        for seconds in 120, 1800:
            scrape = rig.advance(seconds).scrape()
            own = {each.name for each in scrape.samples if each.labels.get("job") == "a"}
            assert own == {"anomaly_muted"}
            assert scrape.value("anomaly_muted", anomaly_event="some maintenance") == 1
            assert scrape.value("anomaly_signal_level", subject="a") == 0
            assert scrape.value("anomaly_signal_weight", subject="a") == 0
            assert scrape.value("anomaly_flag", job="b") == 1
            assert scrape.value("anomaly_exporter_series", state="muted") == 1
        muted = verdicts(rig)["a"]
        assert (muted["state"], muted["muted_by"]) == ("muted", "some maintenance")
        after = rig.advance(HOUR).scrape()
        assert after.value("anomaly_missing", job="a") == 1
        assert not after.all("anomaly_muted")


def test_a_muted_series_is_not_running_out(source):
    for job in "ab":
        source.add("up", {"job": job}, lambda time: noisy()(time) + (time - NOW) / 600)
    with running(config(source, event("maintenance", NOW, NOW + 600), limit=130)) as rig:
        assert [e.labels["job"] for e in rig.settle().scrape().all("anomaly_running_out")] == ["b"]
        assert len(rig.advance(660).scrape().all("anomaly_running_out")) == 2


def test_a_special_event_leaves_the_score_and_gives_way_to_an_outage(source):
    source.add("up", {"job": "a"}, shifted(NOW - 900, 0.6))
    source.add("up", {"job": "b"}, shifted(NOW - 900, 0))
    with running(config(source, event("special", NOW - HOUR, NOW + HOUR, "{}"))) as rig:
        scrape = rig.settle().scrape()
        assert (
            scrape.value("anomaly_score", job="a") < 1 < 3 < scrape.value("anomaly_score", job="b")
        )
        assert {job: each["state"] for job, each in verdicts(rig).items()} == {
            "a": "muted",
            "b": "anomalous",
        }
        [shown] = rig.api(f"series/{rig.api('series')['rows'][0]['id']}")["events"]
        assert (shown["kind"], shown["start"], shown["end"]) == ("special", NOW - HOUR, NOW + HOUR)


def test_a_query_that_is_empty_during_maintenance_gets_no_warning(source):
    source.add("up", {"job": "a"}, between(0, NOW, noisy()))
    with running(config(source, event("maintenance", NOW + 60, NOW + HOUR))) as rig:
        assert not rig.settle().advance(1800).api("health")["queries"][0]["warning"]


def test_only_the_queries_whose_past_an_event_touches_learn_again(source):
    for name, job in ("up", "a"), ("up", "c"), ("other", "b"):
        source.add(name, {"job": job}, shifted(NOW - 1800, 2))
    queries = {"queries": ("up", "other")}
    with running(config(source, **queries)) as rig:
        trackers = lambda: [live.snapshot.tracker for live in rig.fleet.queries.values()]  # noqa: E731
        rig.settle()
        up, other = trackers()
        planned = event("maintenance", NOW + HOUR, NOW + 2 * HOUR, "{}")
        rollout = {"name": "rollout", "kind": "change", "when": "rollouts"}
        reload(rig, config(source, planned, rollout, **queries))
        assert trackers() == [up, other]
        scrape = reload(rig, config(source, event("accept", NOW - 1200), **queries)).scrape()
        assert trackers()[0] is not up
        assert trackers()[1] is other
        assert [scrape.value("anomaly_flag", job=job) for job in "abc"] == [0, 1, 1]


def test_while_it_learns_again_the_old_model_serves_and_a_new_mute_acts_at_once(source):
    for job in "ab":
        source.add("up", {"job": job}, shifted(NOW - 1800, 2))
    with running(config(source)) as rig:
        rig.settle()
        source.fault = lambda handler: handler.asked.times[0] < NOW and handler.refuse(503, "busy")
        rig.sidecar.apply(Loader().build(config(source, event("maintenance", NOW - HOUR))))
        rig.clock.time += 60
        until(lambda: rig.scrape().all("anomaly_muted", job="a"))
        assert rig.scrape().value("anomaly_flag", job="b") == 1
        assert not rig.fleet.queries["up"].warm_model


@pytest.mark.parametrize(
    ("added", "is_replayed", "flag"),
    [
        (event("accept", NOW - 1200), True, 0),
        (event("accept", NOW - 1200, match='{job="z"}'), False, 1),
        (event("special", NOW + HOUR, NOW + 2 * HOUR), False, 1),
    ],
)
def test_a_checkpoint_holds_unless_an_event_has_changed_its_past(
    source, tmp_path, caplog, added, is_replayed, flag
):
    source.add("up", {"job": "a"}, shifted(NOW - 1800, 2))
    earlier, state = event("incident", NOW - 2 * HOUR, NOW - HOUR), {"dir": str(tmp_path)}
    with running(config(source, earlier) | {"state": state}) as rig:
        rig.settle()
    source.requests.clear()
    with running(config(source, earlier, added) | {"state": state}, ManualClock(NOW + 180)) as rig:
        assert rig.settle().scrape().value("anomaly_flag") == flag
    assert any(request.times[0] < NOW - HOUR for request in source.requests) == is_replayed


def test_a_restart_soon_after_an_accept_does_not_accept_the_outage_that_followed(source, tmp_path):
    source.add("up", {"job": "a"}, lambda time: shifted(NOW - HOUR, 2)(time) * (time < NOW - 300))
    tables = config(source, event("accept", NOW - 600)) | {"state": {"dir": str(tmp_path)}}
    for time in NOW, NOW + 120:
        with running(tables, ManualClock(time)) as rig:
            assert rig.settle().advance(60).scrape().value("anomaly_score") > 3


def test_a_restart_during_an_event_keeps_what_was_learned_before_it(source, tmp_path):
    """One detector comes from the checkpoint, and the other is replayed."""
    source.add("up", {"job": "a"}, shifted(NOW + 900, 0))
    tables = config(source, event("special", NOW - HOUR, NOW + 600), detectors=["auto", "quick"])
    tables["state"] = {"dir": str(tmp_path)}
    with running(tables) as rig:
        rig.settle()
    tables["detectors"]["quick"]["fence"] = 11
    with running(tables, ManualClock(NOW + 60)) as rig:
        assert rig.settle().advance(1200).scrape().value("anomaly_score", detector="auto") > 3


def test_a_restart_soon_after_an_accept_keeps_missing_what_has_gone_since(source, tmp_path):
    source.add("up", {"job": "a"}, between(0, NOW - 420, noisy()))
    tables = config(source, event("accept", NOW - 600)) | {"state": {"dir": str(tmp_path)}}
    for time in NOW, NOW + 120:
        with running(tables, ManualClock(time)) as rig:
            assert rig.settle().advance(60).scrape().value("anomaly_missing") == 1


def test_the_apis_history_has_the_verdicts_that_were_exported(source):
    for expr in "up", 'up{job="a"}':
        source.add(expr, {"job": "a"}, between(NOW - 9 * HOUR, NOW, shifted(NOW - 3 * HOUR, 2)))
    source.add("working", {}, between(NOW - 2 * HOUR, NOW - HOUR, lambda time: 1))
    events = event("accept", NOW - 9000), {"name": "x", "kind": "maintenance", "when": "working"}
    scores = []
    for keep in 300, 5:
        with running(config(source, *events, keep=keep)) as rig:
            path = f"series/{rig.settle().api('series')['rows'][0]['id']}"
            ask = partial(rig.api, path, span=4 * HOUR, points=1000)
            until(lambda ask=ask: (ask()["fetch"] or {"state": "done"})["state"] == "done")
            scores.append(ask()["traces"][0]["score"])
    assert scores[0] == scores[1]
    assert (scores[0].count(None), sum((score or 0) > 1 for score in scores[0])) == (61, 30)


@pytest.mark.parametrize("restored", ["auto", "peers"])
def test_a_detector_that_resumes_in_an_event_beside_a_replayed_one_keeps_its_past(
    source, tmp_path, restored
):
    for seed, job in enumerate("abcd"):
        source.add("up", {"job": job}, noisy(seed=seed))
    sale = event("special", NOW - HOUR, NOW + 600, "{}")
    both = config(source, sale, detectors=[restored, "quick"]) | {"state": {"dir": str(tmp_path)}}
    with running(both) as rig:
        rig.settle()
    with running(both, ManualClock(NOW + 180)) as rig:
        assert len(rig.settle().advance(600).scrape().all("anomaly_score", detector=restored)) == 4


def test_a_history_that_is_being_looked_at_follows_a_new_event(source):
    for expr in "up", 'up{job="a"}':
        source.add(expr, {"job": "a"}, between(NOW - 9 * HOUR, NOW + HOUR, noisy()))
    with running(config(source, keep=5)) as rig:
        path = f"series/{rig.settle().api('series')['rows'][0]['id']}"

        def unscored():
            ask = partial(rig.api, path, span=4 * HOUR, points=1000)
            until(lambda: ask()["fetch"]["state"] == "done")
            return ask()["traces"][0]["score"].count(None)

        assert unscored() == 0
        reload(rig, config(source, event("maintenance", NOW - 2 * HOUR, NOW - HOUR), keep=5))
        assert unscored() == 60


def test_a_condition_that_cannot_be_read_mutes_nothing_and_is_reported(source, caplog):
    source.add("up", {"job": "a"}, shifted(NOW - 900, 9))
    source.add("working", {"job": "a"}, between(NOW - HOUR, NOW + HOUR, lambda time: 1))
    with running(config(source, {"name": "x", "kind": "maintenance", "when": "working"})) as rig:
        assert rig.settle().scrape().all("anomaly_muted")
        source.fault = lambda h: (
            h.asked.form["query"] == "working" and h.refuse(422, "many-to-many")
        )
        scrape = rig.advance(180).scrape()
        assert not scrape.all("anomaly_muted")
        assert scrape.value("anomaly_flag") == 1
        assert "working: " in rig.api("health")["queries"][0]["error"]
        assert said(caplog, "many-to-many")


def test_an_onset_names_the_rollout_before_it_in_place_of_the_pods_it_replaced(source):
    source.add("up", {"job": "a"}, shifted(NOW + 600, 9))
    source.add("up", {"job": "b"}, shifted(NOW + 600, 9))
    source.add("up", {"job": "a", "pod": "api-7d9f8b6c5-x2k4p"}, between(0, NOW + 480, noisy()))
    source.add("up", {"job": "a", "pod": "api-5c6b7f8d9-q7w8z"}, between(NOW + 480, 1e10, noisy()))
    result = {"subject": "a", "deployment": "checkout"}
    source.add("rollouts", result, between(NOW + 480, NOW + 600, lambda time: 1))
    rollout = {"name": "rollout of {deployment}", "kind": "change", "when": "rollouts"}
    with running(config(source, rollout)) as rig:
        rig.settle().advance(300)
        assert {request.form["query"] for request in source.requests} == {"up"}
        scrape = rig.advance(1200).scrape()
        onsets = scrape.all("anomaly_signal_onset_timestamp_seconds")
        assert {each.labels["subject"]: each.labels.get("anomaly_change") for each in onsets} == {
            "a": "rollout of checkout 2 minutes earlier",
            "b": None,
        }
        [change] = until(lambda: rig.api("moved", start=NOW + 600)["changes"])
        assert (change["title"], change["replaced"]) == ("rollout of checkout", 2)
        assert [each["change"] for each in rig.api("moved", start=NOW + 600)["movers"]] == [
            "rose"
        ] * 2
