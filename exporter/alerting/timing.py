"""The limits and durations of the rules on users' series, and how Prometheus applies them."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from exporter.alerting.spans import Span

SEVERE_SCORE = 3
STILL_SEVERE_SCORE = 2
"""AnomalySevere stays down to this, or a score that hovers about the first would page often."""
SEVERE_AFTER = 300
"""A severe score is critical once its series has been anomalous for this long."""
FLAG_OUTLIVES = 600
"""For that, a flag that is no longer scraped still counts for this long."""
WIDESPREAD_SERIES = 5
WIDESPREAD_SHARE = 0.25

Severity = Literal["warning", "critical"]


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

    @property
    def span(self) -> Span:
        return self.start, float("inf") if self.open else self.end


@dataclass(frozen=True)
class Timing:
    """An alert rule, less its condition and its text."""

    name: str
    severity: Severity
    wait: float
    """The rule's `for`, in seconds."""
    keep_firing: float = 0.0
    """The rule's `keep_firing_for`, in seconds."""

    def alerts(
        self, spans: list[Span], until: float, prolonged_by: Iterable[Span] = ()
    ) -> list[Alert]:
        """What fires up to the time `until`, if the condition holds in these spans.

        The spans of `prolonged_by` keep an alert firing, but raise none.
        """
        spells: list[Span] = []
        raising = [(start, stop) for start, stop in spans if round(stop - start, 3) > self.wait]
        holding = sorted([*spans, *prolonged_by], reverse=True)
        for since, end in raising:
            if spells and since <= spells[-1][1]:
                continue
            while holding and holding[-1][0] <= end:
                end = max(end, holding.pop()[1] + self.keep_firing)
            spells.append((since, end))
        return [
            Alert(self.name, self.severity, since, since + self.wait, min(end, until), end > until)
            for since, end in spells
            if round(until - since, 3) >= self.wait
        ]


# No alert comes sooner than the 5 minutes over which rate() spreads one bad moment.
# An alert keeps firing for a while, or a restart or a dip would resolve it and then page again.
SUSTAINED = Timing("AnomalySustained", "warning", wait=600, keep_firing=300)
SEVERE = Timing("AnomalySevere", "critical", wait=60, keep_firing=300)
WIDESPREAD = Timing("AnomalyWidespread", "critical", wait=360, keep_firing=300)
MISSING = Timing("AnomalyMissing", "warning", wait=300, keep_firing=300)
# The forecast has already watched a climb for a while. Its alert outlasts a replay of the history.
RUNNING_OUT = Timing("AnomalyRunningOut", "warning", wait=120, keep_firing=900)
ALMOST_OUT = Timing("AnomalyRunningOut", "critical", wait=120, keep_firing=900)
INCIDENT = Timing("AnomalyIncident", "critical", wait=60, keep_firing=300)
MINOR_INCIDENT = Timing("AnomalyIncident", "warning", wait=240, keep_firing=300)
"""It comes after the page that the same signals might raise, and just before their warnings."""
