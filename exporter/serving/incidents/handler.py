"""`/incident`: reads a link, and answers with one subject's page or with the list."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime

from detectors.durations import WEEK
from exporter.live.fleet import Fleet
from exporter.pages import render
from exporter.serving.history.loader import Loader
from exporter.serving.incidents import grouping, notes
from exporter.serving.incidents.focus import KINDS, Focus
from exporter.serving.incidents.story import StoryBuilder
from exporter.serving.telemetry import VERSION
from exporter.window import Window

OTHER_SHARDS = (
    "Other shards may hold part of this subject. Their series are replayed here, up to five "
    "minutes behind, but queries that they hold whole are not shown."
)


def page(fleet: Fleet, loader: Loader, parameters: Mapping[str, str]) -> tuple[int, bytes]:
    """The HTTP status and the HTML. Unknown parameters are ignored, since chat apps add some."""
    focus = next((Focus(kind, parameters[kind]) for kind in KINDS if kind in parameters), None)
    if not focus:
        return 200, _list(fleet)
    try:
        at = _time(parameters["at"], fleet.clock.now()) if "at" in parameters else None
    except ValueError as error:
        return 400, render.problem_page(str(error))
    found = StoryBuilder(fleet, focus, at)
    found.load(loader)
    story = found.story()
    live_queries = [source.live for source in found.sources] or list(fleet.queries.values())
    said = [*notes.on_queries(live_queries), *notes.on_history(found)]
    said += notes.on_shards(fleet, OTHER_SHARDS)
    if not story.signals and not said:
        return 404, render.problem_page(f"No {focus.kind} {focus.text!r} is known at that time.")
    loading = found.is_loading or any(map(notes.is_warming, live_queries))
    return 200, render.incident_page(story, found.now, said, loading=loading)


def _list(fleet: Fleet) -> bytes:
    now, live_queries = fleet.clock.now(), fleet.queries.values()
    week = Window(max(now - WEEK, 0), now)
    incidents = grouping.everywhere([live.snapshot for live in live_queries], week)
    said = [
        *notes.on_queries(live_queries),
        *notes.on_shards(fleet, "It lists only its own series."),
    ]
    return render.list_page(incidents, week, said, VERSION)


def _time(text: str, now: float) -> float:
    """Read a link's `at`. A time in the future is taken as now, since clocks differ."""
    with suppress(ValueError):
        if 0 < (seconds := float(text)) < 1e11:
            return min(seconds, now)
    with suppress(ValueError, OverflowError):
        # An address turns the "+" of an offset into a space.
        moment = datetime.fromisoformat(text.replace(" ", "+") if "T" in text else text)
        if (seconds := moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()) > 0:
            return min(seconds, now)
    raise ValueError(f"at: {text[:40]!r} is neither Unix seconds nor like 2026-03-02T22:00:00Z.")
