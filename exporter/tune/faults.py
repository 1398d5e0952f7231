"""Lays faults over the user's own series, to learn what a stricter policy would miss.

Each drill runs on a copy of all that the tracker has learned, which is then thrown away. So no
fault teaches the detectors anything, and the replay's own verdicts stay true.
"""

import copy
import math
import threading
from dataclasses import dataclass, replace
from itertools import cycle

import numpy as np

from detectors.base import Detector
from detectors.durations import MINUTE
from detectors.verdicts import Floats, Indices, Rows
from exporter.alerting.spans import Span
from exporter.alerting.timing import Severity
from exporter.config.schema import Query
from exporter.scoring.labels import Series
from exporter.scoring.outcome import Outcome
from exporter.scoring.tracker import Tracker
from exporter.source.reply import Batch
from exporter.tune.timeline import Timeline

SHORTEST, MIN_STEPS = 30 * MINUTE, 6
"""A fault lasts at least this long, and at least this many steps."""
FAULTS_WANTED, MIN_DRILLS, MAX_DRILLS = 400, 14, 48
MAX_AT_ONCE = 30
SERIES_PER_FAULT = 8
"""For a detector that compares series with each other, a drill leaves most of them healthy."""


@dataclass(frozen=True)
class FaultKind:
    name: str
    factor: float
    of_highest: bool = False
    """Whether the factor applies to the highest value so far, and not to each sample."""

    def suits(self, direction: str) -> bool:
        return direction in ("both", "up" if self.factor > 1 else "down")

    def lay_over(self, values: Floats, highest: float) -> Floats:
        """A factor above 1 raises a negative value too."""
        base = np.full(len(values), highest) if self.of_highest else values
        return base + (self.factor - 1) * np.abs(base)


KINDS = (
    FaultKind("falls to zero", 0.0),
    FaultKind("halves", 0.5),
    FaultKind("falls by a quarter", 0.75),
    FaultKind("rises by a quarter", 1.25),
    FaultKind("doubles", 2.0),
    FaultKind("rises to twice its highest", 2.0, of_highest=True),
)


@dataclass(eq=False)
class Fault:
    kind: FaultKind
    series: Series
    span: Span
    changed: int = 0
    """How many samples it altered. Doubling a series that is 0 alters none."""
    peak: float = -math.inf


class Drills:
    """Schedules drills over a range, runs one at a time, and keeps their verdicts."""

    def __init__(self, tracker: Tracker, span: Span) -> None:
        self._tracker, self._span = tracker, span
        step = tracker.query.step
        self._fault_steps = max(math.ceil(SHORTEST / step), MIN_STEPS)
        self._steps = self._fault_steps + max(runner.model.lag for runner in tracker.runners)
        self._random = np.random.default_rng(0)
        self._kinds = cycle(kind for kind in KINDS if kind.suits(tracker.query.direction))
        self._highest = np.zeros(0)
        """By slot."""
        self._faults: list[Fault] = []
        self._parts: list[tuple[Indices, Rows]] = []
        """There is a trace for each fault and detector."""
        self._copy: Tracker | None = None
        self._running: dict[int, int] = {}
        """By slot, the index in `_faults` of each fault of the running drill."""
        self._start = span[0]
        self.next_stop = span[0]
        """Samples after this time must wait until `begin_or_end` has been called."""

    def begin_or_end(self) -> None:
        """End the running drill and schedule the next, or else begin the one that is due."""
        step, now = self._tracker.query.step, self.next_stop
        if self._copy or now == self._span[0]:
            self._copy, self._running = None, {}
            self.next_stop = round(now + self._pause() * step, 3)
        else:
            self._start, self.next_stop = round(now + step, 3), round(now + self._steps * step, 3)
            self._begin()
        if self.next_stop + self._steps * step > self._span[1] and not self._copy:
            self.next_stop = math.inf

    def feed(self, batch: Batch, end: float, healthy: Outcome) -> None:
        """Take a batch, with what the real tracker made of it."""
        self._note_highest(healthy)
        if not self._copy:
            return
        outcome = self._copy.feed(self._with_faults(self._copy, batch), end)
        runners = self._copy.runners
        for slot, start, stop, _ in outcome.runs.tolist():
            for index, runner in enumerate(runners if slot in self._running else ()):
                rows = outcome.rows[runner.name][start:stop].copy()
                rows["timestamp"] += runner.model.lag * self._tracker.query.step - self._start
                rows = rows[rows["timestamp"] >= 0]
                trace = self._running[slot] * len(runners) + index
                self._parts.append((np.full(len(rows), trace), rows))

    def results(self) -> "DrillResults":
        query = self._tracker.query
        timeline = Timeline(self._parts, (self._steps - 1) * query.step, query)
        ceiling = _ceiling(float(np.fmax.reduce(self._highest, initial=-math.inf)))
        laid = [f for f in self._faults if f.changed > self._fault_steps / 2 and f.peak <= ceiling]
        traces = [fault for fault in self._faults for _ in self._tracker.runners]
        return DrillResults(laid, timeline, traces)

    @property
    def _at_once(self) -> int:
        count = len(self._tracker.roster)
        if not all(isinstance(runner.model, Detector) for runner in self._tracker.runners):
            count //= SERIES_PER_FAULT
        return min(max(count, 1), MAX_AT_ONCE)

    def _pause(self) -> int:
        """Steps until the next drill. Drills take up at most half of the range."""
        drills = min(max(FAULTS_WANTED / self._at_once, MIN_DRILLS), MAX_DRILLS)
        in_range = (self._span[1] - self._span[0]) / self._tracker.query.step
        usual = max(in_range / drills - self._steps, self._steps)
        # Uneven, so that drills do not all fall at the same times of day.
        return max(round(usual * self._random.uniform(0.5, 1.5)), 1)

    def _begin(self) -> None:
        tracker = self._tracker
        scored = np.any([~np.isnan(runner.newest["score"]) for runner in tracker.runners], axis=0)
        present = self._start - tracker.newest <= tracker.query.stale_seconds
        span = self._start, self._start + self._fault_steps * tracker.query.step
        slots = self._random.permutation(np.flatnonzero(scored & present))
        for slot in slots[: self._at_once].tolist():
            if series := tracker.roster.series[slot]:
                self._running[slot] = len(self._faults)
                self._faults.append(Fault(next(self._kinds), series, span))
        self._copy = copy_of(tracker) if self._running else None

    def _with_faults(self, tracker: Tracker, batch: Batch) -> Batch:
        values = batch.values.copy()
        slots, _ = tracker.roster.look_up(batch.keys)
        for index in np.flatnonzero(np.isin(slots, list(self._running))).tolist():
            fault = self._faults[self._running[slots[index]]]
            samples = np.arange(batch.offsets[index], batch.offsets[index + 1])
            samples = samples[batch.timestamps[samples] < fault.span[1]]
            samples = samples[np.isfinite(values[samples])]
            faulty = fault.kind.lay_over(values[samples], self._highest[slots[index]])
            fault.changed += int(np.count_nonzero(faulty != values[samples]))
            fault.peak = float(faulty.max(initial=fault.peak))
            values[samples] = faulty
        return replace(batch, values=values)

    def _note_highest(self, outcome: Outcome) -> None:
        newcomers = len(self._tracker.newest) - len(self._highest)
        self._highest = np.append(self._highest, np.full(newcomers, np.nan))
        if len(runs := outcome.runs):
            values = next(iter(outcome.rows.values()))["value"]
            self._highest[runs["slot"][runs["fresh"] > 0]] = np.nan
            np.fmax.at(self._highest, runs["slot"], np.fmax.reduceat(values, runs["start"]))


@dataclass(frozen=True)
class DrillResults:
    faults: list[Fault]
    timeline: Timeline
    fault_of_trace: list[Fault]

    def caught(self, query: Query) -> dict[Fault, Severity]:
        """The worst alert that each fault raises under the query's policy, if it raises one."""
        most_severe: dict[Fault, Severity] = {}
        for trace, alert in self.timeline.alerts(query):
            if most_severe.get(fault := self.fault_of_trace[trace]) != "critical":
                most_severe[fault] = alert.severity
        return {fault: most_severe[fault] for fault in self.faults if fault in most_severe}

    def critical_outages(self, query: Query) -> list[Fault]:
        """The faults that have to stay critical: all that are, if the query says which are."""
        worst = KINDS[-1] if query.direction == "up" else KINDS[0]
        critical = [fault for fault, level in self.caught(query).items() if level == "critical"]
        return [each for each in critical if query.critical_deviation.least or each.kind == worst]


def _ceiling(highest: float) -> float:
    """1 or 100 for a query that looks like a ratio or a percentage, and otherwise infinity.

    A policy that catches only a CPU at 200% is silent, so such a fault must not count.
    """
    return next((limit for limit in (1, 100) if limit / 2 < highest <= limit), math.inf)


def copy_of(tracker: Tracker) -> Tracker:
    """A tracker that has learned the same, and shares nothing that learning changes."""
    # deepcopy takes what it finds in its memo as the copy. A drill needs no log of episodes.
    memo: dict[int, object] = {id(series): series for series in tracker.roster.series if series}
    memo[id(tracker.lock)] = threading.Lock()
    memo[id(tracker.log)] = type(tracker.log)(key=tracker.log.key)
    return copy.deepcopy(tracker, memo)
