"""Every speed and memory benchmark, or those named: python -m benchmarks [NAME]..."""

import subprocess
import sys

import click

NAMES = (
    "process",
    "warm_up",
    "restart",
    "many_queries",
    "detector_speed",
    "peers.cost",
    "tui_latency",
    "incident_page",
    "soak",
    "init_cost",
)


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(NAMES))
def main(names: tuple[str, ...]) -> None:
    """Print each benchmark's tables. Accuracy needs data: see benchmarks.accuracy."""
    for name in names or NAMES:
        print(f"\n## {name}", flush=True)
        # Each in a process of its own, so that none inherits the memory of another.
        program = f"from benchmarks.{name} import report; report()"
        subprocess.run([sys.executable, "-c", program], check=True)


if __name__ == "__main__":
    main()
