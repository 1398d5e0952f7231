"""Tunes on two weeks of the Bitbrains machines, and counts the alerts of the weeks after.

python -m benchmarks.tuning --data DIR
"""

import re
import resource
import subprocess
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import click
import numpy as np
import tomli

from benchmarks.datasets import Series, load
from benchmarks.measuring import print_table
from detectors.durations import WEEK
from tests.support.servers import COMMAND, prometheus


@dataclass(frozen=True)
class Run:
    out: str
    cpu_seconds: float
    seconds: float

    def rows(self, title: str) -> list[list[str]]:
        """The cells of a table that the command printed."""
        table = next(block for block in self.out.split("\n\n") if block.startswith(title))
        return [re.split(r"\s{2,}", line.strip()) for line in table.splitlines()[3:]]


def run(*arguments: object) -> Run:
    def cpu() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    spent, began = cpu(), time.monotonic()
    out = subprocess.check_output([COMMAND, *map(str, arguments)], text=True)
    return Run(out, cpu() - spent, time.monotonic() - began)


def machine_and_metric(series: Series) -> list[str]:
    return series.name.partition(".")[0].split("_", 1)


def as_history(dataset: list[Series]) -> Iterator[tuple[str, dict[str, str], zip]]:
    for series in sorted(dataset, key=lambda series: machine_and_metric(series)[::-1]):
        machine, metric = machine_and_metric(series)
        # Prometheus takes no time twice.
        times, places = np.unique(series.timestamps.astype(int), return_index=True)
        samples = zip(times.tolist(), series.values[places].tolist(), strict=True)
        yield metric, {"instance": machine}, samples


def write_config(path: Path, url: str, metrics: list[str]) -> None:
    queries = "".join(f'[[queries]]\nname = "{name}"\nexpr = "{name}"\n' for name in metrics)
    path.write_text(f'prometheus.url = "{url}"\ndefaults.step = "5m"\n{queries}')


def weekly(backtest: Run) -> dict[str, str]:
    """By query, its alerts a week and, in brackets, the critical ones."""
    return {row[0]: f"{row[-2]} ({row[-1]})" for row in backtest.rows("Alert totals")}


def tuned_figures(tune: Run, query: str) -> list[str]:
    """Before and after tuning: what counts against the budget a week, and the faults that alert."""
    section = re.split(r"(?m)^\w+: ", re.split(rf"(?m)^{query}: ", tune.out)[1])[0]
    if "It stays as it is" in section:
        return [re.findall(r"is (\S+) a week", section)[0], "all"]
    report = Run(section, 0, 0)
    rates, (_, _, before, after) = report.rows("Policy")[-2], report.rows("Faults")[-1]
    return [f"{rates[1]} to {rates[2]}", f"{after.split()[0]} of {before.split()[0]}"]


@click.command()
@click.option("--data", required=True, type=click.Path(exists=True, path_type=Path))
@click.option("--budget", "budgets", multiple=True, type=float, default=[5.0, 10.0])
@click.option("--verbose", is_flag=True, help="Also print what tune says.")
def main(data: Path, budgets: list[float], verbose: bool) -> None:
    """Each of the set's metrics is one query, with a series for each machine."""
    dataset = load(data / "vms")
    metrics = sorted({machine_and_metric(series)[1] for series in dataset})
    start = int(min(series.timestamps[0] for series in dataset))
    end = int(max(series.timestamps[-1] for series in dataset))
    middle = int(start + 2 * WEEK)
    with (
        tempfile.TemporaryDirectory() as folder,
        prometheus(folder, history=as_history(dataset)) as server,
    ):
        config = Path(folder, "config.toml")
        tuned_on = "--config", config, "--since", "14d", "--until", middle
        afterwards = "--config", config, "--since", middle, "--until", end
        write_config(config, server.url, metrics)
        untuned_later = weekly(run("backtest", *afterwards))  # This one also compiles.
        backtest = run("backtest", *tuned_on)
        for budget in budgets:
            write_config(config, server.url, metrics)
            tune = run("tune", *tuned_on, "--alerts-per-week", budget, "--write")
            later = weekly(run("backtest", *afterwards))
            print(f"\n### A budget of {budget:g} a week\n{tune.out * verbose}")
            print_table(
                ["Query", "Policy", "Counted", "Faults kept", "Later, untuned", "Later, tuned"],
                (
                    [
                        name := query["name"],
                        ", ".join(f"{key} {query[key]}" for key in list(query)[2:]) or "-",
                        *tuned_figures(tune, name),
                        untuned_later[name],
                        later[name],
                    ]
                    for query in tomli.loads(config.read_text())["queries"]
                ),
            )
            print(
                f"\ntune took {tune.cpu_seconds / backtest.cpu_seconds:.2f} times a backtest's "
                f"{backtest.cpu_seconds:.1f} s of CPU, and {tune.seconds / backtest.seconds:.2f} "
                f"times its {backtest.seconds:.1f} s on the clock."
            )


if __name__ == "__main__":
    main()
