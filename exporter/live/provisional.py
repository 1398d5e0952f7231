"""The model that scores a query from its last few hours while its full history is replayed."""

import math
from dataclasses import replace

import msgspec
import numpy as np

from detectors.durations import Duration
from detectors.verdicts import REASONS, Rows
from exporter.clock import Clock
from exporter.config.values import Limit
from exporter.live import handover
from exporter.live.handover import Shown
from exporter.live.job import Job
from exporter.live.model import Model
from exporter.live.status import Status
from exporter.live.usual_ranges import DAYS, RECENT, Range, UsualRanges, excuse
from exporter.scoring.admission import Runs
from exporter.scoring.episodes import Episode
from exporter.scoring.runner import series_at

MIN_STEPS = 160
PATIENCE, WORTHWHILE_WAIT = 1.0, 5.0
"""Seconds that a replay must have run, and must still have left, for a provisional model."""
WORTHWHILE_SAVING = 4
"""It also has to spare this many steps of the replay for each step that it fetches itself."""
PLAINLY_LONG = 100
"""A replay of so many pieces need not be timed."""
REQUESTS = DAYS + 3
"""Requests that a provisional model needs for its first scores."""
_NO_RANGES = np.full(6, np.nan)


def history(step: float) -> float:
    return max(RECENT, MIN_STEPS * step)


def job_for(job: Job) -> Job:
    query = job.query
    brief = msgspec.structs.replace(
        query,
        history=Duration(history(query.step)),
        # A few hours tell neither a steady series from a nightly job, nor a filling disk from its
        # nightly backup.
        missing="ignore" if query.missing == "auto" else query.missing,
        limit=Limit(),
        # The policy must not raise again a score that `excuse` has capped as usual for the hour.
        critical_deviation=replace(query.critical_deviation, only_lowers=True),
    )
    return replace(job, query=brief, provisional=True)


def is_worthwhile(main: Model, now: float) -> bool:
    """Whether a provisional model would have scores much sooner than this one's replay."""
    query, replay = main.job.query, main.replay
    if not query.provisional or not replay:
        return False
    elapsed, done = now - replay.began, main.backlog.cursor + 1 - replay.first
    left = main.pieces_left * main.backlog.piece_steps
    if left * query.step <= WORTHWHILE_SAVING * history(query.step):
        return False
    if main.pieces_left > PLAINLY_LONG and not done:
        return True
    own_seconds = REQUESTS * replay.request_seconds
    # Where each request is slow, whatever it asks for, many small ones would save nothing.
    piece_seconds = max(main.status.duration or 0.0, now - (main.polling_since or now))
    is_quicker = main.pieces_left * max(piece_seconds, replay.request_seconds) > own_seconds
    return is_quicker and elapsed >= PATIENCE and elapsed * left > WORTHWHILE_WAIT * done


class ProvisionalModel(Model):
    def __init__(self, job: Job, clock: Clock, shown: Shown, piece_steps: int) -> None:
        super().__init__(job_for(job), Status(job.query.name, provisional=True), clock, None)
        self.usual_ranges = UsualRanges(job, clock, piece_steps)
        self._complete_until = shown.complete_until
        self._faults = {(e.series.id, e.detector): e for e in shown.episodes if e.open}
        """Episodes that an earlier model left open, until their series are seen to recover."""
        self.tracker.review = self._review

    def follow(self, job: Job) -> None:
        super().follow(job_for(job))
        self.usual_ranges.job = self.job

    def due_in(self) -> float:
        return math.inf if self.usual_ranges.by_key is None else super().due_in()

    def shown(self) -> Shown | None:
        shown = super().shown()
        return shown and replace(shown, complete_until=self._complete_until)

    def _merge(self, shown: Shown) -> None:
        handover.restore(shown, self.tracker)

    def _review(self, detector: str, rows: Rows, runs: Runs) -> None:
        roster, by_key = self.tracker.roster, self.usual_ranges.by_key or {}
        keys = roster.keys()
        by_run = [by_key.get(keys[slot], _NO_RANGES) for slot in runs["slot"].tolist()]
        by_row = np.repeat(np.reshape(by_run, (-1, 6)), runs["stop"] - runs["start"], axis=0)
        last_day, this_hour, usual = (Range(*by_row.T[n : n + 2]) for n in (0, 2, 4))
        excuse(rows, this_hour, last_day)
        # Of a series that has no earlier days, this model knows as much as the full one will.
        is_young = np.isnan(by_row).all(axis=1) & self.usual_ranges.is_complete
        may_be_healthy = usual.holds(rows["value"]) | is_young
        for slot, start, stop, _ in runs.tolist() if self._faults else ():
            key = series_at(roster.series, slot).id, detector
            if (fault := self._faults.get(key)) and not is_young[start]:
                own = Range(usual.low[start], usual.high[start])
                if own.holds(fault.peak_value) or np.isnan(own.low):
                    may_be_healthy[start:stop] = False  # The range cannot show whether it is over.
                elif not self._keep_flagged(fault, rows[start:stop], own):
                    del self._faults[key]
        rows["score"][~may_be_healthy & (rows["score"] <= 1)] = np.nan

    def _keep_flagged(self, fault: Episode, rows: Rows, usual: Range) -> bool:
        """Flag what is unusual in the way that a fault was. Returns whether it may go on."""
        expected = (usual.low + usual.high) / 2
        share = (rows["value"] - expected) / (fault.peak_value - expected)
        goes_on = (share > 0) & ~usual.holds(rows["value"]) & (rows["timestamp"] >= fault.start)
        scores = np.clip(share[goes_on] * fault.peak_score, 1.01, max(fault.peak_score, 1.01))
        rows["score"][goes_on] = scores * self.job.query.tolerance
        rows["expected"][goes_on], rows["reason"][goes_on] = expected, REASONS.index(fault.reason)
        banded = goes_on & ~np.isnan(rows["lower"])
        rows["lower"][banded], rows["upper"][banded] = usual
        return bool(goes_on[-1] or rows["timestamp"][-1] <= self._complete_until)
