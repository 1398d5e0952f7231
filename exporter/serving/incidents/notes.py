"""What a page may be lacking, in sentences."""

from collections.abc import Iterable, Iterator, Sequence

from exporter.live.fleet import Fleet
from exporter.live.query import LiveQuery
from exporter.serving.incidents.story import StoryBuilder
from exporter.text import some_of

MAX_NAMES = 4


def on_queries(live_queries: Iterable[LiveQuery]) -> Iterator[str]:
    live_queries = list(live_queries)
    if failing := [live for live in live_queries if live.status.failures]:
        yield f"Polls of {_names(failing)} are failing, so this may be out of date."
    if warming := [live for live in live_queries if is_warming(live)]:
        yield f"After a start, history is still being replayed for {_names(warming)}."


def on_history(found: StoryBuilder) -> Iterator[str]:
    fetches = {source.live: source.fetch for source in found.sources if source.fetch}
    for event in found.observed.unread[:MAX_NAMES]:
        yield f"The condition of the event {event!r} could not be read, so it is not shown."
    if found.is_loading:
        yield "History is still loading from Prometheus. This page reloads until it is here."
    by_error: dict[str, list[LiveQuery]] = {}
    for live, fetch in fetches.items():
        if fetch.error:
            by_error.setdefault(fetch.error, []).append(live)
    for error, live_queries in list(by_error.items())[:MAX_NAMES]:
        yield f"The history of {_names(live_queries)} is not shown: {error}"


def on_shards(fleet: Fleet, consequence: str) -> Iterator[str]:
    if (shard := fleet.shard).count > 1:
        yield f"This is shard {shard.index}/{shard.count}. {consequence}"


def is_warming(live: LiveQuery) -> bool:
    return live.status.progress < 1 and not live.status.failures


def _names(live_queries: Sequence[LiveQuery]) -> str:
    return some_of([live.job.query.name for live in live_queries], MAX_NAMES)
