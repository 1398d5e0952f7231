import re
from pathlib import Path

from benchmarks.papers import SALES_RUNS

DOCS = Path(__file__).parents[2] / "docs"
MANUAL = (DOCS / "detectors.md").read_text(encoding="utf-8")


def test_the_python_example_passes_its_own_assertions():
    (example,) = re.findall(r"```python\n(.*?)```", MANUAL, re.DOTALL)
    exec(example, {})


def test_the_figures_quoted_from_the_talk_are_those_that_bspline_is_tested_against():
    page = (DOCS / "papers.md").read_text(encoding="utf-8")
    quoted = re.findall(r"^\| ([12]) \| .* \| ([\d.]+) \| [\d.]+ \|$", page, re.MULTILINE)
    assert quoted == [(str(run.experiment), str(run.published_f1)) for run in SALES_RUNS]
