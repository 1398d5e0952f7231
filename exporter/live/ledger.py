"""The episodes and counts that users have been shown, which outlive the model that raised them."""

import math
from dataclasses import dataclass, replace

import numpy as np

from exporter.scoring import episodes
from exporter.scoring.episodes import Episode
from exporter.scoring.tracker import MAX_EPISODES, Tracker

Withheld = dict[tuple[str, str], Episode]
"""Episodes that a tracker had open and users have not been shown, by series id and detector."""


@dataclass(frozen=True)
class Ledger:
    episodes: list[Episode]
    """Those in the log, and all that are open."""
    totals: dict[str, dict[str, int]]
    """anomaly_episodes_total by detector and series id, where it is above 0."""

    @classmethod
    def of(cls, tracker: Tracker) -> "Ledger":
        with tracker.lock:
            still_open = [episode for runner in tracker.runners for episode in runner.open.values()]
            totals: dict[str, dict[str, int]] = {}
            for runner in tracker.runners:
                totals[runner.name] = {
                    series.id: int(runner.episodes_total[slot])
                    for slot in np.flatnonzero(runner.episodes_total).tolist()
                    if (series := tracker.roster.series[slot])
                }
            return cls(list(map(_copy, dict.fromkeys([*tracker.log, *still_open]))), totals)

    def hand_to(self, tracker: Tracker, since: float = -math.inf) -> tuple[Withheld, list[Episode]]:
        """Replace a tracker's own episodes and counts, keeping only what it logged before `since`.

        From then on its samples extend or close the open episodes as they would its own. Returns
        the tracker's open episodes that have no counterpart here, and those of this ledger that
        had to be closed because the tracker lacks their series or detector.
        """
        with tracker.lock:
            log = [e for e in tracker.log if not e.open and e.known_at < since]
            log += tracker.missing.open.values()  # The tracker alone knows what is missing now.
            withheld: Withheld = {}
            slot_of_id = tracker.roster.slot_of_id
            for runner in tracker.runners:
                withheld |= {_key(episode): episode for episode in runner.open.values()}
                runner.open.clear()
                runner.episodes_total[:] = 0
                for series_id, total in self.totals.get(runner.name, {}).items():
                    if series_id in slot_of_id:
                        runner.episodes_total[slot_of_id[series_id]] = total
            runners, orphans = {runner.name: runner for runner in tracker.runners}, []
            for episode in [_copy(e) for e in self.episodes if e.open or e.known_at >= since]:
                if episode.open and episode.detector == episodes.NO_DETECTOR:
                    continue
                log.append(episode)
                if not episode.open:
                    continue
                if episode.series.id in slot_of_id and episode.detector in runners:
                    runners[episode.detector].open[slot_of_id[episode.series.id]] = episode
                    own = withheld.pop(_key(episode), None)
                    if own and own.known_at > episode.known_at:
                        episode.end, episode.known_at = own.end, own.known_at
                else:
                    episode.open = False
                    orphans.append(episode)
            tracker.log.clear()
            tracker.log.update(log)
            del tracker.log[:-MAX_EPISODES]
        return withheld, orphans


def backdate(tracker: Tracker, began: list[Episode], withheld: Withheld) -> None:
    """Give an episode that continues a withheld one the time at which that one began."""
    with tracker.lock:
        for episode in began:
            earlier = withheld.pop(_key(episode), None)
            if earlier and episodes.continues(episode.start - earlier.end, tracker.query):
                tracker.log.discard(episode)  # The log is sorted by the start.
                episode.start = earlier.start
                tracker.log.add(episode)


def _key(episode: Episode) -> tuple[str, str]:
    return episode.series.id, episode.detector


def _copy(episode: Episode) -> Episode:
    return replace(episode, votes=episode.votes.copy())
