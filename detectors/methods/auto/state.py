"""All that `auto` keeps of one series. It is one record, so a checkpoint can save it as bytes."""

import math

from detectors.methods.auto.faults import Fault
from detectors.methods.auto.history import History
from detectors.methods.auto.knowledge import Knowledge
from detectors.methods.auto.level import Level
from detectors.methods.auto.limits import Limits
from detectors.methods.auto.missed_run import MissedRun
from detectors.methods.auto.new_job import NewJob
from detectors.methods.auto.spikes import Train
from detectors.methods.auto.stuck import Repeats
from detectors.records import Record


class State(Record):
    step: float
    accept_after: float
    seen: int
    is_surveyed: bool
    previous_time: float
    limits: Limits
    fault: Fault
    train: Train
    repeats: Repeats
    missed: MissedRun
    new_job: NewJob
    level: Level
    known: Knowledge
    history: History


ADDED = {
    "missed": 0,
    "new_job": 0,
    "last_within": 0,
    "height": 0,
    "height_before": 0,
    "away": math.inf,
    "stay": (math.inf, -math.inf),
    "stayed_ratio": math.inf,
}
"""The fields, at any depth, that the first release lacked. The next survey sets the limits."""
