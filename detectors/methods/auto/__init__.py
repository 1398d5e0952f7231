"""auto: is this series somewhere it should not be, and has it stayed there?

Each sample is compared with the series' level, the median of its last quarter of an hour, and the
level with what is usual at this time. A sample far from the level is a spike. A level far from
what is usual is a fault, which stays flagged until it is over. How far is too far comes from what
the series did in the last two weeks. docs/auto.md explains it.

Start reading at stream.py, which has a sample's way. The other modules, in that order:

    level, history                  what is kept of the samples
    knowledge                       the daily survey of the history. It works out:
        scale, weekend, pattern, usual, drift          what to expect
        precedents, jump_limit, jobs, visits, creep    how far the series has strayed before
    limits                          what that allows at this moment
    faults, spikes, stuck, missed_run   the four things that can be wrong
        steps, climb                                   a fault that comes at once, or still grows
        new_job                                        a rise that is none of them
    severity, verdict               the score, the band and the reason
    accepting                       a change that the user calls the new normal
"""

import numpy as np
from numpy.typing import NDArray

from detectors import layouts
from detectors.base import Detector
from detectors.durations import DAY
from detectors.methods.auto import accepting, stream, tuning, zones
from detectors.methods.auto.history import DAYS, FEWEST_BINS
from detectors.methods.auto.state import ADDED, State
from detectors.parameters import Auto
from detectors.verdicts import Floats, Rows

HISTORY = (DAYS + 1) * DAY
_MEANING = 1
"""Raise this when a field of the state comes to mean something else. Its layout is hashed."""


class AutoDetector(Detector):
    state: NDArray[np.uint8]
    state_format = layouts.format_of(_MEANING, State.dtype)
    upgrade = layouts.Upgrade(_MEANING, [State.dtype], ADDED)
    numbers: Floats = tuning.pack()
    """A `Tuning`. Only the search for those numbers replaces it."""

    def __init__(self, parameters: Auto, step: float, phase: float) -> None:
        self.warmup, self.history = stream.WARMUP, max(HISTORY, FEWEST_BINS * step)
        self._timezone = parameters.timezone
        self.state = np.zeros(State.dtype.itemsize, np.uint8)
        state = State.view(self.state)
        state["step"], state["accept_after"] = step, parameters.accept_after

    def judge_rows(self, rows: Rows, start: int, stop: int) -> None:
        stream.judge(rows, start, stop, self.state, zones.changes(self._timezone), self.numbers)

    def accept(self) -> bool:
        accepting.accept(self.state, self.numbers)
        return True


def offline(rows: Rows, parameters: Auto, step: float) -> None:
    """There is no batch form: this is the stream, which never looks ahead."""
    AutoDetector(parameters, step, 0.0).judge_rows(rows, 0, len(rows))
