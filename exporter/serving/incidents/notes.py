"""What a page may be lacking, in sentences."""

from collections.abc import Iterable, Iterator, Sequence

from exporter.live.fleet import Fleet
from exporter.live.poller import Poller
from exporter.serving.incidents.story import Investigation

MOST_NAMES = 4


def on_queries(pollers: Iterable[Poller]) -> Iterator[str]:
    pollers = list(pollers)
    if failing := [poller for poller in pollers if poller.status.failures]:
        yield f"Polls of {_names(failing)} are failing, so this may be out of date."
    if warming := [poller for poller in pollers if is_warming(poller)]:
        yield f"After a start, history is still being replayed for {_names(warming)}."


def on_history(found: Investigation) -> Iterator[str]:
    fetches = {source.poller: source.fetch for source in found.sources if source.fetch}
    for event in found.observed.unread[:MOST_NAMES]:
        yield f"The condition of the event {event!r} could not be read, so it is not shown."
    if found.is_loading:
        yield "History is still loading from Prometheus. This page reloads until it is here."
    by_error: dict[str, list[Poller]] = {}
    for poller, fetch in fetches.items():
        if fetch.error and not (poller.status.failures or is_warming(poller)):
            by_error.setdefault(fetch.error, []).append(poller)
    for error, pollers in list(by_error.items())[:MOST_NAMES]:
        yield f"The history of {_names(pollers)} is not shown: {error}"


def on_shards(fleet: Fleet, consequence: str) -> Iterator[str]:
    if (shard := fleet.shard).count > 1:
        yield f"This is shard {shard.index}/{shard.count}. {consequence}"


def is_warming(poller: Poller) -> bool:
    return poller.status.progress < 1 and not poller.status.failures


def _names(pollers: Sequence[Poller]) -> str:
    names = ", ".join(poller.job.query.name for poller in pollers[:MOST_NAMES])
    return names + f" and {len(pollers) - MOST_NAMES} more" * (len(pollers) > MOST_NAMES)
