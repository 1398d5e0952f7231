"""Teams own files that the main config includes."""

import os
from contextlib import contextmanager
from pathlib import Path

import pytest

from detectors.settings import SettingError
from exporter.backtest.replay import plans
from exporter.config.loading import Loader
from exporter.config.values import Shard
from exporter.sidecar import Reloader, Sidecar
from tests.exporter.backtest.support import run
from tests.support.rig import ManualClock, Rig, said
from tests.support.scripted import noisy

LOADER = Loader(Path("config.toml"))
MAIN = """\
include = ["teams/**/*.toml"]
prometheus.url = "{url}"
server.listen = "127.0.0.1:0"
detectors.mdws = {{ centered = false, fence = 10 }}
defaults = {{ detectors = ["mdws"], delay = "0s", history = "10h" }}
"""


def queries(*names, keys=""):
    return "".join(f'[[queries]]\nname = "{name}"\nexpr = "load"\n{keys}\n' for name in names)


def write(**teams):
    for team, text in teams.items():
        Path(f"teams/{team}.toml").write_text(text)


@pytest.fixture(autouse=True)
def folder(source, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    source.add("load", {}, noisy())
    Path("config.toml").write_text(MAIN.format(url=source.url))
    Path("teams").mkdir()


class Following(Rig):
    def change(self, **teams):
        write(**teams)
        self.reloader.check()
        self.reloader.check()
        return self.settle()

    def state(self):
        """The queries that have scores, and the files that are rejected."""
        scrape = self.scrape()
        scored = {sample.labels["query"] for sample in scrape.all("anomaly_score")}
        files = scrape.all("anomaly_exporter_include_up")
        return scored, {sample.labels["file"] for sample in files if not sample.value}


@contextmanager
def started(**teams):
    write(**teams)
    texts = LOADER.read_all()
    config = LOADER.load_usable(texts)
    with Sidecar(config, clock=ManualClock()) as sidecar:
        rig = Following(sidecar)
        rig.reloader = Reloader(sidecar, LOADER, texts, config)
        yield rig.settle()


def reload(running, **teams):
    write(**teams)
    config = LOADER.load_usable(LOADER.read_all(), running)
    owners = {query.name: config.part_of(query.name).path.stem for query in config.queries}
    return config, owners, [part.path.stem for part in config.parts if part.mistakes]


def test_files_come_change_and_go_under_a_sidecar_that_began_with_none():
    with started() as rig:
        assert rig.change(a=queries("x"), b=queries("y")).state() == ({"x", "y"}, set())
        Path("teams/b.toml").unlink()
        assert rig.change(a=queries("x", "z")).state() == ({"x", "z"}, set())


def test_a_broken_file_keeps_its_last_good_version_while_others_change(caplog):
    caplog.set_level("INFO", "anomaly_exporter")
    with started(a=queries("x"), b=queries("y")) as rig:
        assert rig.change(a="[[queries").state() == ({"x", "y"}, {"teams/a.toml"})
        assert rig.change(b=queries("z")).change().state() == ({"x", "z"}, {"teams/a.toml"})
        assert len(said(caplog, "an included file is rejected")) == 1
        assert len(said(caplog, "config reloaded")) == 2
        assert rig.scrape().value("anomaly_exporter_config_last_reload_successful") == 1
        assert rig.change(a=queries("w")).state() == ({"w", "z"}, set())


def test_a_file_that_is_broken_at_start_is_left_out(caplog):
    with started(a=queries("w") + queries("x", keys="step = 1"), b=queries("y")) as rig:
        assert rig.state() == ({"y"}, {"teams/a.toml"})
        assert said(caplog, "an included file is rejected")


@pytest.mark.parametrize(
    ("text", "mistake"),
    [
        ('prometheus.url = "http://127.0.0.1:1"', "prometheus: only the main file may set this"),
        ('server.listen = "127.0.0.1:1"', "server: only the main file may set this"),
        ('state.dir = "here"', "state: only the main file may set this"),
        ('include = ["*"]', "include: only the main file may set this"),
        ("[[querys]]", "unknown section 'querys'; did you mean 'queries'?"),
        ("[queries]", "there are no queries; add a [[queries]] table, in double brackets"),
        (queries("x"), "query 'x': teams/a.toml has a query of the same name"),
        (
            queries("y").replace("load", "${SECRET}"),
            "query 'y': only the main file may read the variable SECRET; "
            "write $${SECRET} for the text itself",
        ),
    ],
)
def test_check_names_the_file_and_the_mistake(text, mistake, monkeypatch):
    monkeypatch.setenv("SECRET", "hunter 2")
    write(a=queries("x"), b=text)
    done = run(command="check")
    assert (done.code, done.err) == (2, f"error: teams/b.toml: {mistake}\n")


def test_check_warns_of_a_pattern_that_matches_nothing_and_of_doubtful_promql():
    assert "no file matches 'teams/**/*.toml'" in run(command="check").err
    write(a=queries("x").replace("load", "sum("))
    assert "teams/a.toml: query 'x': does not parse" in run(command="check").err


def test_a_name_with_no_wildcard_must_be_a_file():
    os.mkfifo("pipe.toml")
    with pytest.raises(SettingError) as raised:
        LOADER.load(b'include = ["gone.toml", "pipe.toml", "config.toml"]')
    assert raised.value.mistakes == (
        "gone.toml: cannot be read: No such file or directory",
        "pipe.toml: is not a file",
    )


def test_a_mounted_configmap_is_read_once():
    Path("teams/shop/..1").mkdir(parents=True)
    Path("teams/shop/..1/q.toml").write_text(queries("x"))
    Path("teams/shop/..data").symlink_to("..1")
    Path("teams/shop/q.toml").symlink_to("..data/q.toml")
    assert [part.name for part in LOADER.load().included] == ["teams/shop/q.toml"]


def test_defaults_and_detectors_of_a_file_are_its_own():
    own = "defaults.tolerance = 2\ndetectors.mdws.fence = 4\n"
    write(a=own + queries("x"), b=queries("y"))
    config = LOADER.load()
    _, planned = plans.make(LOADER, (), (), offline=False)
    assert [(q.tolerance, q.history) for q in config.queries] == [(2, 36_000), (1, 36_000)]
    assert [config.detectors_of(query)["mdws"].fence for query in config.queries] == [4, 10]
    assert [plan.detectors["mdws"].fence for plan in planned] == [4, 10]


def test_a_name_stays_with_the_file_that_runs_it_until_that_gives_it_up():
    config, *_ = reload(None, a=queries("w"), b=queries("x"))
    config, *state = reload(config, a=queries("x"))
    assert state == [{"w": "a", "x": "b"}, ["a"]]
    config, *state = reload(config, b="[[queries")
    assert state == [{"w": "a", "x": "b"}, ["a", "b"]]
    config, *state = reload(config, b=queries("w"))
    assert state == [{"x": "a", "w": "b"}, []]


def test_the_main_file_takes_one_name_and_leaves_the_rest():
    config, *_ = reload(None, a=queries("x", "y"))
    Path("config.toml").write_text(Path("config.toml").read_text() + queries("x"))
    assert reload(config)[1:] == ({"x": "config", "y": "a"}, ["a"])


def test_shards_that_disagree_on_a_broken_file_still_share_out_the_others():
    whole = 'shard_by = "query"'
    running, *_ = reload(None, a=queries("a", keys=whole), b=queries(*"wxyz", keys=whole))
    kept, restarted = reload(running, a="[")[0], reload(None)[0]
    hands = kept.queries_of(Shard(0, 2)) + restarted.queries_of(Shard(1, 2))
    assert sorted(query.name for query in hands if query.name != "a") == list("wxyz")
