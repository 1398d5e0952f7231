"""The reference pages leave nothing out."""

import re
from pathlib import Path
from typing import get_args

import pytest

from exporter.cli import cli
from exporter.config.loading import Loader
from exporter.config.schema import Prometheus, Query, Server, State
from exporter.scoring.roster import Refusal
from exporter.source.errors import Kind
from tests.support.rig import NOW, running, tables
from tests.support.scripted import noisy

DOCS = Path(__file__).parents[2] / "docs"
CONFIGURATION = (DOCS / "configuration.md").read_text(encoding="utf-8")
OPERATIONS = (DOCS / "operations.md").read_text(encoding="utf-8")


def listed(page, heading):
    """The first word of each row of the tables under a heading."""
    section = re.split(r"\n##+ ", page.partition(f"# {heading}")[2])[0]
    return set(re.findall(r"^\| `([\w-]+)", section, re.MULTILINE))


@pytest.mark.parametrize(
    ("heading", "schema"),
    [
        ("`[prometheus]`", Prometheus),
        ("`[server]`", Server),
        ("`[state]`", State),
        ("`[[queries]]`", Query),
    ],
)
def test_every_key_is_listed_and_no_other(heading, schema):
    assert listed(CONFIGURATION, heading) == set(schema.__struct_fields__) - {"events"}


def test_every_command_and_flag_is_listed_and_no_other():
    commands = [command for name, command in cli.commands.items() if name != "backtest"]
    flags = {opt for c in commands for p in c.params for opt in p.opts if opt.startswith("--")}
    assert listed(CONFIGURATION, "Commands") == flags | set(cli.commands)


def test_every_metric_is_listed_and_no_other(source):
    source.add("up", {}, noisy())
    source.add("up", {"state": "anomalous"}, lambda time: 1e6 if time == NOW else noisy()(time))
    source.add("up", {"state": "missing"}, lambda time: 1 if time < NOW - 600 else None)
    source.add("up", {"state": "filling"}, lambda time: 199 + (time - NOW) / 600)
    keys = {"limit": 200, "subject": "{state}", "critical_deviation": "never"}
    with running(tables(source.url, export=["statistic", "threshold"], **keys)) as rig:
        rare = rig.settle().scrape().samples
    with running(tables(source.url)) as rig:
        usual = rig.settle().scrape().samples
    documented = listed(CONFIGURATION, "Exported metrics") | listed(OPERATIONS, "Self-metrics")
    names = {sample.name for sample in rare + usual}
    names.add("anomaly_exporter_include_up")  # It has a sample for each included file.
    names.add("anomaly_muted")  # It needs an event.
    assert {n for n in documented if "anomaly_" in n} == {n for n in names if "anomaly_" in n}


def test_every_kind_of_error_and_reason_for_a_drop_is_explained():
    assert not [
        word for word in get_args(Kind) + get_args(Refusal) if f"`{word}`" not in OPERATIONS
    ]


def test_the_example_config_is_valid(tmp_path, monkeypatch):
    monkeypatch.setenv("TENANT", "shop")
    (tmp_path / "token").touch()
    (tmp_path / "config.toml").write_text(CONFIGURATION.split("```toml")[1].split("```")[0])
    assert Loader(tmp_path / "config.toml").load().queries[0].detectors == ("auto", "wide_median")
