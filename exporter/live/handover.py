"""Passes episodes and their counts from one model to the next, with none lost or counted twice."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from exporter.iterables import group_by
from exporter.scoring import episodes
from exporter.scoring.episodes import NO_DETECTOR, Episode
from exporter.scoring.runner import series_at
from exporter.scoring.tracker import MAX_EPISODES, Tracker


@dataclass(frozen=True)
class Shown:
    """What users have seen of a query."""

    episodes: list[Episode]
    """The episodes in the log, and all that are open."""
    totals: dict[str, dict[str, int]]
    """anomaly_episodes_total by detector and series id, where it is above 0."""
    complete_until: float
    """An episode that began after this time may be lacking."""

    @classmethod
    def of(cls, tracker: Tracker, complete_until: float) -> "Shown":
        with tracker.lock:
            totals = {
                runner.name: {
                    series.id: int(runner.episodes_total[slot])
                    for slot in np.flatnonzero(runner.episodes_total).tolist()
                    if (series := tracker.roster.series[slot])
                }
                for runner in tracker.runners
            }
            return cls(list(map(_copy, tracker.all_episodes())), totals, complete_until)

    def until(self, time: float) -> "Shown":
        """Without the episodes that a clock has put in the future by going back."""
        return replace(self, episodes=[each for each in self.episodes if each.known_at <= time])


def restore(shown: Shown, tracker: Tracker) -> None:
    """Replace a tracker's past with what was shown. An episode that both have open goes on."""
    with tracker.lock:
        own = {_key(episode): episode for episode in tracker.open_episodes()}
        tracker.log.clear()
        for runner in tracker.runners:
            runner.episodes_total[:] = 0
        for episode in map(_copy, shown.episodes):
            if episode.open and (twin := own.pop(_key(episode), None)):
                episode.end = max(episode.end, twin.end)
                episode.known_at = max(episode.known_at, twin.known_at)
            _adopt(episode, tracker)
        tracker.log.update([*own.values(), *tracker.missing.open.values()])
        _count(shown, own.values(), tracker)


def merge(shown: Shown, tracker: Tracker, replayed_from: float) -> None:
    """Keep a tracker's own episodes, and add those shown that it cannot have found.

    These are older than its replay, or newer than its last step, or a provisional model's alone.
    """
    with tracker.lock:
        own, newest = tracker.all_episodes(), tracker.presence.learned_through
        was_shown, is_own = _matcher(shown.episodes, tracker), _matcher(own, tracker)
        for episode in shown.episodes:
            covered = replayed_from <= episode.known_at <= min(shown.complete_until, newest)
            if not covered and not is_own(episode):
                _adopt(_copy(episode), tracker)
        _count(shown, [episode for episode in own if not was_shown(episode)], tracker)


def changes(shown: Shown, tracker: Tracker) -> tuple[list[Episode], list[Episode]]:
    """The episodes that users will now see to have begun, and to have ended."""
    own, was_shown = tracker.all_episodes(), _matcher(shown.episodes, tracker)
    began = [e for e in own if (e.open or e.start > shown.complete_until) and not was_shown(e)]
    still_open = {_key(episode) for episode in own if episode.open}
    ended = [e for e in shown.episodes if e.open and _key(e) not in still_open]
    return began, [*ended, *(episode for episode in began if not episode.open)]


def _adopt(episode: Episode, tracker: Tracker) -> None:
    if episode.open and episode.detector == NO_DETECTOR:
        return  # The tracker alone knows what is missing now.
    slot = tracker.roster.slot_of_id.get(episode.series.id)
    if slot is not None:  # The query's `subject` may have changed since.
        episode.series = series_at(tracker.roster.series, slot)
    if episode.open:
        runner = next((each for each in tracker.runners if each.name == episode.detector), None)
        now = tracker.presence.learned_through
        if runner and slot is not None and not runner.is_over(slot, episode, now, tracker.query):
            runner.open[slot] = episode
        else:
            episode.open = False
    tracker.log.add(episode)


def _count(shown: Shown, unseen: Iterable[Episode], tracker: Tracker) -> None:
    """No count may fall, since Prometheus would take that for a reset and count it all again."""
    totals = {runner.name: dict(shown.totals.get(runner.name, {})) for runner in tracker.runners}
    for episode in unseen:
        if episode.start > shown.complete_until and episode.detector in totals:
            by_series = totals[episode.detector]
            by_series[episode.series.id] = by_series.get(episode.series.id, 0) + 1
    for runner in tracker.runners:
        for series_id, total in totals[runner.name].items():
            if (slot := tracker.roster.slot_of_id.get(series_id)) is not None:
                runner.episodes_total[slot] = max(runner.episodes_total[slot], total)
    del tracker.log[:-MAX_EPISODES]


def _matcher(among: Iterable[Episode], tracker: Tracker) -> Callable[[Episode], bool]:
    """Tells whether one of these is another model's view of an episode."""
    by_key = group_by(among, _key)

    def are_one(a: Episode, b: Episode) -> bool:
        gap = max(a.start - b.end, b.start - a.end)
        return (a.open and b.open) or bool(episodes.continues(gap, tracker.query))

    return lambda episode: any(are_one(episode, other) for other in by_key.get(_key(episode), ()))


def _key(episode: Episode) -> tuple[str, str]:
    return episode.series.id, episode.detector


def _copy(episode: Episode) -> Episode:
    return replace(episode, votes=episode.votes.copy())
