"""The manual is current, its reference leaves nothing out, and its links lead somewhere."""

import re
from itertools import pairwise
from pathlib import Path
from typing import get_args

import pytest
from markdown_it import MarkdownIt

from detectors.parameters import ALL_METHODS
from exporter.config.loading import Loader
from exporter.config.schema import Prometheus, Query, Server, State
from exporter.scoring.roster import Refusal
from exporter.source.errors import Kind
from scripts import render_docs
from tests.support.rig import NOW, running, tables
from tests.support.scripted import noisy

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]
CONFIGURATION = (DOCS / "configuration.md").read_text(encoding="utf-8")
OPERATIONS = (DOCS / "operations.md").read_text(encoding="utf-8")


def listed(page, heading):
    """The names in the first column of the tables under a heading."""
    section = re.split(r"\n##+ ", page.partition(f"## {heading}")[2])[0]
    cells = re.findall(r"^\| (`.*?) \|", section, re.MULTILINE)
    return set(re.findall(r"`(\w+)`", " ".join(cells)))


def tokens(page):
    return MarkdownIt().enable("table").parse(page.read_text("utf-8"))


def links(page):
    inline = [child for token in tokens(page) for child in token.children or ()]
    targets = [token.attrs.get("href") or token.attrs.get("src") for token in inline]
    return [target for target in targets if target and "://" not in target]


def anchors(page):
    """As GitHub makes them of the headings."""
    titles = [
        "".join(child.content for child in text.children)
        for opening, text in pairwise(tokens(page))
        if opening.type == "heading_open"
    ]
    return {re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_resolves(page):
    def resolves(link):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        return target.exists() and (not anchor or anchor in anchors(target))

    assert [link for link in links(page) if not resolves(link)] == []


def test_the_generated_parts_are_current():
    for path, text in render_docs.render().items():
        assert path.read_text("utf-8") == text, "run scripts/render_docs.py"


@pytest.mark.parametrize("method", ALL_METHODS)
def test_every_parameter_is_listed(method):
    own = DOCS / f"{method}.md"
    page = (own if own.exists() else DOCS / "detectors.md").read_text("utf-8")
    names = listed(page, method) | listed(page, "Parameters") | listed(page, "How the seasonal")
    assert set(ALL_METHODS[method].__struct_fields__) <= names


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


def test_every_flag_is_listed_under_its_command():
    sections = CONFIGURATION.split("\n### `")
    for name, command in render_docs.commands():
        (section,) = [text for text in sections if re.match(rf"{name}\b", text)]
        flags = {opt for p in command.params for opt in p.opts + p.secondary_opts if "--" in opt}
        assert set(re.findall(r"--[\w-]+", section.partition("\n## ")[0])) >= flags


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
