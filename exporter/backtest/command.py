"""One backtest from beginning to end: read or fetch, replay, write and report."""

import gzip
import sys
import time
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryFile
from typing import BinaryIO, NamedTuple, cast

from rich.console import Console

from detectors.durations import Duration
from detectors.settings import SettingError
from exporter.atomic_file import Draft
from exporter.backtest.diagnostics import Notes
from exporter.backtest.inputs.files import reader
from exporter.backtest.inputs.files.hints import STREAM, Hints
from exporter.backtest.outputs import alerts_csv, html_report, report
from exporter.backtest.outputs.downsample import Outlines
from exporter.backtest.outputs.spool import Spool
from exporter.backtest.outputs.tables import report_console
from exporter.backtest.outputs.verdicts_csv import Writer
from exporter.backtest.progress import Progress
from exporter.backtest.replay.alerts import Alerts
from exporter.backtest.replay.plans import Plan
from exporter.backtest.replay.ranges import RangeReplay
from exporter.backtest.replay.replayer import Replay
from exporter.backtest.replay.traces import Sink
from exporter.config.schema import Prometheus
from exporter.source.client import Client
from exporter.text import printable

MAX_WARNINGS = 50


@dataclass(frozen=True)
class Files:
    paths: Sequence[Path]
    hints: Hints
    plans: Sequence[Plan]
    """Files always have exactly one."""

    def replay(self, replay: Replay, notes: Notes, progress: Progress) -> None:
        for path in self.paths:
            progress.begin(None)
            progress.describe(f"reading {path}")
            found = reader.read(path, self.hints, notes, among_others=len(self.paths) > 1)
            replay.recordings(found, self.plans[0])
        replay.groups(self.plans[0])


@dataclass(frozen=True)
class Range:
    prometheus: Prometheus
    plans: Sequence[Plan]
    since: float
    """A time, or a Duration before the end."""
    until: float | None

    def replay(self, replay: Replay, notes: Notes, progress: Progress) -> None:
        ranges = RangeReplay(replay, notes, progress)
        now = time.time()
        with closing(Client(self.prometheus)) as client:
            for plan in self.plans:
                start, end = self.times(plan, now)
                ranges.query(client, plan, start, end, tagged=len(self.plans) > 1)

    def times(self, plan: Plan, now: float) -> tuple[float, float]:
        """Where the range starts and ends for one query."""
        end = now - plan.query.delay
        end = end if self.until is None else min(end, self.until)
        start = end - self.since if isinstance(self.since, Duration) else self.since
        if not 0 <= start < end:
            raise SettingError("--since: must be after 1970, and before now and --until")
        return start, end


class Targets(NamedTuple):
    """The files to write, each named after its flag."""

    output: Path | None = None
    alerts: Path | None = None
    plot: Path | None = None
    report: Path | None = None


class Command:
    def __init__(self, hints: Hints, top: int, targets: Targets) -> None:
        self._zone, self._top, self._targets = hints.timezone, top, targets
        self._stderr = Console(stderr=True)
        self._code = 0
        self._warnings = 0
        self._notes = Notes(
            warn=self._warn,
            refuse=lambda message: self._say(f"error: {message}", 2),
            fail=lambda message: self._say(f"error: {message}", 1),
        )

    def run(self, source: Files | Range) -> int:
        """Returns the exit code. Raises OSError if the results cannot be written."""
        outlines, targets = Outlines(), self._targets
        with ExitStack() as stack:
            # Opened first, so that a wrong path shows before the work is done.
            drafts = {path: stack.enter_context(_draft(path)) for path in self._files}
            spool = Spool(stack.enter_context(TemporaryFile())) if targets.report else None
            with ExitStack() as writing:
                sinks: list[Sink] = [outlines] if targets.plot else []
                sinks += [spool] if spool else []
                if targets.output:
                    sinks.append(Writer(_stream(targets.output, drafts, writing)))
                replay = self._replay(source, sinks)
            traces = replay.traces
            if not traces:
                return self._code or 1
            occurrences = replay.events.occurrences(traces)
            alerts = Alerts(traces, replay.absences, replay.forecast_traces, occurrences)
            if targets.alerts:
                with ExitStack() as writing:
                    alerts_csv.write(_stream(targets.alerts, drafts, writing), alerts.raised)
            if targets.report and spool:
                with ExitStack() as writing:
                    page = _stream(targets.report, drafts, writing)
                    html_report.write(page, alerts, spool, self._zone, self._caveats(source))
            if targets.plot:
                from exporter.backtest.outputs import plot

                file, kind = drafts[targets.plot].file, targets.plot.suffix[1:].lower()
                plot.draw(file, kind, traces, outlines, self._zone, self._notes)
            for path, draft in drafts.items():
                if aside := draft.keep(complete=not self._code):
                    self._notes.warn(f"{path} is left as it was; what succeeded is in {aside}")
        report.warn(traces, self._notes, offline=source.plans[0].offline)
        has_subjects = any(trace.about.subject for trace in traces)
        console = report_console(stderr=STREAM in targets, heeds_columns=has_subjects)
        report.show(console, traces, alerts, self._top, self._zone)
        return self._code

    @property
    def _files(self) -> list[Path]:
        return [path for path in self._targets if path and path != STREAM]

    def _caveats(self, source: Files | Range) -> list[str]:
        """For the reader of a report, who has not seen the command or its errors."""
        caveats = {
            "Some series or queries could not be replayed, so this is incomplete.": self._code,
            "The detectors saw the future, as a sidecar never does.": source.plans[0].offline,
        }
        return [text for text, applies in caveats.items() if applies]

    def _replay(self, source: Files | Range, sinks: list[Sink]) -> Replay:
        shares_screen = self._targets.output == STREAM and sys.stdout.isatty()
        with Progress(self._stderr, hidden=shares_screen) as progress:
            replay = Replay(self._notes, progress, sinks)
            source.replay(replay, self._notes, progress)
        sys.stdout.flush()
        if (unsaid := self._warnings - MAX_WARNINGS) > 0:
            self._say(f"warning: and {unsaid:,} more warnings", 0)
        self._warnings = 0
        return replay

    def _warn(self, message: str) -> None:
        """A file of a thousand columns should not bury its errors."""
        self._warnings += 1
        if self._warnings <= MAX_WARNINGS:
            self._say(f"warning: {message}", 0)

    def _say(self, message: str, code: int) -> None:
        self._code = max(self._code, code)
        self._stderr.out(printable(message), highlight=False)


def _draft(path: Path) -> Draft:
    try:
        return Draft(path)
    except OSError as error:
        raise SettingError(f"{path}: cannot be written: {error.strerror}") from None


def _stream(path: Path, drafts: dict[Path, Draft], stack: ExitStack) -> BinaryIO:
    if path == STREAM:
        return sys.stdout.buffer
    if path.suffix.lower() != ".gz":
        return drafts[path].file
    packed = gzip.GzipFile(path.stem, "wb", compresslevel=1, fileobj=drafts[path].file)
    return cast(BinaryIO, stack.enter_context(packed))
