"""Counts the exhaustions that each rule warns of, and its false alerts.

python -m benchmarks.running_out --data DIR
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import click
import numpy as np

from benchmarks.datasets import load
from benchmarks.measuring import print_table
from benchmarks.running_out import rules, stories
from detectors.durations import DAY, HOUR, MINUTE
from detectors.verdicts import Floats
from exporter.alerting.timing import Alert

Rule = Callable[[Floats, Floats], list[Alert]]
Case = tuple[Floats, Floats]
"""Times, and the share of the limit that was in use."""

RULES: dict[str, Rule] = {"Forecast": rules.forecast, "predict_linear": rules.predict_linear}
LEARNED = stories.LEARNED * MINUTE
NOTICE = 15 * MINUTE
"""An exhaustion is warned of if an alert is firing this long before it."""
BUSIEST = 0.95
"""A real machine's limit is set so that its highest sample is this share of it."""


@dataclass
class Tally:
    false_alerts: int = 0
    """On the series that never run out."""
    exhaustions: int = 0
    alerts: int = 0
    """On those that do."""
    notices: list[float] = field(default_factory=list)

    def add(self, times: Floats, values: Floats, rule: Rule) -> None:
        alerts = [alert for alert in rule(times, values) if alert.end > times[0] + LEARNED]
        if values.max() < 1:
            self.false_alerts += len(alerts)
            return
        full = times[values.argmax()]
        self.exhaustions += 1
        self.alerts += sum(alert.start <= full for alert in alerts)
        self.notices += [
            full - each.start for each in alerts if each.start <= full - NOTICE < each.end
        ]

    def __str__(self) -> str:
        parts = [f"{self.false_alerts} false"] * (self.false_alerts > 0 or not self.exhaustions)
        if self.exhaustions:
            hours = np.median(self.notices or [0]) / HOUR
            warned = f"{len(self.notices)} of {self.exhaustions} warned of"
            parts.append(f"{warned}, {hours:.1f} h ahead, in {self.alerts} alerts")
        return "; ".join(parts)


def kinds(data: Path, seeds: range) -> Iterator[tuple[str, list[Case]]]:
    for story in (*stories.HARMLESS, *stories.EXHAUSTED):
        cases = [(stories.MINUTES * MINUTE, stories.tell(story, seed)) for seed in seeds]
        yield story.__name__.replace("_", " ").capitalize(), cases
    memory = [each for each in load(data / "vms") if "_mem" in each.name and each.values.any()]
    real = [(each.timestamps, BUSIEST * each.values / each.values.max()) for each in memory]
    yield "Real memory", real
    rng = np.random.default_rng(seeds.start)
    yield "Real memory with a leak", [_with_leak(*case, rng) for case in real]


def _with_leak(times: Floats, values: Floats, rng: np.random.Generator) -> Case:
    """It would use the whole limit in 6 hours to 4 days."""
    start, lasts = times[0] + LEARNED + rng.uniform(1, 5) * DAY, 6 * HOUR * 16 ** rng.random()
    return times, np.minimum(values + np.maximum(times - start, 0) / lasts, 1)


@click.command()
@click.option("--data", required=True, type=click.Path(exists=True, path_type=Path))
@click.option("--first-seed", default=0)
def main(data: Path, first_seed: int) -> None:
    """Judge the days after the first fifteen, on 20 seeds of each story and on real memory."""
    totals, rows = {name: Tally() for name in RULES}, []
    for kind, cases in kinds(data, range(first_seed, first_seed + 20)):
        tallies = {name: Tally() for name in RULES}
        for name, rule in RULES.items():
            for case in cases:
                tallies[name].add(*case, rule)
                totals[name].add(*case, rule)
        rows.append([kind, *tallies.values()])
    print_table(["Series", *RULES], [*rows, ["All", *totals.values()]])


if __name__ == "__main__":
    main()
