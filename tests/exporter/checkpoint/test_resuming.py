"""A sidecar stops, and another starts from its checkpoint."""

import io
import logging
import zipfile

import numpy as np
import pytest
from numpy.lib.recfunctions import append_fields, drop_fields

from exporter.config.values import Shard
from tests.exporter.checkpoint.support import (
    LATER,
    STOP,
    add_series,
    checkpoint_in,
    config,
    earliest_asked,
    restarted,
    rewrite,
    run_until_the_stop,
    seen,
)
from tests.support.rig import NOW, ManualClock, running, said, until
from tests.support.scripted import between, noisy

HISTORY = 10 * 3600


@pytest.fixture(autouse=True)
def _series(source, caplog):
    caplog.set_level(logging.INFO)
    add_series(source)


def undisturbed(source, **keys):
    with running(config(source, **keys)) as rig:
        found = seen(rig.settle().advance(LATER - NOW))
    assert any(episode["open"] for episode in found["episodes"].values())
    return found


def test_only_the_gap_is_fetched_and_users_see_what_they_would_have_seen(source, tmp_path, caplog):
    run_until_the_stop(source, tmp_path)
    caplog.clear()
    with restarted(source, tmp_path) as rig:
        found = seen(rig.settle())
    assert earliest_asked(source) == STOP + 60
    (in_the_gap,) = said(caplog, "episode opened")
    assert "spiky" in in_the_gap.fields["series"]
    assert found == undisturbed(source)


def test_a_detector_with_no_state_is_replayed_and_the_other_restored(source, tmp_path, caplog):
    keys = {"detectors": ["quick", "auto"], "history": "3d"}
    run_until_the_stop(source, tmp_path, **keys)
    with restarted(source, tmp_path, **keys) as rig:
        found = seen(rig.settle())
    assert STOP - 86_400 < earliest_asked(source) < STOP
    assert said(caplog, "resuming")[0].fields["replayed"] == "quick"
    wanted = undisturbed(source, **keys)
    assert found["metrics"] == pytest.approx(wanted["metrics"], rel=0.1)
    assert found["episodes"].keys() == wanted["episodes"].keys()
    for series, (_, restored) in found["traces"].items():
        assert restored == wanted["traces"][series][1]


def test_peers_and_their_groups_carry_over(source, tmp_path):
    source.series["up"].insert(0, ({"app": "gone"}, between(0, NOW, noisy())))
    for n in range(8):
        source.add("up", {"app": "db" * (n % 2), "pod": str(n)}, noisy(100 + n % 2 * 200, seed=n))

    def started(folder, at):
        tables = config(source, folder, detectors=["auto", "apps"], forget_after="5m")
        tables["detectors"]["apps"] = {"type": "peers", "by": ["app"]}
        return running(tables, ManualClock(at))

    with started(tmp_path, NOW) as rig:
        rig.settle().advance(STOP - NOW)
    source.requests.clear()
    with started(tmp_path, LATER) as rig:
        found = seen(rig.settle())
    assert earliest_asked(source) == STOP + 60
    assert "apps" in {e["detector"] for e in found["episodes"].values() if e["open"]}
    with started(None, NOW) as rig:
        assert found == seen(rig.settle().advance(LATER - NOW))


@pytest.mark.parametrize("layout_changed", [False, True])
def test_a_missing_series_stays_missing(source, tmp_path, layout_changed):
    source.add("up", {"disk": "lost"}, between(0, NOW, noisy()))
    assert "missing" in {
        e["reason"] for e in run_until_the_stop(source, tmp_path)["episodes"].values()
    }
    if layout_changed:
        rewrite(checkpoint_in(tmp_path), lambda manifest, _: manifest.pop("presence_format"))
    with restarted(source, tmp_path) as rig:
        assert rig.settle().scrape().value("anomaly_missing", disk="lost") == 1
        episodes = seen(rig)["episodes"]
    assert (earliest_asked(source) < STOP) == layout_changed
    assert episodes.keys() == undisturbed(source)["episodes"].keys()


def test_a_quick_restart_has_scores_even_while_prometheus_is_down(source, tmp_path):
    before = run_until_the_stop(source, tmp_path)
    source.fault = lambda handler: handler.reply(503, "Unavailable")
    with restarted(source, tmp_path, at=STOP + 60) as rig:
        assert seen(rig.attempt())["traces"] == before["traces"]
        assert rig.scrape().value("anomaly_flag", pod="ill") == 1
        assert not rig.attempt(600).scrape().all("anomaly_score")


def test_a_restart_within_a_step_still_finds_out_that_the_query_works(source, tmp_path):
    before = run_until_the_stop(source, tmp_path)
    with restarted(source, tmp_path, at=STOP + 1) as rig:
        assert seen(rig.settle()) == before
        assert rig.scrape().value("anomaly_exporter_query_up") == 1


def test_errors_are_still_counted(source, tmp_path):
    with running(config(source, tmp_path)) as rig:
        rig.settle()
        source.fault = lambda handler: handler.reply(503, "Unavailable")
        rig.attempt(60)
        source.fault = None
        errors = rig.settle().scrape().value("anomaly_exporter_errors_total", kind="server")
    with restarted(source, tmp_path) as rig:
        scrape = rig.settle().scrape()
    assert scrape.value("anomaly_exporter_errors_total", kind="server") == errors > 0


def test_freed_slots_and_series_with_no_usable_sample_carry_over(source, tmp_path):
    source.series["up"].insert(0, ({"pod": "gone"}, between(0, NOW, noisy())))
    source.add("up", {"pod": "idle"}, lambda t: "NaN" if t <= STOP else 1)
    keys = {"forget_after": "5m"}
    run_until_the_stop(source, tmp_path, **keys)
    with restarted(source, tmp_path, **keys) as rig:
        assert seen(rig.settle()) == undisturbed(source, **keys)


def test_a_new_policy_applies_to_what_was_restored(source, tmp_path):
    run_until_the_stop(source, tmp_path)
    with restarted(source, tmp_path, max_series=1, direction="down") as rig:
        assert len(rig.settle().scrape().all("anomaly_score")) == 1
    assert earliest_asked(source) == STOP + 60


def reshape(manifest, members):
    manifest["models"]["auto"]["state_format"] = "as another release had it"


@pytest.mark.parametrize(
    ("change", "keys"), [(reshape, {}), (None, {"keep": 100}), (None, {"history": "12h"})]
)
def test_state_that_no_longer_fits_is_replayed_but_episodes_and_counters_carry_over(
    source, tmp_path, change, keys
):
    before = run_until_the_stop(source, tmp_path)
    if change:
        rewrite(checkpoint_in(tmp_path), change)
    with restarted(source, tmp_path, at=STOP, **keys) as rig:
        after = seen(rig.settle())
    assert earliest_asked(source) <= STOP - HISTORY
    assert after["episodes"] == before["episodes"]
    counters = {key: n for key, n in before["metrics"].items() if key[0].endswith("_total")}
    assert counters.items() <= after["metrics"].items()


def test_arrays_and_fields_that_another_release_adds_or_lacks_are_no_obstacle(source, tmp_path):
    def change(manifest, members):
        def put(name, array):
            np.save(content := io.BytesIO(), array)
            members[f"{name}.npy"] = content.getvalue()

        newest = np.load(io.BytesIO(members["detectors/0/newest.npy"]))
        newest = append_fields(drop_fields(newest, "statistic"), "mood", [1, 2], usemask=False)
        put("detectors/0/newest", newest)
        put("weather", np.zeros(2))
        manifest["arrays"].append("weather")
        manifest["arrays"].remove("detectors/0/median_counts")
        manifest["weather"] = manifest["episodes"][0]["weather"] = "fine"
        manifest["reasons"].append("weather")
        manifest["errors"]["weather"] = 3

    run_until_the_stop(source, tmp_path)
    rewrite(checkpoint_in(tmp_path), change)
    with restarted(source, tmp_path) as rig:
        found = seen(rig.settle())
    assert earliest_asked(source) == STOP + 60
    assert found == undisturbed(source)


def flip_a_bit(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


class Trap:
    def __reduce__(self):
        return pytest.fail, ("a checkpoint ran code",)


def pickled(manifest, members):
    np.save(content := io.BytesIO(), np.array([Trap(), Trap()]), allow_pickle=True)
    members["newest.npy"] = content.getvalue()


DAMAGE = {
    "empty": (lambda path: path.write_bytes(b""), "damaged"),
    "cut short": (lambda path: path.write_bytes(path.read_bytes()[:-999]), "damaged"),
    "one bit": (flip_a_bit, "damaged"),
    "lost array": (lambda path: rewrite(path, lambda _, m: m.pop("seen.npy")), "damaged"),
    "pickle": (lambda path: rewrite(path, pickled), "damaged"),
    "format 2": (lambda path: rewrite(path, lambda m, _: m.update(format=2)), "later release"),
}


@pytest.mark.parametrize(("damage", "cause"), DAMAGE.values(), ids=DAMAGE)
def test_a_damaged_checkpoint_costs_its_own_query_a_replay(source, tmp_path, caplog, damage, cause):
    both = config(source, tmp_path)
    both["queries"].append({"name": "../other", "expr": "other"})
    source.add("other", {}, noisy())
    with running(both) as rig:
        before = seen(rig.settle())
    damage(next(tmp_path.glob("up-*")))
    source.requests.clear()
    with running(both) as rig:
        assert seen(rig.settle()) == before
    assert {r.form["query"] for r in source.requests if r.times[0] < NOW} == {"up"}
    (line,) = said(caplog, "passing over")
    assert cause in line.fields["cause"]


OTHERS = {
    "tenant": ({"prometheus": {"headers": {"X-Scope-OrgID": "b"}}}, STOP, None, "another source"),
    "user": ({"prometheus": {"username": "b"}}, STOP, None, "another source"),
    "step": ({"step": "2m"}, STOP, None, "another expr or step"),
    "shard": ({}, STOP, Shard(1, 2), "another shard, 1/2"),
    "old": ({}, STOP + 2 * 86_400, None, "too old, at 2d"),
    "future": ({}, NOW, None, "ahead of the clock"),
}


@pytest.mark.parametrize(("keys", "at", "shard", "cause"), OTHERS.values(), ids=OTHERS)
def test_a_checkpoint_of_something_else_is_passed_over(
    source, tmp_path, caplog, keys, at, shard, cause
):
    run_until_the_stop(source, tmp_path, shard)
    with restarted(source, tmp_path, at, **keys) as rig:
        assert {s.value for s in rig.settle().scrape().all("anomaly_episodes_total")} == {0}
    (line,) = said(caplog, "passing over")
    assert cause in line.fields["cause"]


def test_it_holds_no_secret_and_is_for_its_owner_alone(source, tmp_path):
    (token := tmp_path / "token").write_text("hunter2-file")
    secrets = {"headers": {"X-Key": "hunter2-header"}, "params": {"key": "hunter2-param"}}
    tables = config(source, tmp_path, prometheus=secrets | {"bearer_token_file": str(token)})
    tables["prometheus"]["url"] += "?key=hunter2-url"
    tables["queries"][0]["expr"] = "up # hunter2-expr"

    source.series["up # hunter2-expr"] = source.series["up"]
    with running(tables) as rig:
        rig.settle()
    path = checkpoint_in(tmp_path)
    with zipfile.ZipFile(path) as archive:
        content = b"".join(map(archive.read, archive.namelist()))
    assert b"spiky" in content
    assert b"hunter2" not in content
    assert path.stat().st_mode & 0o077 == 0


def test_a_stop_during_the_catching_up_leaves_the_checkpoint_as_it_was(source, tmp_path):
    run_until_the_stop(source, tmp_path)
    content = checkpoint_in(tmp_path).read_bytes()
    source.fault = lambda handler: handler.reply(503, "Unavailable")
    with running(config(source, tmp_path), ManualClock(LATER)):
        until(lambda: source.requests)
    assert checkpoint_in(tmp_path).read_bytes() == content


def test_episodes_take_the_subject_that_their_query_has_gained(source, tmp_path):
    add_series(source)
    run_until_the_stop(source, tmp_path)
    with restarted(source, tmp_path, subject="{pod}") as rig:
        episodes = rig.settle().api("episodes")["episodes"]
    assert {each["subject"] for each in episodes} == {"ill", "spiky"}
