"""When checkpoints are written, and what a bad disk or a second process does to that."""

import errno
import os
import threading

import pytest

from exporter.checkpoint import archive, checkpointer
from exporter.checkpoint.directory import Directory
from exporter.config.loading import Loader
from exporter.live import pause
from tests.exporter.checkpoint.support import add_series, checkpoint_in, config
from tests.support.rig import NOW, running, said, until

WRITTEN = "anomaly_exporter_last_checkpoint_timestamp_seconds"
FAILURES = "anomaly_exporter_checkpoint_failures_total"


@pytest.fixture(autouse=True)
def _series(source, monkeypatch):
    monkeypatch.setattr(checkpointer, "LOOK_EVERY", 0.01)
    add_series(source)


def written_at(rig, time):
    until(lambda: rig.scrape().value(WRITTEN) == time)
    return rig


def test_one_is_written_after_the_warm_up_and_then_at_each_interval(source, tmp_path):
    with running(config(source, tmp_path / "new" / "folder")) as rig:
        written_at(rig.settle(), NOW)
        assert rig.advance(1800).advance(1740).scrape().value(WRITTEN) == NOW
        written_at(rig.advance(60), NOW + 3600)


def test_a_full_disk_costs_only_the_checkpoint(source, tmp_path, caplog, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with running(config(source, tmp_path)) as rig:
        written_at(rig.settle(), NOW)
        files, content = set(tmp_path.iterdir()), checkpoint_in(tmp_path).read_bytes()
        with monkeypatch.context() as disk:
            disk.setattr(os, "fsync", full)
            for failures in (1, 2):
                assert len(rig.advance(3600).scrape().all("anomaly_score")) == 2
                until(lambda failures=failures: rig.scrape().value(FAILURES) == failures)
        assert (set(tmp_path.iterdir()), checkpoint_in(tmp_path).read_bytes()) == (files, content)
        written_at(rig.advance(300), NOW + 7500)
    (line,) = said(caplog, "cannot write the checkpoint")
    assert line.fields["error"] == "No space left on device"


def test_a_directory_that_cannot_be_made_costs_only_the_checkpoint(source, tmp_path, caplog):
    (tmp_path / "file").touch()
    with running(config(source, tmp_path / "file" / "state")) as rig:
        until(lambda: rig.scrape().value(FAILURES))
        assert len(rig.settle().advance(60).scrape().all("anomaly_score")) == 2
    assert said(caplog, "cannot write to the state directory")


def test_a_disk_that_hangs_holds_up_no_score_and_leaves_no_torn_file(source, tmp_path, monkeypatch):
    hanging, released, write_array = threading.Event(), threading.Event(), archive.write_array

    def hang(*arguments):
        hanging.set()
        released.wait()
        write_array(*arguments)

    monkeypatch.setattr(archive, "write_array", hang)
    monkeypatch.setattr(pause, "LONGEST_PAUSE", 0.01)
    with running(config(source, tmp_path)) as rig:
        until(hanging.is_set)
        assert rig.advance(120).scrape().value("anomaly_value", pod="spiky") == 900
        released.set()
        until(lambda: rig.scrape().value(FAILURES))
        assert not list(tmp_path.glob("*.checkpoint*"))


def test_only_old_checkpoints_of_removed_queries_are_deleted(source, tmp_path):
    directory = Directory(tmp_path)
    old, recent, foreign = *map(directory.file_of, "ab"), tmp_path / "model.checkpoint"
    for path in (old, recent, foreign):
        path.touch()
    for path in (old, foreign):
        os.utime(path, (0, 0))
    with running(config(source, tmp_path)) as rig:
        rig.settle()
    assert set(tmp_path.glob("*.checkpoint")) == {recent, foreign, directory.file_of("up")}


def test_the_files_path_starts_at_its_folder_and_the_flags_at_the_working_directory(
    tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    path, content = tmp_path / "etc/config.toml", b'state.dir = "saved"'
    assert Loader(path, expressions=("up",)).load(content).state.dir == f"{tmp_path}/etc/saved"
    flagged = Loader(path, expressions=("up",), state_dir="here")
    assert flagged.load(content).state.dir == f"{tmp_path}/here"
