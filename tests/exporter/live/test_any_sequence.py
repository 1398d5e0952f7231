"""Restarts, kills, reloads, outages and churn in any order, beside a run that nothing disturbs.

The test takes the scheduler's place, so that it can stop a query between any two of its turns.
"""

import json
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule, run_state_machine_as_test

from exporter.checkpoint.checkpointer import Checkpointer
from exporter.config.loading import Loader
from exporter.config.values import Shard
from exporter.live.fleet import Fleet
from exporter.live.snapshot import OK
from exporter.live.states import State
from exporter.source import ranges
from exporter.source.errors import SourceError
from exporter.source.reply import Batch
from tests.support.rig import ManualClock, tables

STEP, HOUR = 300, 3600
START = 1_700_006_400
NOISE = np.random.default_rng(0).uniform(99, 101, 100_003)
SERVICES = "abcdef"
VERSIONS = {
    "right": {},
    "learns again": {"keep": 30},
    "new policy": {"tolerance": 1.01},
    "fails": {"expr": "mistake"},
    "matches nothing": {"expr": "misspelled"},
}


class Source:
    """Stands in for the client. Each service fails once at most, and Pods come and go."""

    def __init__(self):
        self.is_down = False
        self.faults = {}
        self.lives = dict.fromkeys(SERVICES, (0, np.inf))

    def query_range(self, expr, start, end, step, **options):
        if self.is_down or expr == "mistake":
            raise SourceError("connection" if self.is_down else "query", "refused")
        all_times, keys, times, values = np.arange(start, end + 0.001, step), [], [[]], [[]]
        for number, (name, (born, died)) in enumerate(self.lives.items() if expr == "up" else []):
            if len(at := all_times[(born <= all_times) & (all_times < died)]):
                began, ended = self.faults.get(name, (0, 0))
                usual = NOISE[(at.astype(int) // STEP + 7919 * number) % len(NOISE)]
                keys.append(json.dumps({"pod": name}).encode())
                times.append(at)
                values.append(np.where((began <= at) & (at < ended), 0, usual))
        offsets = np.cumsum([len(each) for each in times])
        return Batch(keys, offsets, np.concatenate(times), np.concatenate(values))


class Process:
    def __init__(self, clock, source, version, folder=None):
        self.source, self.fleet = source, Fleet(clock, Shard())
        self.checkpointer = folder and Checkpointer(folder, HOUR, self.fleet)
        if folder:
            self.fleet.find_checkpoint = self.checkpointer.find
        self.reload(version)
        self.query = self.fleet.queries["up"]
        self.counts_seen = {}

    def reload(self, version):
        query = {"name": "up", "expr": "up"} | VERSIONS[version]
        keys = {"detectors": ["auto"], "step": "5m", "history": "15d", "keep": 20}
        self.fleet.apply(Loader().build(tables("http://127.0.0.1:1", query, **keys)))

    def take_turn(self, choice=0):
        self.fleet.clock.waited += 60
        if due := self.query.plan()[0]:
            self.query.run(due[choice % len(due)][0], self.source)
        assert self.query.state is not State.CRASHED
        return bool(due)

    def settle(self):
        for turn in range(500):
            if not self.take_turn(turn):
                return self
        raise AssertionError(f"it never settles, in the state {self.query.state}")

    def stop(self, *, saves):
        if not saves:
            self.fleet.queries = {}
        self.checkpointer.start()
        self.checkpointer.stop()

    def verdicts(self):
        """Of the series with scores: the sample's time, whether it is healthy, and the count."""
        snapshot, now = self.query.snapshot, self.fleet.clock.now()
        (runner,), states = snapshot.runners, snapshot.states(now)
        scored = snapshot.fresh(now) & ~np.isnan(runner.rows["score"])
        return {
            snapshot.series[slot].labels["pod"]: (
                runner.rows["timestamp"][slot],
                states[slot] == OK,
                runner.episodes_total[slot],
            )
            for slot in np.flatnonzero(scored)
        }

    def episodes(self):
        log = [episode for episode in self.query.snapshot.tracker.log if episode.start > START]
        return sorted((e.series.labels["pod"], e.start, e.end, e.open) for e in log)


class Sequences(RuleBasedStateMachine):
    states_met = set()  # noqa: RUF012

    def __init__(self):
        super().__init__()
        self.clock, self.source, self.version = ManualClock(START), Source(), "right"
        self.folder = Path(tempfile.mkdtemp())
        self.reachable = Source()
        self.reachable.faults, self.reachable.lives = self.source.faults, self.source.lives
        self.undisturbed = Process(self.clock, self.reachable, "right").settle()
        self.process = Process(self.clock, self.source, "right", self.folder).settle()
        self.has_lost_counts = False
        self.restart("stopped", turns=[0] * 3)

    turns = st.lists(st.integers(0, 2), max_size=25)

    @rule(turns=turns)
    def work(self, turns):
        for choice in turns:
            self.clock.time += 1
            self.process.take_turn(choice)
            self.nothing_false_is_shown()

    @rule(steps=st.sampled_from([1, 1, 2, 7, 90, 300]), turns=turns)
    def wait(self, steps, turns):
        if self.clock.time < START + 200 * HOUR:
            self.clock.time += steps * STEP
        self.work(turns)

    @rule(name=st.sampled_from(SERVICES), steps=st.sampled_from([3, 20, 200]))
    def fail(self, name, steps):
        now = self.clock.time + 1
        self.source.faults.setdefault(name, (now, now + steps * STEP))
        self.wait(2, [])

    @rule()
    def roll_out(self):
        lives, now = self.source.lives, self.clock.time + 1
        if (last := list(lives)[-1]) not in SERVICES:
            lives[last] = lives[last][0], now
        lives[f"web-{len(lives):08x}-x7k2b"] = now, np.inf

    @rule(down=st.booleans())
    def outage(self, down):
        self.source.is_down = down

    @rule(version=st.sampled_from(list(VERSIONS)), turns=turns)
    def reload(self, version, turns):
        self.version = version
        self.process.reload(version)
        self.work(turns)

    @rule(how=st.sampled_from(["stopped", "killed", "upgraded", "moved"]), turns=turns)
    def restart(self, how, turns):
        self.process.stop(saves=how != "killed")
        if how == "upgraded":
            self.version = "learns again" if self.version == "right" else "right"
        if how == "moved":
            shutil.rmtree(self.folder)
            self.has_lost_counts = True
        self.process = Process(self.clock, self.source, self.version, self.folder)
        self.work(turns)

    @invariant()
    def nothing_false_is_shown(self):
        self.states_met.add(self.process.query.state)
        for name, (time, is_healthy, count) in self.process.verdicts().items():
            began, ended = self.source.faults.get(name, (0, 0))
            assert not (is_healthy and began <= time < ended), f"{name} is shown as healthy"
            if name in SERVICES:
                assert self.process.counts_seen.get(name, 0) <= count <= bool(began)
                self.process.counts_seen[name] = count

    def teardown(self):
        self.source.is_down = False
        self.process.reload("right")
        found, wanted = self.process.settle(), self.undisturbed.settle()
        self.process.stop(saves=False)
        shutil.rmtree(self.folder, ignore_errors=True)
        assert found.episodes() == wanted.episodes()
        fields = slice(2 if self.has_lost_counts else 3)
        found, wanted = ({k: v[fields] for k, v in p.verdicts().items()} for p in (found, wanted))
        assert found == wanted


@pytest.fixture(autouse=True)
def _small_pieces(monkeypatch):
    monkeypatch.setattr(ranges, "MAX_STEPS", 500)


def test_no_fault_looks_healthy_and_no_episode_is_lost_or_counted_twice():
    # Shrinking a failure would take many minutes.
    brief = settings(max_examples=30, stateful_step_count=25, phases=[Phase.generate])
    run_state_machine_as_test(Sequences, settings=brief)
    assert Sequences.states_met == set(State) - {State.CRASHED, State.REMOVED}
