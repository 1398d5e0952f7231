"""What a query's polls have come to, and the log lines that say so: each once, not every step."""

import logging
import re
import time
from collections import Counter
from collections.abc import Hashable

from exporter.logs import log
from exporter.scoring.episodes import Episode
from exporter.scoring.labels import MAX_LABEL_BYTES, selector
from exporter.scoring.outcome import Outcome
from exporter.scoring.roster import Refusal
from exporter.source.errors import Kind, SourceError
from exporter.source.reply import HISTOGRAM_ADVICE, Batch
from exporter.text import stamp

PROGRESS_EVERY = 10.0
MAX_EPISODE_LINES = 50
"""Lines logged in one poll. A fault that moves every series should not flood the log as well."""
KEEPS_EMPTY = "the query had samples, and now keeps coming back empty"
DROPS: dict[Refusal, str] = {
    "max_series": "there are more series than max_series; raise it or aggregate",
    "label_length": f"a series has over {MAX_LABEL_BYTES >> 10} KiB of labels",
    "bad_labels": "a series' labels are not UTF-8 text",
    "own_output": "the query matches this exporter's own output, which is never scored",
    "histogram": HISTOGRAM_ADVICE,
}


class Status:
    def __init__(self, query: str, *, provisional: bool = False) -> None:
        self.up = False
        self.progress = 0.0
        self.last_poll: float | None = None
        self.last_success: float | None = None
        self.duration: float | None = None
        self.error = ""
        self.error_time: float | None = None
        self.failures = 0
        """Failed polls in a row."""
        self.errors: Counter[Kind] = Counter()
        self.dropped: Counter[Refusal] = Counter()
        self.dropping: Counter[Refusal] = Counter()
        """The series that the newest batch lost."""
        self.skipped = 0
        self.last_checkpoint: float | None = None
        self.checkpoint_failures = 0
        self.last_sample: float | None = None
        """The time of the newest sample that any reply has held."""
        self.warning = ""
        """Set while a query that had samples keeps coming back empty."""
        self._context = {"query": query} | ({"model": "provisional"} if provisional else {})
        self._progress_said = time.monotonic()
        self._said: set[Hashable] = set()
        self._said_of_outage: set[Hashable] = set()

    def say(self, level: int, message: str, **fields: object) -> None:
        log(level, message, **self._context, **fields)

    def warn_once(self, topic: Hashable, message: str, **fields: object) -> None:
        if topic not in self._said:
            self._said.add(topic)
            self.say(logging.WARNING, message, **fields)

    def made_progress(self, progress: float) -> None:
        if self.progress < progress < 1 and time.monotonic() - self._progress_said > PROGRESS_EVERY:
            self._progress_said = time.monotonic()
            self.say(logging.INFO, "warming up", progress=f"{progress:.0%}")
        self.progress = progress

    def succeeded(self, now: float) -> None:
        if self.failures:
            self.say(logging.INFO, "query works again", failed_polls=self.failures)
        self.up, self.failures, self.last_success = True, 0, now
        self._said_of_outage.clear()

    def failed(self, error: SourceError, now: float) -> None:
        self.up, self.failures = False, self.failures + 1
        self.count(error, now)
        topic = error.kind, *re.findall(r"^HTTP \d+", str(error))
        if topic not in self._said_of_outage:
            self._said_of_outage.add(topic)
            self.say(logging.ERROR, "query failed", kind=error.kind, error=str(error))

    def got_samples(self, newest: float) -> None:
        if self.warning:
            self.say(logging.INFO, "the query returns samples again")
        self.last_sample, self.warning = newest, ""

    def got_nothing(self, end: float, patience: float) -> None:
        """Note a reply with no series up to the time `end`, which may last `patience` seconds."""
        if self.last_sample is None or self.warning or end - self.last_sample < patience:
            return
        self.warning = f"{KEEPS_EMPTY}; its last sample was at {stamp(self.last_sample)}"
        self.say(logging.WARNING, KEEPS_EMPTY, last_sample=stamp(self.last_sample))

    def count(self, error: SourceError, now: float) -> None:
        self.errors[error.kind] += 1
        self.error, self.error_time = str(error), now

    def side_failed(self, expr: str, error: SourceError, now: float) -> None:
        """For a query's `limit` or an event's `when`, which the poll goes on without."""
        self.count(SourceError(error.kind, f"{expr}: {error}"), now)
        self.warn_once(expr, "a side expression failed", expr=expr, error=error)

    def report(self, batch: Batch, outcome: Outcome, dropped: Counter[Refusal], now: float) -> None:
        for expr, side in batch.sides.items():
            if isinstance(side, SourceError):
                self.side_failed(expr, side, now)
        self.skipped += outcome.skipped
        self.dropped += dropped
        self.dropping = +dropped
        for reason in +dropped:
            self.warn_once(reason, "dropping series", reason=reason, cause=DROPS[reason])
        for detector, series, error in outcome.failures:
            cause = f"{detector} failed on {selector(series.labels)}: {error!r}"
            self.count(SourceError("detector", cause), now)
            self.warn_once((detector, type(error).__name__), "a series starts over", error=cause)

    def announce(self, began: list[Episode], ended: list[Episode]) -> None:
        events = [(e.start, "episode opened", e) for e in began]
        events += [(e.known_at, "episode closed", e) for e in ended]
        events.sort(key=lambda event: event[0])
        for _, message, episode in events[:MAX_EPISODE_LINES]:
            closed = {"end": stamp(episode.end)} if message.endswith("closed") else {}
            self.say(
                logging.INFO,
                message,
                series=selector(episode.series.labels),
                detector=episode.detector,
                reason=episode.reason,
                score=round(episode.peak_score, 2),
                value=float(f"{episode.peak_value:.6g}"),
                start=stamp(episode.start),
                **closed,
            )
        if (more := len(events) - MAX_EPISODE_LINES) > 0:
            self.say(logging.INFO, "more episodes opened or closed", count=more)
