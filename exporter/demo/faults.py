"""What goes wrong in the demo. Times are seconds after its start, so some lie in its history."""

import math
from dataclasses import dataclass

import numpy as np

from detectors.durations import DAY, HOUR
from detectors.verdicts import Floats
from exporter.demo.signals import CANARY, SIGNALS, Signal

MINUTE = 60
ABSENT = math.nan


@dataclass(frozen=True)
class Fault:
    name: str
    label_value: str
    """With `name`, this picks the signal."""
    factor: float
    start: float
    length: float = math.inf
    ramp: float = 0.0
    """How long it takes to reach its full size."""
    every: float = math.inf

    def factors(self, elapsed: Floats) -> Floats:
        """What the usual values are multiplied by."""
        since = elapsed - self.start
        since = np.where(since >= 0, since % self.every, -1)
        grown = np.minimum(since / self.ramp, 1) if self.ramp else 1
        return np.where((since >= 0) & (since < self.length), 1 + (self.factor - 1) * grown, 1)


def _slow_database(start: float, length: float, every: float = math.inf) -> list[Fault]:
    """One cause that moves several metrics in turn. The CPU rises too little to be flagged."""
    effects = [
        ("db_query_seconds", "checkout", 7, 0, 20),
        ("latency_p99_seconds", "checkout", 3.2, 20, 45),
        ("cpu_usage_ratio", "node-a", 1.16, 20, 10),
        ("queue_depth", "checkout", 4, 50, 150),
        ("error_rate", "checkout", 9, 100, 40),
        ("request_rate", "checkout", 0.55, 130, 20),
    ]
    return [
        Fault(name, value, factor, start + delay, length - delay, ramp, every)
        for name, value, factor, delay, ramp in effects
    ]


CANARY_DEPLOYED = -13 * MINUTE
FAULTS = [
    *_slow_database(-7 * MINUTE, 22 * MINUTE, every=47 * MINUTE),
    *_slow_database(-3 * DAY - 5 * HOUR, 25 * MINUTE),
    # A bad canary.
    Fault("pod_latency_seconds", CANARY, ABSENT, -3650 * DAY, 3650 * DAY + CANARY_DEPLOYED),
    Fault("pod_latency_seconds", CANARY, 3, CANARY_DEPLOYED),
    # A fault that lasts: a stray process on one node.
    Fault("memory_bytes", "node-b", 1.45, -3 * HOUR),
    Fault("cpu_usage_ratio", "node-b", 2.2, -3 * HOUR),
    # A service that vanishes.
    Fault("request_rate", "mailer", ABSENT, -11 * MINUTE),
    # Brief ones, which are flagged and would page nobody.
    Fault("request_rate", "login", 0.1, 10, 15, every=7 * MINUTE),
    Fault("error_rate", "search", 4, 90, 10, every=11 * MINUTE),
    Fault("latency_p99_seconds", "login", 3, 200, 10, every=13 * MINUTE),
]


def sample(signal: Signal, times: Floats, started: float) -> Floats:
    """One signal's values with its faults, and NaN where it has no sample."""
    values = signal.usual(times, SIGNALS.index(signal))
    for fault in FAULTS:
        if fault.name == signal.name and fault.label_value in signal.labels.values():
            values *= fault.factors(times - started)
    return values
