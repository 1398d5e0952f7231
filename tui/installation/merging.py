"""Joins the answers of shards, which hold no series in common, into the answer of one sidecar."""

from collections import Counter
from collections.abc import Callable
from operator import itemgetter
from typing import Any

from msgspec.structs import replace

from exporter import api
from tui.client import Question
from tui.installation.coverage import Coverage

AskAll = Callable[[Question[Any]], list[Any]]
Ranked = list[tuple[api.SortKey, str]]

LOOK_AHEAD = 200
"""Rows past the page, in which to find a followed series that has moved, or a group's end."""
WHOLE_LIST = 10**9


def answer(question: Question[Any], ask: AskAll) -> object:
    match question.answer_type:
        case api.SeriesPage:
            return _series_page(question, ask)
        case api.EpisodePage:
            return _episode_page(question, ask)
        case api.Incident:
            return _incident(ask(question))
        case api.Signals:
            return _signals(ask(question))
        case api.Movers:
            return _movers(ask(question), int(str(question.params["limit"])))
    return ask(question)[0]


def relabel(given: Any, queries: list[api.QueryHealth], coverage: Coverage) -> Any:
    """Gives rows back the labels that all series of one shard share, but those of others do not."""
    match given:
        case api.SeriesPage(rows=rows) | api.EpisodePage(episodes=rows) | api.Movers(movers=rows):
            named: list[Any] = list(rows)
        case api.Incident():
            named = [each.series for each in given.affected]
        case _:
            return given
    restored = {
        query.name: query.shared_labels.items() - coverage.shared_labels(query.name).items()
        for query in queries
    }
    for row in named:
        row.labels = dict(sorted([*row.labels.items(), *restored.get(row.query, ())]))
    return given


def _ranked(
    ask: AskAll, path: str, params: dict[str, Any], limit: int
) -> tuple[list[api.Ranking], Ranked]:
    """Each shard's ranking, and the first `limit` rows of them all."""
    rankings = ask(Question(api.Ranking, f"ranking/{path}", params | {"limit": limit}))
    rows = [row for ranking in rankings for row in zip(ranking.keys, ranking.ids, strict=True)]
    return rankings, sorted(rows, key=itemgetter(0))[:limit]


def _series_page(question: Question[api.SeriesPage], ask: AskAll) -> api.SeriesPage:
    params: dict[str, Any] = dict(question.params)
    offset, limit = params.pop("offset"), params.pop("limit")
    follow, row = params.pop("follow", None), params.pop("row", 0)
    for reach in (offset + limit + LOOK_AHEAD, WHOLE_LIST):
        rankings, ranked = _ranked(ask, "series", params, reach)
        ids, total = [each for _, each in ranked], sum(ranking.total for ranking in rankings)
        if not follow or len(ids) == total or follow in ids[:-limit]:
            break
    if follow in ids:
        offset = ids.index(follow) - min(row, limit - 1)
    offset = max(0, min(offset, total - limit))
    shown = ids[offset : offset + limit]
    by_id = Question(api.SeriesPage, "series", {"id": shown, "limit": limit})
    rows = {each.id: each for page in (ask(by_id) if shown else []) for each in page.rows}
    counts = Counter[api.State]()
    for ranking in rankings:
        counts.update(ranking.counts)
    now = max(ranking.now for ranking in rankings)
    return api.SeriesPage(now, dict(counts), total, offset, [rows[i] for i in shown if i in rows])


def _episode_page(question: Question[api.EpisodePage], ask: AskAll) -> api.EpisodePage:
    params: dict[str, Any] = dict(question.params)
    offset, limit = params["offset"], params["limit"]
    rankings, ranked = _ranked(ask, "episodes", {}, offset + limit + LOOK_AHEAD)
    total = sum(ranking.total for ranking in rankings)
    offset = max(0, min(offset, total - limit))
    groups = api.group_numbers((-key[0], key[1]) for key, _ in reversed(ranked))[::-1]
    sizes = Counter(groups)
    shown = {each: groups[i] for i, (_, each) in enumerate(ranked) if offset <= i < offset + limit}
    by_id = Question(api.EpisodePage, "episodes", {"id": list(shown), "limit": limit})
    found = {each.id: each for page in (ask(by_id) if shown else []) for each in page.episodes}
    episodes = [
        replace(found[each], group=group, group_size=sizes[group])
        for each, group in shown.items()
        if each in found
    ]
    return api.EpisodePage(max(ranking.now for ranking in rankings), total, offset, episodes)


def _incident(parts: list[api.Incident]) -> api.Incident:
    affected = [each for part in parts for each in part.affected]
    return replace(
        parts[0],
        total=sum(part.total for part in parts),
        affected=sorted(affected, key=lambda each: each.onset),
        tracked=sum(part.tracked for part in parts),
        sizes=dict(sum((Counter(part.sizes) for part in parts), Counter[str]())),
    )


def _signals(parts: list[api.Signals]) -> api.Signals:
    subjects: dict[str, list[api.Signal]] = {}
    for part in parts:
        for subject, signals in part.subjects.items():
            subjects.setdefault(subject, []).extend(signals)
    return replace(min(parts, key=lambda part: part.until), subjects=subjects)


def _movers(parts: list[api.Movers], limit: int) -> api.Movers:
    movers = [each for part in parts for each in part.movers]
    replaced = Counter[tuple[str, str, float, float | None]]()
    for each in (each for part in parts for each in part.changes):
        replaced[each.title, each.kind, each.start, each.end] += each.replaced
    fetches = [part.fetch for part in parts if part.fetch]
    return replace(
        parts[0],
        compared=sum(part.compared for part in parts),
        total=sum(part.total for part in parts),
        movers=sorted(movers, key=lambda each: (not each.flagged, -each.size))[:limit],
        fetch=min(fetches, key=lambda each: each.progress, default=None),
        changes=[api.Event(*change, count) for change, count in replaced.items()],
    )
