"""The limits and durations of the rules on users' series, and how Prometheus applies them."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

SEVERE_SCORE = 3
WIDESPREAD_SERIES = 5
WIDESPREAD_SHARE = 0.25

Severity = Literal["warning", "critical"]
Span = tuple[float, float]
"""From the first time up to, but not including, the second."""


@dataclass(frozen=True)
class Alert:
    """One spell of firing."""

    name: str
    severity: Severity
    pending_since: float
    start: float
    """When it began to fire."""
    end: float
    """When it resolved or, if it is still open, the end of the range."""
    open: bool


@dataclass(frozen=True)
class Timing:
    """An alert rule, less its condition and its text."""

    name: str
    severity: Severity
    wait: float
    """The rule's `for`, in seconds."""
    keep_firing: float = 0.0
    """The rule's `keep_firing_for`, in seconds."""

    def alerts(self, spans: Iterable[Span], until: float) -> list[Alert]:
        """What fires up to the time `until`, if the condition holds in these ordered spans."""
        spells: list[Span] = []
        for start, stop in spans:
            if spells and start <= spells[-1][1]:
                spells[-1] = spells[-1][0], stop + self.keep_firing
            elif round(stop - start, 3) > self.wait:
                spells.append((start, stop + self.keep_firing))
        return [
            Alert(self.name, self.severity, since, since + self.wait, min(end, until), end > until)
            for since, end in spells
            if round(until - since, 3) >= self.wait
        ]


# Each wait is longer than the 5 minutes over which rate() spreads one bad moment.
# An alert keeps firing for a while, or a restart or a dip would resolve it and then page again.
SUSTAINED = Timing("AnomalySustained", "warning", wait=600, keep_firing=300)
SEVERE = Timing("AnomalySevere", "critical", wait=360, keep_firing=300)
WIDESPREAD = Timing("AnomalyWidespread", "critical", wait=360, keep_firing=300)
MISSING = Timing("AnomalyMissing", "warning", wait=300, keep_firing=300)
"""Give its `alerts` the spans in which a series was reported missing."""
# The forecast has already watched a climb for a while. Its alert outlasts a replay of the history.
RUNNING_OUT = Timing("AnomalyRunningOut", "warning", wait=120, keep_firing=900)
