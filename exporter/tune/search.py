"""Finds the policy that keeps a query within its budget, loses nothing real, and catches most."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from msgspec.structs import replace

from detectors.verdicts import Floats
from exporter.alerting.timing import Severity
from exporter.config.schema import Query
from exporter.config.values import CriticalDeviation, Deviation
from exporter.tune.alerts import MergedAlert, PastAlerts, together
from exporter.tune.faults import Fault
from exporter.tune.replay import Replayed

Outcome = Literal["within budget", "tuned", "only silence", "only with losses"]
NEARLY_SILENT = 0.25
"""A policy has to keep this share of the laid faults that alert without it."""

# Only round numbers are tried, since they read well in a config. They lie closest under a tolerance
# of 3, because `auto` squeezes all its scores that are not critical in there.
_TOLERANCE_DIGITS = (*(n / 20 for n in range(20, 60)), 3, 3.2, 3.5, 4, 4.5, 5, 6, 7, 8, 9)
_AMOUNT_DIGITS = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 7)
_PERCENTAGES = (1, 2, 5, 10, 15, 20, 25, 30, 40, 50, 60, 75, 90, 100, 150, 200, 300, 500, 1000)
_MAX_AMOUNTS, _LARGEST_TOLERANCE = 54, 1e6


class Trial:
    """What one policy would have done. Each answer is worked out when it is first asked for."""

    def __init__(self, query: Query, replayed: Replayed, past: PastAlerts) -> None:
        self.query, self._replayed, self._past = query, replayed, past
        self._raised = past.raised(query)
        self.alerts = past.merged(query, self._raised)
        lately = [each for each in self.alerts if each.alert.start >= replayed.history.counts_from]
        self.counted = together(lately, query.step)
        """What counts against the budget."""

    @cached_property
    def caught(self) -> dict[Fault, Severity]:
        return self._replayed.drills.caught(self.query)

    @cached_property
    def lost_alerts(self) -> list[MergedAlert]:
        """The alerts that have to stay, and that this policy would lose."""
        return self._past.lost(self.query, self._raised)

    @cached_property
    def lost_outages(self) -> list[Fault]:
        """The injected outages that would no longer be critical."""
        outages = self._replayed.drills.critical_outages(self._replayed.history.query)
        return [fault for fault in outages if self.caught.get(fault) != "critical"]

    @property
    def is_safe(self) -> bool:
        return not self.lost_outages and not self.lost_alerts

    def is_silent_beside(self, before: "Trial") -> bool:
        return not self.caught or len(self.caught) < NEARLY_SILENT * len(before.caught)

    def merit(self) -> tuple[bool, int, float]:
        """A fault counts twice if it is critical. A tie goes to the scores that fall the least."""
        worth = len(self.caught) + sum(each == "critical" for each in self.caught.values())
        scores = self._replayed.drills.timeline.scores(self.query)
        return self.is_safe, worth, float(np.nansum(np.minimum(scores, 1)))


@dataclass(frozen=True)
class Advice:
    outcome: Outcome
    before: Trial
    after: Trial
    """For the last two outcomes, the best that there was, which is not to be used."""
    replayed: Replayed
    fewest: int | None = None
    """For those two, a lower count of alerts that can be reached, if there is one."""


def advise(replayed: Replayed, past: PastAlerts, alerts_per_week: float) -> Advice:
    """Neither key is ever lowered, and a query that is within its budget is left as it is."""
    history = replayed.history
    allowed = math.floor(round(alerts_per_week * history.weeks(history.counts_from), 6))
    before = Trial(history.query, replayed, past)
    if len(before.counted) <= allowed:
        return Advice("within budget", before, before, replayed)
    search = _Search(replayed, past, allowed)
    harmless = search.harmless_tolerances(before)
    # A stricter policy can cut one long alert into several, so each of these has to be tried.
    notch = next((each for each in range(harmless) if search.count(each) <= allowed), harmless)
    best = search.best(notch, harmless)
    if best and best.is_safe and not best.is_silent_beside(before):
        return Advice("tuned", before, best, replayed)

    counts = map(search.count, range(harmless))
    fewest = min((count for count in counts if count < len(before.counted)), default=None)
    best = best or search.at_any_cost() or before
    has_losses = bool(best.caught) and not best.is_safe
    outcome: Outcome = "only with losses" if has_losses else "only silence"
    return Advice(outcome, before, best, replayed, fewest)


class _Search:
    """A notch is a place in the list of tolerances, which begins with the query's own."""

    def __init__(self, replayed: Replayed, past: PastAlerts, allowed: int) -> None:
        self._replayed, self._past, self._allowed = replayed, past, allowed
        query, rows = replayed.history.query, replayed.history.rows
        if query.critical_deviation == CriticalDeviation():
            # Or else a tolerance would take outages below critical, long before it spared an alert.
            query = replace(query, critical_deviation=CriticalDeviation(by_detector=True))
        flagged = rows[rows["score"] > query.tolerance]
        highest = min(2 * float(flagged["score"].max()), _LARGEST_TOLERANCE)
        stricter = _round_numbers(_TOLERANCE_DIGITS, query.tolerance, highest)
        self._query, self._tolerances = query, [query.tolerance, *stricter]
        departures = np.abs(flagged["value"] - flagged["expected"])
        self._ladders = _shares(query), _amounts(query, departures)
        self._counts: dict[tuple[int, Deviation | None], int] = {}

    def trial(self, notch: int, least: Deviation | None = None) -> Trial:
        least, tolerance = least or self._query.min_deviation, self._tolerances[notch]
        policy = replace(self._query, min_deviation=least, tolerance=tolerance)
        return Trial(policy, self._replayed, self._past)

    def count(self, notch: int, least: Deviation | None = None) -> int:
        """How many alerts would count against the budget."""
        if (notch, least) not in self._counts:
            self._counts[notch, least] = len(self.trial(notch, least).counted)
        return self._counts[notch, least]

    def harmless_tolerances(self, before: Trial) -> int:
        """How many notches, from the lowest, keep all that has to be kept."""

        def harms(notch: int) -> bool:
            trial = self.trial(notch)
            return trial.is_silent_beside(before) or not trial.is_safe

        return bisect_left(range(len(self._tolerances)), True, key=harms)

    def best(self, alone: int, notches: int) -> Trial | None:
        """Among the lowest `notches`. `alone` is the first that fits by itself, or is `notches`."""
        trials = [self.trial(alone)] if alone < notches else []
        for ladder in self._ladders:
            # As min_deviation goes up its ladder, the tolerance that is needed can only come down.
            needed = alone
            for least in ladder:
                earlier, needed = needed, self._lowest_that_fits(needed, least)
                if needed < earlier:
                    trials.append(self.trial(needed, least))
        return max(trials, key=Trial.merit, default=None)

    def at_any_cost(self) -> Trial | None:
        notches = len(self._tolerances)
        return self.best(self._lowest_that_fits(notches), notches)

    def _lowest_that_fits(self, notches: int, least: Deviation | None = None) -> int:
        def fits(notch: int) -> bool:
            return self.count(notch, least) <= self._allowed

        if not notches or not fits(notches - 1):
            return notches
        return bisect_left(range(notches - 1), True, key=fits)


def _shares(query: Query) -> list[Deviation]:
    """An amount and a share cannot be compared, so a `min_deviation` that is set keeps its kind."""
    current, critical = query.min_deviation, query.critical_deviation.least or Deviation()
    shares = [] if current.amount else [percentage / 100 for percentage in _PERCENTAGES]
    return [Deviation(share=s) for s in shares if current.share < s < (critical.share or math.inf)]


def _amounts(query: Query, departures: Floats) -> list[Deviation]:
    current, critical = query.min_deviation, query.critical_deviation.least or Deviation()
    departures = departures[(departures > 1e-290) & (departures < 1e290)]
    if current.share or not len(departures):
        return []
    lowest = max(current.amount, float(departures.min()) / 2)
    amounts = _round_numbers(_AMOUNT_DIGITS, lowest, 1.5 * float(departures.max()))
    amounts = [amount for amount in amounts if amount < (critical.amount or math.inf)]
    return [Deviation(amount=amount) for amount in amounts[-_MAX_AMOUNTS:]]


def _round_numbers(digits: Sequence[float], above: float, through: float) -> list[float]:
    powers = range(math.floor(math.log10(above)), math.floor(math.log10(through)) + 1)
    numbers = (float(f"{each}e{power}") for power in powers for each in digits)
    return [number for number in numbers if above < number <= through]
