"""The alerts of a whole replay, and the episodes behind each."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from exporter.alerting.incidents import RaisedAlert, WatchedSeries, simulate_alerts
from exporter.alerting.simulation import Conditions
from exporter.alerting.timing import INCIDENT
from exporter.backtest.replay.absences import Absence
from exporter.backtest.replay.forecasts import ForecastTrace
from exporter.backtest.replay.traces import Trace
from exporter.events import changes
from exporter.events.occurrences import Occurrence
from exporter.scoring import wording
from exporter.scoring.episodes import NO_DETECTOR, Episode


class Symptom(NamedTuple):
    """What one signal did during an incident."""

    onset: float
    text: str


class Alerts:
    def __init__(
        self,
        traces: Sequence[Trace],
        absences: Sequence[Absence],
        forecast_traces: Sequence[ForecastTrace] = (),
        occurrences: Sequence[Occurrence] = (),
    ) -> None:
        self.occurrences = occurrences
        self.source: dict[WatchedSeries, Trace | Absence] = {}
        self._episodes: dict[WatchedSeries, list[Episode]] = {}
        self._siblings: dict[tuple[str, str], list[Mapping[str, str]]] = {}
        ends: dict[str, float] = {}
        for trace in traces:
            subject, signal, labels = trace.about
            end = trace.span[1]
            watched = WatchedSeries(
                trace.series, trace.detector, subject, signal, trace.conditions, end
            )
            self.source[watched], self._episodes[watched] = trace, trace.episodes
            self._siblings.setdefault((subject, signal), []).append(labels)
            ends[trace.query.name] = max(end, ends.get(trace.query.name, end))
        for absence in absences:
            subject, signal, _ = absence.about
            conditions = Conditions(absence.query).add_missing(absence.reported)
            end = ends.get(absence.query.name, absence.episode.end)
            watched = WatchedSeries(absence.series, NO_DETECTOR, subject, signal, conditions, end)
            self.source[watched], self._episodes[watched] = absence, [absence.episode]
        self.forecast_traces = {
            WatchedSeries(
                each.series, NO_DETECTOR, *each.about[:2], each.conditions, each.until
            ): each
            for each in forecast_traces
        }
        self.raised = simulate_alerts([*self.source, *self.forecast_traces])

    @property
    def incidents(self) -> list[RaisedAlert]:
        return [each for each in self.raised if each.alert.name == INCIDENT.name]

    def episodes(self, watched: WatchedSeries, start: float, end: float) -> list[Episode]:
        """A series' episodes that were open at some time in a range."""
        query = watched.conditions.query
        return [
            episode
            for episode in self._episodes[watched]
            if episode.start <= end and episode.known_at + query.hold + query.step >= start
        ]

    def change_before(self, incident: RaisedAlert) -> str:
        """Such as "rollout of checkout 2 minutes earlier", before its first symptom. Or ""."""
        for onset, _ in self.symptoms(incident)[:1]:
            for source in (self.source[each] for each in incident.about if each in self.source):
                labels = dict(source.about.labels)
                if words := changes.before(onset, self.occurrences, source.query, labels):
                    return words
        return ""

    def symptoms(self, incident: RaisedAlert) -> list[Symptom]:
        """What each of an incident's signals did, in order of onset."""
        alert, found = incident.alert, []
        for signal in dict.fromkeys(each.signal for each in incident.about):
            members = [each for each in incident.about if each.signal == signal]
            query = members[0].conditions.query
            span = alert.pending_since, alert.end
            episodes = [episode for each in members for episode in self.episodes(each, *span)]
            if episodes:
                siblings = self._siblings.get((incident.subject, signal), [])
                text = wording.of_signal(signal, episodes, siblings, query)
                found.append(Symptom(min(episode.start for episode in episodes), text))
        return sorted(found)
