"""`episodes`: the queries' logs as one, with those that began together in groups."""

from collections import Counter
from collections.abc import Collection

from exporter import api
from exporter.live.fleet import Fleet
from exporter.live.snapshot import Snapshot
from exporter.scoring.episodes import Episode
from exporter.serving.views.labels import distinguishing_labels

Entry = tuple[Episode, Snapshot]


def episode_page(
    fleet: Fleet, *, offset: int = 0, limit: int = 50, id: Collection[str] = ()
) -> api.EpisodePage:
    now, log = fleet.clock.now(), _merged_log(fleet)
    groups = api.group_numbers((episode.start, snapshot.query.step) for episode, snapshot in log)
    sizes = Counter(groups)
    indices = list(reversed(range(len(log))))
    if id:
        series = {each.partition("/")[0] for each in id}
        indices = [i for i in indices if log[i][0].series.id in series and _id(log[i][0]) in id]
    offset = max(0, min(offset, len(indices) - limit))
    page = [
        _episode(*log[i], groups[i], sizes[groups[i]]) for i in indices[offset : offset + limit]
    ]
    return api.EpisodePage(now, len(indices), offset, page)


def episode_ranking(fleet: Fleet, *, limit: int = 50) -> api.Ranking:
    log = _merged_log(fleet)
    newest = log[::-1][:limit]
    keys = [(-episode.start, float(snapshot.query.step), 0.0, "") for episode, snapshot in newest]
    return api.Ranking(fleet.clock.now(), len(log), [_id(episode) for episode, _ in newest], keys)


def _merged_log(fleet: Fleet) -> list[Entry]:
    """Oldest first."""
    log: list[Entry] = []
    for live in fleet.queries.values():
        snapshot = live.snapshot
        with snapshot.tracker.lock:
            log += [(episode, snapshot) for episode in snapshot.tracker.log]
    return sorted(log, key=lambda entry: entry[0].start)


def _id(episode: Episode) -> str:
    return f"{episode.series.id}/{episode.detector}/{round(episode.start * 1000)}"


def _episode(episode: Episode, snapshot: Snapshot, group: int, group_size: int) -> api.Episode:
    return api.Episode(
        id=_id(episode),
        series=episode.series.id,
        query=snapshot.query.name,
        labels=distinguishing_labels(snapshot, episode.series),
        detector=episode.detector,
        start=episode.start,
        end=episode.end,
        open=episode.open,
        peak_score=episode.peak_score,
        peak_value=episode.peak_value,
        reason=episode.reason,
        group=group,
        group_size=group_size,
        subject=episode.series.subject,
    )
